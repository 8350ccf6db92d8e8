"""A study on disk: one file for each run, named by its key, and an index that says what the runs are."""

import contextlib
import hashlib
import json
import math
import re
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.errors import InputError, warn
from netsim.results.run import load_run
from netsim.studies.storing import legacy
from netsim.studies.storing.outcome import Outcome
from netsim.support import files
from netsim.support.files import PathLike

if TYPE_CHECKING:
    import pandas as pd

VERSION = 2
_ABANDONED_SECONDS = 3600
_KEY = re.compile("[0-9a-f]+")


class Folder:
    """Every file appears whole or not at all, so processes can share a folder without a lock."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._runs = self.path / "runs"

    def open(self) -> None:
        """Fail now if it cannot be written, and clear away the drafts of killed processes."""
        with self.writing():
            self._runs.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._runs).close()
        for draft in self._runs.glob(".*.tmp"):
            with contextlib.suppress(OSError):
                if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                    draft.unlink()

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.path}: {error.strerror or error}. Check the path, its rights and the "
                "disk, then run again: the runs that were saved are kept."
            ) from error

    def put(self, key: str, outcome: Outcome) -> None:
        failure = self._runs / f"{key}.failed.json"
        with self.writing():
            if outcome.run:
                outcome.run.save(self._runs / f"{key}.npz")
                failure.unlink(missing_ok=True)
            else:
                _write_json(failure, "netsim failure", {"error": outcome.error, "traceback": outcome.traceback})

    def has(self, key: str) -> bool:
        return (self._runs / f"{key}.npz").exists()

    def finished(self, key: str, remedy: str) -> Outcome | None:
        """The run with this key, if it is here and sound."""
        path = self._runs / f"{key}.npz"
        if not _KEY.fullmatch(key) or not path.exists():
            return None
        try:
            run = load_run(path)
            note = run.config.get("study", {})
            if note.get("key") == key:
                return Outcome(run, warnings=note["warnings"])
            warn(f"{path} holds another run than its name says. {remedy}")
        except InputError as error:
            warn(f"{str(error).removesuffix(' Make it again.')} {remedy}")
        return None

    def recorded(self, key: str) -> Outcome | None:
        """The run with this key, or else its failure."""
        remedy, path = "It counts as missing. Run the study again to redo it.", self._runs / f"{key}.failed.json"
        if (outcome := self.finished(key, remedy)) or not (_KEY.fullmatch(key) and path.exists()):
            return outcome
        try:
            failure = _read_json(path, "netsim failure")
            return Outcome(error=failure["error"], traceback=failure["traceback"])
        except (InputError, KeyError):
            warn(f"{path} is damaged. {remedy}")
        return None

    def write_index(self, kind: str, contents: Mapping[str, Any]) -> None:
        with self.writing():
            _write_json(self.path / f"{kind}.json", f"netsim {kind}", contents)

    @contextlib.contextmanager
    def index(self, kind: str) -> Iterator[dict[str, Any]]:
        """Yield the index. Whatever the block finds lacking in it is reported as damage."""
        path = self.path / f"{kind}.json"
        contents = _read_json(path, f"netsim {kind}")
        try:
            yield contents
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error!r}). Run the {kind} again: its runs are kept.") from None

    def write_table(self, name: str, table: "pd.DataFrame") -> None:
        shown = table.map(_as_text).rename(columns=_as_text)
        with self.writing():
            files.write_text(self.path / name, shown.to_csv(index=False))


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from reading a label as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _write_json(path: Path, kind: str, contents: Mapping[str, Any]) -> None:
    plain = json.loads(files.to_json({"format": kind, "version": VERSION, **_spelt_out(contents)}))
    files.write_text(path, files.to_json(plain | {"checksum": _checksum(plain)}, 1) + "\n")


def _checksum(contents: Mapping[str, Any]) -> str:
    text = json.dumps({name: value for name, value in contents.items() if name != "checksum"})
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _spelt_out(value: Any) -> Any:
    """Strict JSON has no infinity, which is a natural label for a bandwidth."""
    if isinstance(value, Mapping):
        return {name: _spelt_out(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_spelt_out(item) for item in value]
    return {"float": str(value)} if isinstance(value, float) and math.isinf(value) else value


def _read_json(path: Path, kind: str) -> dict[str, Any]:
    try:
        text = path.read_bytes()
        contents = json.loads(text, object_hook=lambda d: float(d["float"]) if [*d] == ["float"] else d)
        found, version = contents["format"], int(contents["version"])
        if ("checksum" in contents or version == VERSION) and contents["checksum"] != _checksum(json.loads(text)):
            raise ValueError("it does not match its checksum")
        if "checksum" not in contents and version < VERSION and found == kind:
            legacy.check(path, contents)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"There is no {kind} in {path.parent}. Check the path.") from None
    except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(f"{path} is damaged or is not a {kind} ({error}). Make it again.") from None
    files.check_format(path, found, version, kind, VERSION)
    return contents
