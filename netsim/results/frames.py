"""Where every agent was at some moments of the whole run, for a replay to go on where the event log ends."""

import math
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.engine.world import World
from netsim.results.run import Columns
from netsim.results.snapshot import deviations

MOST_AGENTS, MOST_LINKS = 1000, 40_000  # of a run that can be replayed
_MOST_FRAMES, _MOST_STATES = 150, 20_000
_COUNTS = ("time", "messages", "delivered", "dropped", "in_flight", "stale")


class Frames:
    """They are taken at the trace's samples. Once there are enough, a new one displaces that which tells least."""

    def __init__(self, w: World, error_unit: float) -> None:
        is_wanted = len(w.log.entries) and len(w.nodes) <= MOST_AGENTS and len(w.links) <= MOST_LINKS
        self.room = min(_MOST_FRAMES, _MOST_STATES // len(w.nodes)) if is_wanted else 0
        self._unit, self._may_fail = error_unit, bool(len(w.faults.failures) or w.faults.disturbed)
        self._kept: list[dict[str, Any]] = []
        self._roots: list[float] = []  # of the times. Even steps in these favour the start, where most happens

    def add(self, w: World, x: Floats, row: dict[str, float]) -> None:
        if not self.room:
            return
        self._kept.append(self._frame(w, x, row))
        self._roots.append(math.sqrt(w.now))
        if len(self._kept) > self.room:
            roots = np.array(self._roots)
            crowded = 1 + int((roots[2:] - roots[:-2]).argmin())
            del self._kept[crowded], self._roots[crowded]

    def _frame(self, w: World, x: Floats, row: dict[str, float]) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            squares = [np.vecdot(miss, miss) for miss in deviations(x, np.asarray(w.log.optimum))]
            frame: dict[str, Any] = {"error": np.concatenate(squares) / self._unit}
        frame["x"] = x[:, :2].copy()
        frame["wakeups"] = _column(w.nodes, "wakeups").sum() if w.rounds.on else w.totals.turns
        if self._may_fail:
            frame |= {"down": _column(w.nodes, "down") > 0, "cut": np.packbits(_column(w.links, "down") > 0)}
        return frame | {name: row[name] for name in _COUNTS}

    def columns(self, *present: Any) -> Columns:
        """Each has a row per frame. The arguments of `add` give one more, which is not kept."""
        frames = self._kept + ([self._frame(*present)] if present and self.room else [])
        return {name: np.array([frame[name] for frame in frames]) for name in frames[0]} if frames else {}

    def restore(self, columns: Columns) -> None:
        self._kept = [dict(zip(columns, frame, strict=True)) for frame in zip(*columns.values(), strict=True)]
        self._roots = [math.sqrt(frame["time"]) for frame in self._kept]


def _column(table: Any, name: str) -> np.ndarray:
    """The SimPy engine has a list of objects where the other has an array."""
    return table[name] if isinstance(table, np.ndarray) else np.array([getattr(row, name) for row in table], int)
