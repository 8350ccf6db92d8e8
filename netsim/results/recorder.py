"""Measuring a run from outside. It only reads the world."""

import math
import operator
from collections.abc import Iterable

import numpy as np

from netsim.arrays import Floats
from netsim.engine.plan import Plan
from netsim.engine.world import World
from netsim.errors import InputError, warn
from netsim.results.columns import COUNTS, with_axes
from netsim.results.metrics import METRICS
from netsim.results.own import Readout, Variables, evaluate, frozen
from netsim.results.requests import Requests
from netsim.results.snapshot import Snapshot
from netsim.results.yardstick import yardstick_for

Row = dict[str, float]

_COUNTED, _counts_of = ("time", *COUNTS), operator.attrgetter("now", *(f"totals.{name}" for name in COUNTS.values()))


class Recorder:
    """It is made from the world at time zero.

    Attributes:
        x: Every agent's estimate, as a view of the world's memory.
        latest: The last snapshot that was measured.
        failures: A sentence for each of the user's metrics that has failed.
    """

    latest: Snapshot

    def __init__(self, plan: Plan, w: World, requests: Requests) -> None:
        self.problem, self._honest = plan.problem, plan.network.wiring.honest
        self._variables = {name: place.within(w.state.memory) for name, place in plan.layout.places.items()}
        self.x, self._judged = self._variables["x"], _judged(plan, self._variables)
        self._judges_all = bool(self._judged.all())
        self.yardstick = yardstick_for(self.problem, self.x, self._judged)
        self.rows: list[Row] = []
        self.failures: dict[str, str] = {}
        self.requests: Requests = {}
        self.request(requests)
        self._doubts_reference = False

    def request(self, more: Requests) -> None:
        self.requests = self.requests | more
        self._latest_row: Row | None = None
        wanted = {*self.requests, *self.yardstick.needs}
        self._built_in = {name: m.measure for name, m in METRICS.items() if name in wanted or not m.on_request}
        self._own = {name: function for name, function in self.requests.items() if function is not None}

    def measure(self, w: World) -> Row:
        """A row for the trace."""
        row = dict(zip(_COUNTED, _counts_of(w), strict=True))
        problem, self._latest_row = self.problem.at(w.now), row
        with np.errstate(all="ignore"):
            self.latest = snapshot = Snapshot(problem, self.yardstick, self._measured(np.asarray(w.faults.gone)))
            for name, measure in self._built_in.items():
                if (value := measure(snapshot)) is not None:
                    row[name] = value
            if self._own:
                x, mean, honest = map(frozen, (self.x, snapshot.mean, self._honest))
                row |= self._measure_own(Readout(x, mean, w.now, problem, Variables(self._variables), honest))
        if not self._doubts_reference and self.yardstick.beats_reference(snapshot):
            self._doubts_reference = True
            warn(
                "The agents found a lower objective than the reference optimum's, so the gap cannot be trusted. "
                + self.yardstick.remedy_for_reference
            )
        return row

    def _measured(self, gone: np.ndarray) -> Floats:
        """The estimates of the judged agents, less those that are gone unless all are."""
        if self._judges_all and not np.count_nonzero(gone):
            return self.x
        present = self._judged & (gone == 0)
        return self.x[present if present.any() else self._judged]

    def _measure_own(self, readout: Readout) -> Row:
        row = {}
        for name, function in self._own.items():
            row[name], failure = evaluate(function, readout)
            if failure and name not in self.failures:
                self.failures[name] = (
                    f"The metric {name!r} failed at time {readout.time:.6g}: {failure}. It is NaN wherever it fails."
                )
                warn(self.failures[name])
        return row

    def present(self, w: World) -> Row:
        """The measurement of this moment. It is the last of `rows` if nothing has happened since that."""
        last = self.rows[-1]
        if tuple(last[column] for column in _COUNTED) != _counts_of(w):
            return self.measure(w)
        if last is not self._latest_row:  # it may come from a checkpoint, and lack a metric
            last |= self.measure(w)
        return last

    def columns(self) -> dict[str, np.ndarray]:
        """All that was ever measured, for a checkpoint."""
        return _stacked(self.rows, dict.fromkeys(name for row in self.rows for name in row))

    def trace(self, *more: Row) -> dict[str, np.ndarray]:
        """What is measured now. Rows from before a metric was asked for have NaN."""
        rows = [*self.rows, *more]
        names = [name for name in (*_COUNTED, *self._built_in, *self._own) if name in rows[-1]]
        return with_axes(_stacked(rows, names), self.problem.agents, int(self.problem.rows.sum()))


def _judged(plan: Plan, variables: dict[str, Floats]) -> np.ndarray:
    """The honest agents, or else an honest server alone: its clients hold only old copies of its model."""
    honest = plan.network.wiring.honest
    if plan.protocol.has_server is not True:
        return honest
    is_server = np.arange(len(honest)) == np.ravel(variables.get("server", -1))[0]
    if not is_server.any():
        raise InputError(
            'A protocol that declares has_server must return "server", the number of that agent, in setup.'
        )
    return is_server if honest[is_server].all() else honest


def _stacked(rows: list[Row], names: Iterable[str]) -> dict[str, np.ndarray]:
    return {name: np.array([row.get(name, math.nan) for row in rows]) for name in names}
