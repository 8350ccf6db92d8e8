"""When a run is measured: on a geometric grid of the work done, and more closely where it may meet its tolerance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.engine.plan import Plan
from netsim.engine.world import World
from netsim.simulation.goals import Tol, is_near

_GROWTH = 0.02
_CHEAP_ENTRIES, _MOST_SWEEPS = 500_000, 40
_PROBES = 8  # between two samples
_MOST_ROWS = 2000  # on an even grid


class Marks(NamedTuple):
    """Counts at the first of which the engine pauses."""

    turns: float
    gradients: float = math.inf
    messages: float = math.inf

    def reached(self, w: World) -> bool:
        return w.totals.turns >= self.turns or w.totals.gradients >= self.gradients or w.totals.sent >= self.messages


class Grid:
    """Samples go in the trace. Probes only test the tolerance, so the trace does not depend on it."""

    def __init__(self, plan: Plan) -> None:
        self._agents, problem = plan.topology.agents, plan.problem
        self._sweeps, self._probes = min(_MOST_SWEEPS, problem.local.entries // _CHEAP_ENTRIES + 1), _PROBES
        if problem.local.batch and not problem.convex and self._sweeps > 1:
            # A sample reads every row, and a sweep only a batch of each agent's. The noise also keeps a tolerance near.
            epoch = problem.rows.sum() / np.minimum(problem.rows, problem.local.batch).sum()
            self._sweeps, self._probes = max(self._sweeps, math.ceil(epoch)), 2
        # Handlers of messages and timers can do any amount of work between two wake-ups.
        self._counts = Marks._fields if {"on_message", "on_timer"} & set(plan.handlers) else ("turns",)
        self._least_probe = self._agents if plan.in_rounds else 1

    def add(self, rows: list[dict[str, float]], row: dict[str, float]) -> None:
        rows.append(row)

    def next_sample(self, rows: Sequence[dict[str, float]]) -> Marks:
        return Marks(*(self._after(int(rows[-1][name])) for name in self._counts))

    def next_probe(self, sample: Marks, rows: Sequence[dict[str, float]], tol: Tol, w: World) -> Marks:
        """The next of the points that divide the way to the next sample, if the error may reach `tol` by then."""
        if not (tol and is_near(tol, rows)):
            return sample
        marks = []
        for name, now, end in zip(
            self._counts, (w.totals.turns, w.totals.gradients, w.totals.sent), sample, strict=False
        ):
            start = rows[-1][name]
            step = math.ceil((end - start) / self._probes / self._least_probe) * self._least_probe
            marks.append(min(end, now - (now - start) % step + step))
        return Marks(*marks)

    def _after(self, count: int) -> int:
        """Points are 2% apart.

        A sample costs about as much as one turn of every agent, so once a run is under way they are at least
        that far apart, and up to 40 times further on large data.
        """
        agents = self._agents
        early = (
            max(1, count // 4) if self._sweeps == 1 else max(count * (3 if self._sweeps > _MOST_SWEEPS else 1), agents)
        )
        spacing = max(int(_GROWTH * count), min(early, self._sweeps * agents))
        # Whole sweeps show a protocol in lockstep between two rounds, as its paper does.
        return (count + spacing) // agents * agents if spacing >= agents else count + spacing


class EvenGrid(Grid):
    """For an optimum that moves, where the end of a run matters as much as its beginning.

    Each sweep is sampled until the trace is full. Then one sample of each pair goes, and the next ones lie as far
    apart as those that are left. Both are done at random, since a regular grid could keep step with the motion. The
    draws depend on the trace alone, so a run that is continued is sampled like an unbroken one.
    """

    def add(self, rows: list[dict[str, float]], row: dict[str, float]) -> None:
        if len(rows) >= _MOST_ROWS:
            pairs = np.arange(1, len(rows) - 1, 2)
            rows[1:] = [rows[index] for index in pairs + _draws_at(row).integers(2, size=len(pairs))]
        rows.append(row)

    def next_sample(self, rows: Sequence[dict[str, float]]) -> Marks:
        last, sweep = rows[-1], self._sweeps * self._agents
        stretch = _draws_at(last).uniform(0.5, 1.5) / max(len(rows) - 1, 1)
        sweeps = (last[name] / sweep for name in self._counts)
        return Marks(*(sweep * (int(done) + max(1, round(done * stretch))) for done in sweeps))


def _draws_at(row: dict[str, float]) -> np.random.Generator:
    return np.random.default_rng([int(row[name]) for name in Marks._fields])
