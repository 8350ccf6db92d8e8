"""Tuning without a grid: a compass search on a logarithmic scale, and then a final on further seeds."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from netsim.simulation.limits import Limits
from netsim.studies.pilots.candidates import Point, Scales
from netsim.studies.pilots.contest import Contest, Entry, Score, run_pilots
from netsim.studies.pilots.judging import Results, broke
from netsim.studies.running.runner import Runner
from netsim.studies.running.trials import Trial

# In powers of ten. A winner keeps further than this, a factor of 1.15, from any setting that proved unstable.
_MARGIN = 1 / 16


class Effort(NamedTuple):
    settings: int  # the most that the first seed is spent on
    strides: tuple[float, ...]  # in powers of ten
    seeds: int  # of the final, with the first

    @property
    def pilots(self) -> int:
        """Enough for a final of three. A search that ends early has a larger one."""
        return self.settings + 3 * (self.seeds - 1)


ROUGH = Effort(11, (1,), 1)
FULL = Effort(27, (1, 1 / 2, 1 / 4, 1 / 8, _MARGIN), 4)


class Search(Contest):
    """A contest that makes up its candidates as it goes.

    Every pilot gets the whole budget. Halving would drop large decaying steps, which start badly and end well.
    """

    def __init__(
        self,
        scales: Scales,
        grounds: Sequence[Trial],
        limits: Limits,
        cost: str,
        effort: Effort,
        aim: str | None = None,
    ) -> None:
        super().__init__([scales.protocol], grounds, limits, cost, aim)
        self.scales, self.effort = scales, effort
        self.withdrawn: list[int] = []  # the places of former winners
        self._origin = (0.0,) * len(scales.names)
        self._places: dict[Point, int] = {self._origin: 0} if scales.centred else {}
        self._refused: set[Point] = set()

    def batches(self) -> Iterator[list[Entry]]:
        """The pilots to run next. Their results must be in before it is asked again."""
        yield [Entry(0, 0), *self._enter(self.scales.opening)]
        yield from self._find_footing()
        for stride in self.effort.strides:
            yield from self._descend(stride)
        yield from self._final()
        self.best = self._decide()

    def step_back(self) -> bool:
        """Give up a winner that has diverged after all for the next finalist, if there is a sound one."""
        if not self.best or self.effort.seeds == 1:
            return False
        self.withdrawn.append(self.best)
        if any(map(broke, self.results(place := self._decide()))):
            self.withdrawn.pop()
            return False
        self.best = place
        return True

    def _decide(self) -> int:
        finalists = [
            point
            for point, place in self._places.items()
            if len(self.results(place)) == self.effort.seeds and place not in self.withdrawn
        ]
        challenger = self._places[min(finalists, key=self._standing)] if finalists else 0
        return min(0, challenger, key=lambda place: self.score(self.results(place)))

    def _find_footing(self) -> Iterator[list[Entry]]:
        """While all that was tried broke, nothing shows the way. Look further out on all sides, smaller first."""
        while all(broke(pilot.results) for pilot in self.pilots):
            around = [near for point in self._places for near in self._around(point, 1)]
            if not (batch := self._enter(sorted(around, key=lambda p: (sum(map(abs, p)), p)), most=1)):
                return
            yield batch

    def _descend(self, stride: float) -> Iterator[list[Entry]]:
        """Try the leader's neighbours, one parameter at a time, until it has none left to try."""
        axes, idle = itertools.cycle(range(len(self._origin))), 0
        while self._places and idle < len(self._origin):
            leader = min(self._places, key=lambda point: self.score(self.results(self._places[point])))
            batch = self._enter(self._around(leader, stride, [next(axes)]))
            idle = 0 if batch else idle + 1
            if batch:
                yield batch

    def _final(self) -> Iterator[list[Entry]]:
        """Spend the remaining pilots on further seeds: first for the protocol as given, then for the most promising.

        They go one by one, since a finalist that breaks casts doubt on its neighbours.
        """
        seeds = range(1, self.effort.seeds)
        if not seeds:
            return
        # Pilots that the final cannot use go to the leaders' nearest neighbours.
        left = self.effort.pilots - len(self.pilots)
        spare = max(left % len(seeds), math.ceil(self.effort.pilots / self.effort.seeds) - len(self.pilots))
        yield self._enter((near for point in self._ranked() for near in self._around(point, _MARGIN)), most=spare)
        yield [Entry(0, seed) for seed in seeds]
        while room := (self.effort.pilots - len(self.pilots)) // len(seeds):
            # The boldest go first, to show where the edge is. The last place is kept for a safe one.
            ranked = [self._places[point] for point in self._ranked(wary=room == 1)]
            if not (waiting := [place for place in ranked if len(self.results(place)) == 1]):
                return
            yield [Entry(waiting[0], seed) for seed in seeds]

    def _ranked(self, wary: bool = False) -> list[Point]:
        """By the first seed, which all have had."""
        return sorted(self._places, key=lambda point: self._standing(point, wary, seeds=1))

    def _standing(self, point: Point, wary: bool = True, seeds: int | None = None) -> tuple[bool, bool, Score]:
        """Less is better. A setting next to an unstable one may have been lucky, so it goes behind the safe ones."""
        runs = self.results(self._places[point])
        return _unstable(runs), wary and self._on_edge(point), self.score(runs[:seeds])

    def _on_edge(self, point: Point) -> bool:
        """A setting that passed the first seed and broke on another shows that the edge moves: twice the margin."""
        for other, place in self._places.items():
            runs = self.results(place)
            reach = _MARGIN * (1.5 if _unstable(runs[:1]) else 2.5)
            if (place in self.withdrawn or _unstable(runs)) and math.dist(point, other) < reach:
                return True
        return False

    def _around(self, point: Point, stride: float, axes: Iterable[int] | None = None) -> Iterator[Point]:
        for axis, sign in itertools.product(range(len(point)) if axes is None else axes, (-1, 1)):
            yield (*point[:axis], point[axis] + sign * stride, *point[axis + 1 :])

    def _enter(self, points: Iterable[Point], most: float = math.inf) -> list[Entry]:
        """Make candidates of the points that are new and allowed, as far as there is room."""
        entries: list[Entry] = []
        for point in points:
            if len(entries) >= most or len(self.candidates) >= self.effort.settings:
                break
            if point in self._places or point in self._refused:
                continue
            if (protocol := self.scales.at(point)) is None:
                self._refused.add(point)
                continue
            self._places[point] = len(self.candidates)
            self.candidates.append(protocol)
            entries.append(Entry(self._places[point], 0))
        return entries


def _unstable(runs: list[Results]) -> bool:
    """A slow blow-up may not be called `diverged` within the budget, but it ends worse than it began."""
    return any(broke(run) or (run["status"] != "converged" and run["worse"]) for run in runs)


def run_searches(runner: Runner, searches: Sequence[Search]) -> None:
    """Advance them in step, so that their pilots share the cores. After Ctrl-C those unfinished have no winner."""
    (start, end), total = runner.span, sum(search.effort.pilots for search in searches)
    try:
        for batches in itertools.zip_longest(*(search.batches() for search in searches), fillvalue=()):
            entries = [(search, entry) for search, batch in zip(searches, batches, strict=True) for entry in batch]
            done = sum(len(search.pilots) for search in searches)
            runner.span = start + (end - start) * done / total, start + (end - start) * (done + len(entries)) / total
            run_pilots(runner, entries)
            if runner.interrupted:
                break
    except KeyboardInterrupt:
        runner.interrupted = True
    runner.span = start, end
