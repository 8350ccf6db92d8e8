"""The compiled event loop, over a heap ordered by time, then rank, then order of scheduling.

An event has four children, which halves the waits for memory in a large heap.
"""

from typing import Any

import numpy as np

from netsim.engine.records import ARRIVE, OF_AGENT, RANK, WAKE
from netsim.engine.rules.early import settle_all
from netsim.engine.rules.events import begin, dispatch, may_go_on
from netsim.engine.world import World

FITS_IN_CACHE = 5000  # agents, or events
unsigned = np.uint64  # as an index it spares the test for a negative one


def advance(w: World, events: int) -> None:
    """Handle up to so many events, stopping early at the world's limits. A count of -1 begins the run."""
    if events < 0:
        begin(w)
    is_settled = False
    for _ in range(events):
        first = w.queue.events[0]
        if not (w.queue.pending and first.time <= w.stop.time and (is_settled or may_go_on(w))):
            break
        w.now, what = first.time, first.what
        pop(w)
        if len(w.nodes) > FITS_IN_CACHE and w.queue.pending:
            w.queue.look_ahead(w, what)
        is_settled = dispatch(w, what & 7, what >> 3)
    settle_all(w)


def prefetch(array: Any, start: int, count: int) -> None:
    """A hint that these items will soon be read. `lanes` has the compiled form."""


def look_ahead(w: World, present: int) -> None:
    """Fetch at once, and early, what the next events will read, which they would otherwise miss piece by piece."""
    if present & 7 == WAKE:
        node = w.nodes[present >> 3]
        for index in range(node.first_link, node.first_link + node.degree):
            prefetch(w.nodes, w.links[index].target, 1)
    for runner_up in range(1, min(w.queue.pending, 5)):
        what = w.queue.events[runner_up].what
        if what & 7 == WAKE:
            prefetch(w.nodes, what >> 3, 1)
        elif what & 7 == ARRIVE:
            prefetch(w.pool.messages, what >> 3, 1)
    kind, target = w.queue.events[0].what & 7, w.queue.events[0].what >> 3
    if kind == ARRIVE:
        prefetch(w.links, w.pool.messages[target].link, 1)
        prefetch(w.pool.payload, target * w.pool.width, 0 if w.pool.shortcut else w.pool.width)
    elif kind == WAKE:
        node = w.nodes[target]
        prefetch(w.links, node.first_link, node.degree)
        for variable in w.state.variables:
            first, count = (target, 1) if variable.scope == OF_AGENT else (node.first_link, node.degree)
            prefetch(w.state.memory, variable.offset + first * variable.width, count * variable.width)
        w.cost.prefetch(w, target, node.rows)


def push(w: World, time: float, kind: int, target: int) -> None:
    w.queue.scheduled += 1
    w.queue.pending += 1
    rise(w, w.queue.pending - 1, time, (RANK[kind] << 56) + w.queue.scheduled, target * 8 + kind)


def pop(w: World) -> None:
    """Sink the hole at the root to a leaf, then fill it with the last event: few branches to mispredict."""
    heap = w.queue.events
    w.queue.pending -= 1
    hole, first, end = 0, 1, w.queue.pending
    while first < end:
        if 4 * first > FITS_IN_CACHE:
            prefetch(heap, 4 * first + 1, 16)
        left, right = sooner(w, first, first + 1), sooner(w, min(first + 2, end), min(first + 3, end))
        child = sooner(w, left, right)
        heap[unsigned(hole)] = heap[unsigned(child)]
        hole, first = child, 4 * child + 1
    last = heap[w.queue.pending]
    rise(w, hole, last.time, last.order, last.what)


def sooner(w: World, i: int, j: int) -> int:
    a, b = w.queue.events[unsigned(i)], w.queue.events[unsigned(j)]
    return i + (j - i) * ((b.time < a.time) | ((b.time == a.time) & (b.order < a.order)))


def rise(w: World, hole: int, time: float, order: int, what: int) -> None:
    heap = w.queue.events
    while hole > 0:
        parent = heap[unsigned((hole - 1) >> 2)]
        if parent.time < time or (parent.time == time and parent.order <= order):
            break
        heap[unsigned(hole)] = parent
        hole = (hole - 1) >> 2
    event = heap[unsigned(hole)]
    event.time, event.order, event.what = time, order, what
