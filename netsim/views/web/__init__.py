"""What the report and the live lab share: the data for their scripts, and the scripts that draw it."""

import json
from collections.abc import Sequence
from importlib import resources
from string import Template
from typing import Any

from netsim.support import files

_SCRIPTS = ("common.js", "curves.js", "history.js", "plane.js", "pane.js", "player.js")


def assemble(package: str, own: Sequence[str], data: Any, **parts: str) -> str:
    """The package's page.html as one file, with the shared styles and scripts, and then its `own`."""
    assets = [(__name__, name) for name in ("page.css", *_SCRIPTS)] + [(package, name) for name in own]
    return Template(_read(package, "page.html")).substitute(
        parts,
        style="\n".join(_read(*asset) for asset in assets if asset[1].endswith(".css")),
        scripts="\n".join(_read(*asset) for asset in assets if asset[1].endswith(".js")),
        **{name: _read(__name__, f"{name}.html") for name in ("curves", "player", "key")},
        # With no "<" in it, no name in the data can end its element or open a comment.
        data=_as_json(data).replace("<", r"\u003c"),
    )


def _as_json(data: Any) -> str:
    """A page has up to a million numbers, so they are searched for NaN and infinity only if there is one."""
    try:
        return json.dumps(data, allow_nan=False, default=lambda array: array.tolist())
    except ValueError:
        return files.to_json(data, None)


def _read(package: str, name: str) -> str:
    return (resources.files(package) / name).read_text(encoding="utf-8")
