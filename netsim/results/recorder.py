"""Measuring a run from outside. It only reads the world."""

import math
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.engine.world import World
from netsim.errors import warn
from netsim.problems.problem import Problem
from netsim.results.yardstick import ROUNDING, Yardstick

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
        problem, optimum, yardstick = self.problem, self.problem.optimum, self.yardstick
        gone = np.asarray(w.gone)
        if gone.any() and not gone.all():
            x = x[gone == 0]
        with np.errstate(all="ignore"):
            mean = x.mean(axis=0)
            spread = _mean_square_from(x, mean)
            finite = math.isfinite(spread)
            objective, at_agent = problem._objectives(mean, x[0]) if finite else (math.nan, math.nan)
            excess = yardstick.excess(mean, objective)
            row = {
                "time": w.now,
                **{column: getattr(w, name) for column, name in COUNTS.items()},
                "objective": objective,
                "gap": (objective - optimum.value) / yardstick.gap_unit,
                "agent_objective": at_agent,
                "agent_gap": (at_agent - optimum.value) / yardstick.gap_unit,
                "consensus": spread / yardstick.square_unit,
                "distance": (spread + float(np.square(mean - optimum.x).sum())) / yardstick.square_unit,
            }
            if (accuracy := problem._accuracy(mean)) is not None:
                row["accuracy"] = accuracy if finite else math.nan
            row["error"] = yardstick.error(x, excess, spread)
        if excess < -ROUNDING and not self._doubts_reference:
            self._doubts_reference = True
            warn(
                "The agents found a lower objective than the reference optimum's, so the gap cannot be trusted. "
                "Check that the costs are convex and match their gradients and prox, or rescale the data."
            )
        return row

    def is_current(self, w: World) -> bool:
        last = self.rows[-1]
        return last["time"] == w.now and all(last[c] == getattr(w, name) for c, name in COUNTS.items())

    def columns(self, *more: dict[str, float]) -> dict[str, np.ndarray]:
        return {name: np.array([row[name] for row in (*self.rows, *more)]) for name in self.rows[0]}


def with_error(trace: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1 stored no `error`: its tolerance was held against the gap and the consensus error alone."""
    return trace if "error" in trace else trace | {"error": np.maximum(trace["gap"], trace["consensus"])}


def _mean_square_from(x: Floats, centre: Floats) -> float:
    """In blocks that stay in the cache."""
    block = max(1, 2**15 // x.shape[1])
    total = 0.0
    for start in range(0, len(x), block):
        deviation = x[start : start + block] - centre
        total += float(np.einsum("ij,ij->", deviation, deviation))
    return total / len(x)
