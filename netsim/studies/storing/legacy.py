"""Finding damage in the JSON files of format 1. They have no checksum, but the files beside them say the same."""

import contextlib
import csv
from pathlib import Path
from typing import Any

from netsim.errors import InputError
from netsim.results.run import load_run


def check(path: Path, contents: dict[str, Any]) -> None:
    """Raise a ValueError if the folder contradicts the file, and a KeyError or TypeError if that lacks something."""
    if contents["format"] == "netsim study":
        _check_study(path.parent, contents["runs"])
    elif contents["format"] == "netsim comparison":
        _check_comparison(path.parent, contents)
    elif _is_typo(contents["error"], contents["traceback"].removesuffix("\n")[-len(contents["error"]) :]):
        raise ValueError("its error is not that of its traceback")


def _check_study(folder: Path, runs: list[dict[str, Any]]) -> None:
    keys = [run["key"] for run in runs]
    _check_keys(folder, keys)
    rows = _rows(folder / "runs.csv")
    # The table is written last, so it may be that of an earlier sweep.
    if [row.get("key") for row in rows] == keys:
        for run, row in zip(runs, rows, strict=True):
            _compare(run["labels"], row, "runs.csv")


def _check_comparison(folder: Path, contents: dict[str, Any]) -> None:
    cells, rows = contents["cells"], _rows(folder / "table.csv")
    _check_keys(folder, [key for cell in cells for key in cell["runs"]])
    for cell, row in zip(cells, rows if len(rows) == len(cells) else (), strict=False):
        _compare({name: cell[name] for name in ("protocol", "network", "step", "pilot_gradients")}, row, "table.csv")
    for place, seed in enumerate(contents["seeds"]):
        for key in (key for cell in cells for key in cell["runs"][place : place + 1]):
            try:
                config = load_run(folder / "runs" / f"{key}.npz").config
            except InputError:
                continue
            is_that_run = config.get("study", {}).get("key") == key
            if is_that_run and (config["seed"], config["limits"]["tol"]) != (seed, contents["tol"]):
                raise ValueError("its seeds or its tolerance are not those of its runs")
            break


def _check_keys(folder: Path, keys: list[str]) -> None:
    stored = {file.name.partition(".")[0] for file in folder.glob("runs/*")}
    # A key that is wrong in one place is right in one of its halves.
    halves = {half for key in stored.difference(keys) for half in (key[:16], key[16:])} - {""}
    for key in set(keys) - stored:
        if str(key)[:16] in halves or str(key)[16:] in halves:
            raise ValueError(f"the key {key!r} is misspelt, there or in the name of its file")


def _is_typo(one: str, other: str) -> bool:
    return len(one) == len(other) and sum(a != b for a, b in zip(one, other, strict=True)) == 1


def _rows(path: Path) -> list[dict[str, str]]:
    with contextlib.suppress(OSError, ValueError, csv.Error), open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
    return []


def _compare(values: dict[str, Any], row: dict[str, str], table: str) -> None:
    for name, value in values.items():
        text = row.get(name, row.get(f"'{name}"))
        if text is None or not _reads_as(value, text):
            raise ValueError(f"it has {name} {value!r}, unlike {table}; if you have edited that, move it away")


def _reads_as(value: Any, text: str) -> bool:
    if value is None or isinstance(value, str | bool):
        return text in ("" if value is None else str(value), f"'{value}")
    with contextlib.suppress(ValueError):
        return isinstance(value, list) or (isinstance(value, int | float) and float(text) == float(value))
    return False
