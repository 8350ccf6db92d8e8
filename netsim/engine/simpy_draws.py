"""Drawing the usual delays and ticks many at a time, to the same bits, since Python hashes slowly."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.engine.world import World
from netsim.network.clocks import Poisson
from netsim.network.delays import Exponential, Uniform
from netsim.streams import CLOCK, DELAY, ManyCounters

_BUSY, _AHEAD = 16, 256  # a stream that has made the first number of draws gets the second at once
_MOST_STREAMS = 20_000

Draw = Callable[[World, int, int], float]


def draw_ahead(w: World, clocks: Sequence[Any], delays: Sequence[Any]) -> None:
    """Replace the world's ways to draw from these models, where they are plain arithmetic on one draw."""
    if _are_few(delays, Exponential, Uniform):

        def many_delays(w: World, index: int, count: int) -> Floats:
            return delays[index].sample(ManyCounters(w.links[index].key, DELAY, count, _AHEAD))

        w.rules.delay_of = _remembering(many_delays, w.rules.delay_of, len(delays))
    if _are_few(clocks, Poisson):

        def many_waits(w: World, n: int, count: int) -> Floats:
            return clocks[n].tick(count, 0.0, ManyCounters(w.nodes[n].key, CLOCK, count, _AHEAD))

        wait = _remembering(many_waits, lambda w, n, count: clocks[n].tick(count, 0.0, w.random), len(clocks))
        w.clocks.draw = lambda w, n, count, last: last + wait(w, n, count)


def _are_few(models: Sequence[Any], *kinds: type) -> bool:
    return 0 < len(models) <= _MOST_STREAMS and type(models[0]) in kinds


def _remembering(many: Callable[[World, int, int], Floats], one: Draw, streams: int) -> Draw:
    """A draw by its stream and its count. `many` gives those from a count on."""
    table, firsts = np.empty((streams, _AHEAD)), [-_AHEAD] * streams
    cells: Any = table.data

    def draw(w: World, stream: int, count: int) -> float:
        place = count - firsts[stream]
        if not 0 <= place < _AHEAD:
            if count < _BUSY:
                return one(w, stream, count)
            table[stream], firsts[stream], place = many(w, stream, count), count, 0
        return cells[stream, place]

    return draw
