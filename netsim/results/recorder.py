"""Measuring a run from outside. It only reads the world."""

import math
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.engine.world import World
from netsim.errors import warn
from netsim.problems.problem import Problem
from netsim.results.metrics import METRICS
from netsim.results.metrics.metric import Snapshot
from netsim.results.yardstick import Yardstick

# A trace's columns of counts, and the world's names for them.
COUNTS = {
    "turns": "turns",
    "gradients": "gradients",
    "rows": "rows_read",
    "proxes": "proxes",
    "messages": "sent",
    "floats_sent": "floats_sent",
    "bytes_sent": "bytes_sent",
    "delivered": "delivered",
    "dropped": "dropped",
    "in_flight": "in_flight",
    "stale": "stale",
}


class Recorder:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.yardstick = problem, Yardstick(problem)
        self.rows: list[dict[str, float]] = []
        self._doubts_reference = False

    def measure(self, w: World, x: Floats) -> dict[str, float]:
        """A row for the trace."""
        gone = np.asarray(w.faults.gone)
        if 0 < np.count_nonzero(gone) < len(gone):
            x = x[gone == 0]
        row = {"time": w.now, **{column: getattr(w.totals, name) for column, name in COUNTS.items()}}
        with np.errstate(all="ignore"):
            snapshot = Snapshot(self.problem, self.yardstick, x)
            for name, metric in METRICS.items():
                if (value := metric.measure(snapshot)) is not None:
                    row[name] = value
        if self.yardstick.beats_reference(snapshot.objective) and not self._doubts_reference:
            self._doubts_reference = True
            warn(
                "The agents found a lower objective than the reference optimum's, so the gap cannot be trusted. "
                "Check that the costs are convex and match their gradients and prox, or rescale the data."
            )
        return row

    def is_current(self, w: World) -> bool:
        last = self.rows[-1]
        return last["time"] == w.now and all(last[c] == getattr(w.totals, name) for c, name in COUNTS.items())

    def columns(self, *more: dict[str, float]) -> dict[str, np.ndarray]:
        """Rows from a checkpoint may lack a metric that is newer than the file."""
        rows = [*self.rows, *more]
        return {name: np.array([row.get(name, math.nan) for row in rows]) for name in rows[-1]}


def with_error(trace: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1 stored no `error`: its tolerance was held against the gap and the consensus error alone."""
    return trace if "error" in trace else trace | {"error": np.maximum(trace["gap"], trace["consensus"])}
