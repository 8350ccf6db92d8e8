"""The result of `compare`: its table, its figure and its folder."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from netsim.errors import InputError, one_of
from netsim.results.columns import default_measure, has_reference
from netsim.results.run import Run, columns_of, with_columns
from netsim.results.summaries import STATUSES, goes_by_gap, summarize
from netsim.studies.storing import tables
from netsim.studies.storing.folder import Folder
from netsim.studies.storing.outcome import Outcome
from netsim.support import files
from netsim.support.files import PathLike
from netsim.views import bands, style, summary
from netsim.views import comparison as wording
from netsim.views.screen import fitted
from netsim.views.tables import Account, as_html, as_latex, as_markdown, as_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_STORED = ("protocol", "network", "step", "pilot_gradients")
_ADDED = ("tuned", "setting", "pilots", "pilot_messages", "pilot_budget")  # the first release did not store these
_OF_REFERENCES = ("beside", "agents")
_COSTS = ("messages", "floats_sent", "bytes_sent", "time", "rounds", "epochs")  # beside gradients


@dataclass
class Cell:
    """One protocol on one network. `outcomes` has one entry for each seed, by the run's key.

    A reference, on one machine, stands `beside` some networks of so many `agents`. One outcome may serve all seeds.
    """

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
    refused: bool = False
    beside: list[Any] = field(default_factory=list)
    agents: int = 1

    def refuse(self, reason: str, keys: list[str]) -> None:
        self.refused, self.outcomes = True, {key: Outcome(error=reason) for key in keys}

    def bill(self, gradients: int, messages: int) -> None:
        self.pilot_gradients += self.agents * gradients
        self.pilot_messages = (self.pilot_messages or 0) + messages

    def shown(self) -> dict[str, Outcome | None]:
        """The outcomes in the units of the other rows. A reference does the work of all the agents, in no time."""

        def converted(run: Run) -> Run:
            trace = columns_of(run, "trace")
            work = {name: self.agents * trace[name] for name in ("turns", "gradients", "proxes")}
            return with_columns(run, work | {"time": math.nan * trace["time"]})

        return {
            key: replace(o, run=converted(o.run)) if self.beside and o and o.run else o
            for key, o in self.outcomes.items()
        }


class Comparison:
    """What `compare` returns and `load_comparison` reads.

    Attributes:
        runs: For each pair (protocol's label, network's label), its finished runs in the order of the seeds.
        references: The same for the methods on one machine, if they were asked for.
        seeds: The seeds.
        tol: The tolerance, or None. It is a dict if it was given as one.
    """

    def __init__(
        self, cells: list[Cell], seeds: list[int], tol: Any, aim: str | None = None, metrics: Sequence[str] = ()
    ) -> None:
        self._cells, self.seeds, self.tol, self._aim, self._metrics = cells, seeds, tol, aim, list(metrics)
        self.runs = _runs_of(cell for cell in cells if not cell.beside)
        self.references = _runs_of(cell for cell in cells if cell.beside)
        self._beside = {
            (cell.protocol, network): self.references[cell.protocol, cell.network]
            for cell in cells
            for network in cell.beside
        }
        self._failed = {(c.protocol, c.network): sum(bool(o and not o.run) for o in c.outcomes.values()) for c in cells}

    @cached_property
    def _rows(self) -> "pd.DataFrame":
        return rows_of(self._cells, self.seeds)

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row for each protocol and network, with medians over the seeds.

        `outcome` says whether the tolerance was reached. `gradients` (with the interval `gradients_low` to
        `gradients_high`), `messages`, `floats_sent`, `bytes_sent`, `time`, `rounds` and `epochs` are the cost of
        reaching it, and infinite unless most runs did. `gap` and `consensus` are the last errors, and are followed
        by the other measures that the runs have, such as `accuracy` and your own. `step` is a decaying method's first
        step. `tuned` says whether pilot runs chose the parameters, and `setting` says in words what they are.
        `pilots`, `pilot_gradients` and `pilot_messages` are what that cost. The rest count the runs by status.
        """
        medians = summarize(self._rows, "gradients")
        table = medians[["protocol", "network"]].copy()
        table["outcome"] = [
            wording.REFUSED if cell.refused else summary.outcome(row, self.tol)
            for cell, row in zip(self._cells, medians.to_dict("records"), strict=True)
        ]
        table[["gradients", "gradients_low", "gradients_high"]] = medians[["median", "low", "high"]]
        for name in dict.fromkeys([*_COSTS, "gap", "consensus", *self._measures]):
            table[name] = summarize(self._rows, name)["median"]
        for name in tables.OF_COMPARISONS:
            table[name] = [math.nan if getattr(cell, name) is None else getattr(cell, name) for cell in self._cells]
        return table.join(medians[["runs", *STATUSES]])

    @cached_property
    def _finished(self) -> list[Run]:
        return [run for runs in self.runs.values() for run in runs]

    @cached_property
    def _measures(self) -> list[str]:
        """Those that were asked for, and those that tell something of these runs."""
        rows = self._rows
        usual = ["gap", "consensus"] if self._has_reference else ["objective", "consensus"]
        found = [
            name
            for name in (*tables.TRACKING, "gradient_norm", "accuracy", "violation")
            if name in rows and rows[name].notna().any()
        ]
        asked = [name for name in self._metrics if name in rows]
        return list(dict.fromkeys(usual + found + asked + ["notices"] * bool(rows["notices"].any())))

    @property
    def _has_reference(self) -> bool:
        return all(has_reference(columns_of(run, "trace")) for run in self._finished)

    @property
    def _lead(self) -> str:
        """The measure that the comparison is about."""
        named = [self._aim] if self._aim else list(self.tol) if isinstance(self.tol, dict) else []
        return next(iter(named + [default_measure(columns_of(run, "trace")) for run in self._finished]), "gap")

    def plot(self, x: str = "gradients", y: str | None = None, ax: "Axes | Sequence[Axes] | None" = None) -> "Axes":
        """Draw each protocol's median curve over the seeds, with a band for its interval.

        Args:
            x: A cost, such as "time", "rounds", "epochs" or "bytes_sent".
            y: Any column of the trace. By default the aim of tuning, or the first metric that `tol` names, or else
                the gap, or the gradient's norm if there is no reference optimum.
            ax: One axes for all the curves, or one for each network. By default a new figure has a panel for
                each network.

        Returns:
            The first axes. Its `figure` has them all.
        """
        return bands.plot_runs(self.runs, self._failed, x, y or self._lead, ax, self.tol, self._beside)

    def save(
        self, folder: PathLike, formats: str | Sequence[str] = style.FORMATS, x: str = "gradients", y: str | None = None
    ) -> None:
        """Write the runs, the table as table.csv, .tex and .md, and the figure of `plot(x, y)` in the given formats."""
        endings = [formats] if isinstance(formats, str) else formats
        endings = [one_of("figure format", ending, style.FORMATS) for ending in endings]
        stored = Folder(folder)
        stored.open()
        self._save_in(stored, lambda key: stored.finished(key, "It is written again."), endings, x, y)

    def _save_in(
        self,
        stored: Folder,
        is_there: Callable[[str], Any],
        endings: Sequence[str] = style.FORMATS,
        x: str = "gradients",
        y: str | None = None,
    ) -> None:
        for cell in self._cells:
            for key, outcome in cell.outcomes.items():
                if outcome and not is_there(key):
                    stored.put(key, outcome)
        cells = [
            {name: getattr(c, name) for name in (*_STORED, *_ADDED, "refused", *_OF_REFERENCES * bool(c.beside))}
            | {"runs": list(c.outcomes)}
            for c in self._cells
        ]
        stored.write_index(
            "comparison",
            {"tol": self.tol, "seeds": self.seeds, "aim": self._aim, "metrics": self._metrics, "cells": cells},
        )
        stored.write_table("table.csv", self.table)
        account = self._account()
        with stored.writing():
            files.write_text(stored.path / "table.tex", as_latex(account, "", ""))
            files.write_text(stored.path / "table.md", as_markdown(account))
        if endings and any(self.runs.values()):
            figure = bands.detached_figure(self.runs, self._failed, x, y or self._lead, self.tol, self._beside)
            with stored.writing():
                for ending in endings:
                    style.save_figure(figure, stored.path / f"comparison.{ending}")
                    figure.set_layout_engine(None)  # the first format's layout serves the others
        if (page := stored.path / "report.html").exists() and any(self.runs.values()):
            self.report(page)  # or it would go on showing what the folder held before

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page about the comparison. It has a replay, unless `record` was 0."""
        ran = self.table[[bool(self.runs.get((cell.protocol, cell.network))) for cell in self._cells]]
        measure = "mean_gap" if "mean_gap" in self._measures else self._lead
        verdict = wording.verdict(ran, self.tol is not None, measure if measure in ran else "gap")
        wording.report_comparison(self.runs, self._beside, self._account(), verdict, path)

    def to_string(self, columns: str | Sequence[str] | None = None) -> str:
        """The table and its notes, as `print` shows them.

        Args:
            columns: The costs and measures to show instead of the usual ones, each with its interval.
        """
        return as_text(self._account(columns))

    def to_latex(self, columns: str | Sequence[str] | None = None, *, caption: str = "", label: str = "") -> str:
        """The same as a LaTeX table, which needs the package booktabs. `caption` and `label` are LaTeX source."""
        return as_latex(self._account(columns), caption, label)

    def to_markdown(self, columns: str | Sequence[str] | None = None) -> str:
        """The same in Markdown."""
        return as_markdown(self._account(columns))

    def _account(self, columns: str | Sequence[str] | None = None) -> Account:
        configs = [run.config for run in self._finished]
        if columns is None:
            given = {name for c in configs for name, value in (c["limits"] | c["problem"]).items() if value}
            costs = ["gradients", "messages", "time"]
            costs += ["rounds"] * ("rounds" in given) + ["epochs"] * bool(given & {"epochs", "batch"})
            # Without a tolerance the costs are what was allowed, and the uncertainty lies in what they bought.
            uncertain = (
                ["gradients"]
                if self.tol is not None
                else ["mean_gap" if "mean_gap" in self._measures else self._lead, "accuracy"]
            )
            shown = {name: name in uncertain for name in costs + self._measures}
        else:
            shown = dict.fromkeys(summary.listed(columns), True)
        notes = wording.on_tuning(self.table, self.tol, self._aim, [cell.pilot_budget for cell in self._cells])
        notes += [wording.ON_REFERENCES] * bool(self.references)
        goal = wording.goal(self.tol, all(map(goes_by_gap, self._finished)))
        return wording.describe(self.table, self._rows, goal, shown, wording.on_measures(self._finished) + notes)

    def __repr__(self) -> str:
        return fitted(self.to_string())

    def _repr_html_(self) -> str:
        return as_html(self._account())


def rows_of(cells: Iterable[Cell], seeds: list[int]) -> "pd.DataFrame":
    """The table that `sweep` would return."""
    return tables.tabulate(
        ({"protocol": cell.protocol, "network": cell.network, "seed": seed}, key, tables.results_of(outcome))
        for cell in cells
        for seed, (key, outcome) in zip(seeds, itertools.cycle(cell.shown().items()))
    )


def _runs_of(cells: Iterable[Cell]) -> dict[tuple[Any, Any], list[Run]]:
    return {(c.protocol, c.network): [o.run for o in c.shown().values() if o and o.run] for c in cells}


def load_comparison(folder: PathLike) -> Comparison:
    """Read what `Comparison.save`, `compare(out=...)` or `netsim compare --out` wrote."""
    stored = Folder(folder)
    with stored.index("comparison") as index:
        seeds, tol, metrics = list(index["seeds"]), index["tol"], list(index.get("metrics", ()))
        cells = [_cell_from(cell) for cell in index["cells"]]
        keys = [list(map(str, cell["runs"])) for cell in index["cells"]]
        counts = [len(set(group)) for group in keys]
        if not cells or any(n != len(seeds) and not (c.beside and n == 1) for c, n in zip(cells, counts, strict=True)):
            raise InputError("its runs and its seeds do not match")
    for cell, group in zip(cells, keys, strict=True):
        cell.outcomes = {key: stored.recorded(key) for key in group}
    return Comparison(cells, seeds, tol, index.get("aim"), metrics)


def _cell_from(stored: dict[str, Any]) -> Cell:
    cell = Cell(**{name: stored[name] for name in _STORED + (_ADDED if "tuned" in stored else ())})
    cell.refused = bool(stored.get("refused"))
    if "beside" in stored:
        cell.beside, cell.agents = list(stored["beside"]), int(stored["agents"])
    if "tuned" not in stored and cell.step is not None:
        # Only decaying steps were tuned then, and only their gradients were billed.
        if cell.pilot_gradients:
            cell.tuned, cell.setting = True, wording.choice({"step": cell.step}, {})
            cell.pilots = cell.pilot_messages = None
        else:
            cell.setting = wording.setting(wording.UNTUNED, {"step": cell.step})
    return cell
