"""The readable engine: the rules and the handlers run as plain Python, from SimPy's queue."""

import functools
import heapq
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from netsim.engine.agent import Agent
from netsim.engine.models import Tabled
from netsim.engine.plan import Plan
from netsim.engine.rules import agents, sending
from netsim.engine.rules.events import begin, dispatch, may_go_on
from netsim.engine.world import (
    ARRAYS,
    OF_AGENT,
    OF_LINK,
    RANK,
    SCALARS,
    TABLES,
    World,
    dtype_of,
    fields_of,
)
from netsim.errors import one_of
from netsim.protocol import HANDLERS

# Users' processes have SimPy's priorities 0 and 1, so at equal times they act first.
_FIRST_PRIORITY = 2
_LISTED = {name: record for name, record in TABLES.items() if name != "events"}


class Happening(simpy.Event):
    """One of the lab's events. Like a timeout, it has succeeded from the start."""

    _ok = True
    _value = None

    def __init__(self, callbacks: Any, kind: int, target: int) -> None:
        self.callbacks, self.kind, self.target = callbacks, kind, target


class SimPyEngine(simpy.Environment):
    name = "simpy"
    _queue: list[Any]

    def __init__(self, plan: Plan, world: World) -> None:
        super().__init__()
        w: Any = world
        self.world = w
        self._callbacks = (self._happen,)
        w.enqueue = self._enqueue
        w.post, w.transmit, w.gradient, w.bill = sending.post, sending.transmit, agents.gradient, agents.bill
        _connect_problem(w, plan)
        _connect_models(w, plan)
        views = _views(w, plan)
        for name in HANDLERS:
            setattr(w, name, _with_view(plan.handlers.get(name), HANDLERS[name], views))
        self._now = w.now
        self._queue.extend(self._entry(*event) for event in np.sort(w.events[: w.pending]).tolist())
        self.thaw()

    def _entry(self, time: float, order: int, what: int) -> Any:
        rank, count = divmod(order, 2**56)
        return time, _FIRST_PRIORITY + rank, count, Happening(self._callbacks, what % 8, what // 8)

    def _enqueue(self, time: float, kind: int, target: int) -> None:
        # SimPy's own schedule() takes a delay, and now + (time - now) is not always time.
        w = self.world
        w.pending += 1
        w.scheduled += 1
        entry = (time, _FIRST_PRIORITY + RANK[kind], w.scheduled, Happening(self._callbacks, kind, target))
        heapq.heappush(self._queue, entry)

    def _happen(self, event: Any) -> None:
        w = self.world
        w.pending -= 1
        w.now = self._now
        dispatch(w, event.kind, event.target)

    def begin(self) -> None:
        begin(self.world)

    def advance(self, events: int) -> None:
        """Handle up to so many events, stopping early at the world's limits."""
        w, queue, step = self.world, self._queue, self.step
        with np.errstate(all="ignore"):
            for _ in range(events):
                if not (queue and queue[0][0] <= w.stop_time and may_go_on(w)):
                    break
                if type(queue[0][3]) is not Happening:
                    w.now = float(queue[0][0])
                    w.idle += 1e-2
                step()

    def next_time(self) -> float:
        return self.peek()

    def freeze(self) -> None:
        """Put the world at rest: plain arrays, the pending events among them."""
        w = self.world
        self._now = w.now
        for name in ARRAYS:
            setattr(w, name, np.asarray(getattr(w, name)))
        for name, record in _LISTED.items():
            rows = map(operator.attrgetter(*fields_of(record)), getattr(w, name))
            setattr(w, name, np.array(list(rows), dtype=dtype_of(record)))
        w.events[: w.pending] = [
            (time, (priority - _FIRST_PRIORITY) * 2**56 + count, event.target * 8 + event.kind)
            for time, priority, count, event in sorted(e for e in self._queue if type(e[3]) is Happening)
        ] or w.events[:0]

    def thaw(self) -> None:
        """Swap arrays for the forms that Python indexes fastest. Memory views share their array's numbers."""
        w = self.world
        for name, kind in SCALARS.items():
            setattr(w, name, kind(getattr(w, name)))
        for name in ARRAYS:
            setattr(w, name, getattr(w, name).data)
        for name, record in _LISTED.items():
            setattr(w, name, self.listed(record, getattr(w, name)))

    def listed(self, record: type, table: Any) -> Any:
        return [record(*row) for row in table.tolist()]


def _connect_problem(w: World, plan: Plan) -> None:
    problem = plan.problem
    w.exact_gradient = lambda w, n, x: problem.local.gradient(n, x)
    w.sampled_gradient = lambda w, n, x, rows: problem.local.sampled_gradient(n, x, rows)
    w.apply_prox = lambda w, v, step: problem.term.prox(v, step)


def _connect_models(w: World, plan: Plan) -> None:
    def instances(model: Tabled, count: int) -> list[Any]:
        return model.objects() * (count if model.shared else 1)

    clocks, computes = instances(plan.clock, len(w.nodes)), instances(plan.compute, len(w.nodes))
    delays = instances(plan.delay, len(w.links))
    w.draw_tick = lambda w, n, count, last: clocks[n].tick(count, last, w.random)
    w.draw_delay = lambda w, link: delays[link].sample(w.random)
    w.draw_compute = lambda w, n: computes[n].sample(w.random)
    if plan.compress:
        compressor = plan.compress.objects()[0]
        w.compress = lambda w, _, vector: compressor.apply(vector, w.random)


def _with_view(handler: Any, arguments: int, views: Callable[[int], Agent]) -> Callable[[World, int, int], None]:
    if handler is None:
        return lambda w, n, j: None
    if arguments == 1:
        return lambda w, n, j: handler(views(n))
    return lambda w, n, j: handler(views(n), j)


def _views(w: Any, plan: Plan) -> Callable[[int], Agent]:
    """Gives each agent's `Agent`, whose attributes are its own rows of the variables."""
    places = plan.layout.places
    wholes = {name: place.within(w.memory) for name, place in places.items()}
    scalars = {name for name, place in places.items() if place.scope == OF_AGENT and len(place.shape) == 1}

    class View(Agent):
        def __setattr__(self, name: str, value: Any) -> None:
            if name in scalars:
                wholes[name][self.id] = value
            else:
                getattr(self, name if name in wholes else one_of("variable", name, wholes))[...] = value

    for name in scalars:
        setattr(View, name, property(lambda self, whole=wholes[name]: whole[self.id]))  # type: ignore[misc]
    View.__name__ = "Agent"

    @functools.cache
    def view_of(n: int) -> Agent:
        node, view = w.nodes[n], View()
        rows: dict[int, Any] = {OF_AGENT: n, OF_LINK: slice(node.first_link, node.first_link + node.degree)}
        inbox = slice(node.first_row, node.first_row + node.in_degree)
        own = {name: wholes[name][rows.get(places[name].scope, inbox)] for name in places.keys() - scalars}
        vars(view).update(own, id=n, _world=w)
        return view

    return view_of
