"""Putting the page together. Tables are plain HTML; the scripts draw the curves and the replay from JSON."""

from collections.abc import Mapping, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from string import Template

from netsim.errors import InputError
from netsim.support import files
from netsim.support.files import PathLike
from netsim.views import markup
from netsim.views.report.data import Groups, page_data

_SCRIPTS = ("common.js", "curves.js", "history.js", "pane.js", "replay.js")


def write_report(
    path: PathLike, groups: Groups, table: str, setup: Mapping[str, str], references: Groups | None = None
) -> None:
    """Write the page for these runs. `table` is the HTML that says how they ended."""
    if Path(path).suffix.lower() not in (".html", ".htm") or Path(path).is_dir():
        raise InputError(f"A report needs the name of a file that ends in .html, not {path}.")
    protocols, networks = (list(dict.fromkeys(labels)) for labels in zip(*groups, strict=True))
    versions = next(iter(groups.values()))[0].config["versions"]
    data, omissions = page_data(groups, references or {})
    page = Template(_asset("page.html")).substitute(
        title=escape(f"{_listed(protocols, 'protocols')} on {_listed(networks, 'networks')}"),
        table=table,
        setup=markup.facts_table(setup),
        omissions="".join(f"<li>{escape(note)}</li>" for note in omissions),
        versions=escape(", ".join(f"{name} {version}" for name, version in versions.items())),
        style=_asset("page.css"),
        scripts="\n".join(map(_asset, _SCRIPTS)),
        # With no "<" in it, no name in the data can end its element or open a comment.
        data=files.to_json(data, None).replace("<", r"\u003c"),
    )
    files.write_text(path, page)


def _listed(labels: Sequence[str], plural: str) -> str:
    if len(labels) > 4:
        return f"{len(labels)} {plural}"
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]])) or "one network"


def _asset(name: str) -> str:
    return (resources.files("netsim.views.report") / name).read_text(encoding="utf-8")
