"""The result of `compare`: its table, its figure and its folder."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from netsim.errors import InputError, one_of
from netsim.results.run import Run
from netsim.results.summaries import STATUSES, summarize
from netsim.studies.storing import tables
from netsim.studies.storing.folder import Folder
from netsim.studies.storing.outcome import Outcome
from netsim.support.files import PathLike
from netsim.views import bands, style
from netsim.views import comparison as wording

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_STORED = ("protocol", "network", "step", "pilot_gradients")
_ADDED = ("tuned", "setting", "pilots", "pilot_messages", "pilot_budget")  # the first release did not store these


@dataclass
class Cell:
    """One protocol on one network. `outcomes` has one entry for each seed, by the run's key."""

    protocol: Any
    network: Any
    step: float | None = None
    tuned: bool = False
    setting: str = wording.UNTUNED
    pilots: int | None = 0
    pilot_gradients: int = 0
    pilot_messages: int | None = 0
    pilot_budget: dict[str, float] = field(default_factory=dict)
    outcomes: dict[str, Outcome | None] = field(default_factory=dict)

    def bill(self, gradients: int, messages: int) -> None:
        self.pilot_gradients += gradients
        self.pilot_messages = (self.pilot_messages or 0) + messages


class Comparison:
    """What `compare` returns and `load_comparison` reads.

    Attributes:
        runs: For each pair (protocol's label, network's label), its finished runs in the order of the seeds.
        seeds: The seeds.
        tol: The tolerance, or None.
    """

    def __init__(self, cells: list[Cell], seeds: list[int], tol: float | None) -> None:
        self._cells, self.seeds, self.tol = cells, seeds, tol
        self.runs: dict[tuple[Any, Any], list[Run]] = {
            (cell.protocol, cell.network): [o.run for o in cell.outcomes.values() if o and o.run] for cell in cells
        }
        self._failed = {(c.protocol, c.network): sum(bool(o and not o.run) for o in c.outcomes.values()) for c in cells}

    @cached_property
    def _rows(self) -> "pd.DataFrame":
        return rows_of(self._cells, self.seeds)

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row for each protocol and network, with medians over the seeds.

        `outcome` says whether the tolerance was reached. `gradients` (with the interval `gradients_low` to
        `gradients_high`), `messages`, `floats_sent` and `time` are the cost of reaching it, and infinite
        unless most runs did. `gap` and `consensus` are the last errors. `step` is a decaying method's first
        step. `tuned` says whether pilot runs chose the parameters, and `setting` says in words what they are.
        `pilots`, `pilot_gradients` and `pilot_messages` are what that cost. The rest count the runs by status.
        """
        summary = summarize(self._rows, "gradients")
        table = summary[["protocol", "network"]].copy()
        table["outcome"] = [wording.outcome(row, self.tol) for row in summary.to_dict("records")]
        table[["gradients", "gradients_low", "gradients_high"]] = summary[["median", "low", "high"]]
        for name in ("messages", "floats_sent", "time", "gap", "consensus"):
            table[name] = summarize(self._rows, name)["median"]
        for name in ("step", "tuned", "setting", "pilots", "pilot_gradients", "pilot_messages"):
            table[name] = [math.nan if getattr(cell, name) is None else getattr(cell, name) for cell in self._cells]
        return table.join(summary[["runs", *STATUSES]])

    def plot(self, x: str = "gradients", y: str = "gap", ax: "Axes | Sequence[Axes] | None" = None) -> "Axes":
        """Draw each protocol's median curve over the seeds, with a band for its interval.

        Args:
            x: A count from the trace, or "time".
            y: Any column of the trace.
            ax: One axes for all the curves, or one for each network. By default a new figure has a panel for
                each network.

        Returns:
            The first axes. Its `figure` has them all.
        """
        return bands.plot_runs(self.runs, self._failed, x, y, ax, self.tol)

    def save(self, folder: PathLike, formats: str | Sequence[str] = style.FORMATS) -> None:
        """Write the runs, table.csv, and the figure as comparison.png, .svg and .pdf or in the given formats."""
        endings = [formats] if isinstance(formats, str) else formats
        endings = [one_of("figure format", ending, style.FORMATS) for ending in endings]
        stored = Folder(folder)
        stored.open()
        for cell in self._cells:
            for key, outcome in cell.outcomes.items():
                if outcome and not stored.finished(key, "It is written again."):
                    stored.put(key, outcome)
        cells = [
            {name: getattr(c, name) for name in _STORED + _ADDED} | {"runs": list(c.outcomes)} for c in self._cells
        ]
        stored.write_index("comparison", {"tol": self.tol, "seeds": self.seeds, "cells": cells})
        stored.write_table("table.csv", self.table)
        if endings and any(self.runs.values()):
            figure = bands.detached_figure(self.runs, self._failed, self.tol)
            with stored.writing():
                for ending in endings:
                    style.save_figure(figure, stored.path / f"comparison.{ending}")
        if (page := stored.path / "report.html").exists() and any(self.runs.values()):
            self.report(page)  # or it would go on showing what the folder held before

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page about the comparison. It replays the events that were recorded."""
        wording.report_comparison(self.runs, self._account(), path)

    def _account(self) -> wording.Account:
        return wording.describe(self.table, self._rows, self.tol, [cell.pilot_budget for cell in self._cells])

    def __repr__(self) -> str:
        return wording.as_text(self._account())

    def _repr_html_(self) -> str:
        return wording.as_html(self._account())


def rows_of(cells: Iterable[Cell], seeds: list[int]) -> "pd.DataFrame":
    """The table that `sweep` would return."""
    return tables.tabulate(
        ({"protocol": cell.protocol, "network": cell.network, "seed": seed}, key, tables.results_of(outcome))
        for cell in cells
        for seed, (key, outcome) in zip(seeds, cell.outcomes.items(), strict=True)
    )


def load_comparison(folder: PathLike) -> Comparison:
    """Read what `Comparison.save`, `compare(out=...)` or `netsim compare --out` wrote."""
    stored = Folder(folder)
    with stored.index("comparison") as index:
        seeds, tol = list(index["seeds"]), index["tol"]
        cells = [_cell_from(cell) for cell in index["cells"]]
        keys = [list(map(str, cell["runs"])) for cell in index["cells"]]
        if not cells or any(len(set(group)) != len(seeds) for group in keys):
            raise InputError("its runs and its seeds do not match")
    for cell, group in zip(cells, keys, strict=True):
        cell.outcomes = {key: stored.recorded(key) for key in group}
    return Comparison(cells, seeds, tol)


def _cell_from(stored: dict[str, Any]) -> Cell:
    cell = Cell(**{name: stored[name] for name in _STORED + (_ADDED if "tuned" in stored else ())})
    if "tuned" not in stored and cell.step is not None:
        # Only decaying steps were tuned then, and only their gradients were billed.
        if cell.pilot_gradients:
            cell.tuned, cell.setting = True, wording.choice({"step": cell.step}, {})
            cell.pilots = cell.pilot_messages = None
        else:
            cell.setting = wording.setting(wording.UNTUNED, {"step": cell.step})
    return cell
