"""When a run is measured: on a geometric grid of the work done, and more closely where it may meet its tolerance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from netsim.engine.plan import Plan
from netsim.engine.world import World

_GROWTH = 0.02
_CHEAP_ENTRIES = 500_000
_PROBES = 8  # between two samples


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
        self._agents = plan.topology.agents
        self._sweeps = min(40, plan.problem.local.entries // _CHEAP_ENTRIES + 1)
        # Handlers of messages can do any amount of work between two wake-ups.
        self._counts = Marks._fields if "on_message" in plan.handlers else ("turns",)
        self._least_probe = self._agents if plan.in_rounds else 1

    def next_sample(self, last: dict[str, float]) -> Marks:
        return Marks(*(self._after(int(last[name])) for name in self._counts))

    def next_probe(self, sample: Marks, rows: Sequence[dict[str, float]], tol: float | None, w: World) -> Marks:
        """The next of the points that divide the way to the next sample, if the error may reach `tol` by then."""
        if not (tol and _is_near([row["error"] for row in rows[-4:]], tol)):
            return sample
        marks = []
        for name, now, end in zip(
            self._counts, (w.totals.turns, w.totals.gradients, w.totals.sent), sample, strict=False
        ):
            start = rows[-1][name]
            step = math.ceil((end - start) / _PROBES / self._least_probe) * self._least_probe
            marks.append(min(end, now - (now - start) % step + step))
        return Marks(*marks)

    def _after(self, count: int) -> int:
        """Points are 2% apart.

        A sample costs about as much as one turn of every agent, so once a run is under way they are at least
        that far apart, and up to 40 times further on large data.
        """
        agents = self._agents
        early = max(1, count // 4) if self._sweeps == 1 else max(count, agents)
        spacing = max(int(_GROWTH * count), min(early, self._sweeps * agents))
        # Whole sweeps show a protocol in lockstep between two rounds, as its paper does.
        return (count + spacing) // agents * agents if spacing >= agents else count + spacing


def _is_near(errors: list[float], tol: float) -> bool:
    """Whether twice the steepest recent fall, and a little luck, would do."""
    falls = [later / earlier for earlier, later in zip(errors, errors[1:], strict=False) if earlier > 0]
    return errors[-1] * min([1.0, *falls]) ** 2 <= 1.3 * tol
