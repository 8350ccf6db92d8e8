"""The readable engine: the rules and the handlers run as plain Python, from SimPy's queue."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.engine.agent import Agent
from netsim.engine.fields import ARRAYS, SCALARS, TABLES, get, put
from netsim.engine.models import Tabled
from netsim.engine.plan import Plan
from netsim.engine.records import OF_AGENT, OF_LINK, dtype_of, fields_of
from netsim.engine.rules import early
from netsim.engine.rules.apart import rules_apart
from netsim.engine.rules.events import begin, dispatch, may_go_on
from netsim.engine.scene import scene_of
from netsim.engine.simpy_draws import draw_ahead
from netsim.engine.simpy_queue import ExactQueue
from netsim.engine.world import World
from netsim.errors import InputError, one_of
from netsim.network.attacks import arguments_of
from netsim.protocol import HANDLERS

_LISTED = {path: record for path, record in TABLES.items() if path != "queue.events"}


class SimPyEngine:
    """`env` is the SimPy environment, which users' processes share."""

    name = "simpy"

    def __init__(self, plan: Plan, world: World) -> None:
        w: Any = world
        self.world, self.env = w, ExactQueue(w.now, self._happen)
        w.queue.enqueue = self.env.put
        for rule in rules_apart(w):
            setattr(w.rules, rule.__name__, rule)
        _connect_problem(w, plan)
        _connect_models(w, plan)
        _connect_attacks(w, plan)
        views = _views(w, plan)
        for name in HANDLERS:
            setattr(w.handlers, name, _with_view(plan.handlers.get(name), HANDLERS[name], views))
        for time, order, what in w.queue.events[: w.queue.pending].tolist():
            self.env.put(time, order // 2**56, order % 2**56, what % 8, what // 8)
        self.thaw()

    def _happen(self, kind: int, target: int) -> None:
        self.world.queue.pending -= 1
        dispatch(self.world, kind, target)

    def begin(self) -> None:
        begin(self.world)

    def advance(self, events: int) -> None:
        """Handle up to so many events, stopping early at the world's limits."""
        w, queue, heap, take = self.world, self.world.queue, self.env.heap, self.env.take
        end, is_settled = min(w.stop.time, math.nextafter(math.inf, 0)), False
        with np.errstate(all="ignore"):
            for _ in range(events):
                if not (heap and (time := heap[0][0]) <= end and (is_settled or may_go_on(w))):
                    break
                w.now = time
                if event := take():
                    kind, target = event
                    queue.pending -= 1
                    is_settled = dispatch(w, kind, target)
                else:
                    queue.idle += 1e-2
                    is_settled = False
        early.settle_all(w)

    def next_time(self) -> float:
        return self.env.peek()

    def freeze(self) -> None:
        """Put the world at rest: plain arrays, the pending events among them."""
        w = self.world
        self.env.pass_time(w.now)
        for path in ARRAYS:
            put(w, path, np.asarray(get(w, path)))
        for path, record in _LISTED.items():
            rows = map(operator.attrgetter(*fields_of(record)), get(w, path))
            put(w, path, np.array(list(rows), dtype=dtype_of(record)))
        w.queue.events[: w.queue.pending] = [
            (time, rank * 2**56 + count, target * 8 + kind) for time, rank, count, kind, target in self.env.pending()
        ] or w.queue.events[:0]

    def thaw(self) -> None:
        """Swap arrays for the forms that Python indexes fastest. Memory views share their array's numbers."""
        w = self.world
        for path, kind in SCALARS.items():
            put(w, path, kind(get(w, path)))
        for path in ARRAYS:
            put(w, path, get(w, path).data)
        for path, record in _LISTED.items():
            put(w, path, self.listed(record, get(w, path)))

    def listed(self, record: type, table: Any) -> Any:
        return [record(*row) for row in table.tolist()]


def _connect_problem(w: World, plan: Plan) -> None:
    local = plan.problem.local
    term: Any = plan.problem.term
    w.cost.exact_gradient = lambda w, n, x: local.gradient(n, x)
    w.cost.sampled_gradient = lambda w, n, x, rows: local.sampled_gradient(n, x, rows)
    if plan.problem.moving:
        w.cost.exact_gradient = lambda w, n, x: local.at(w.now).gradient(n, x)
        w.cost.sampled_gradient = lambda w, n, x, rows: local.at(w.now).sampled_gradient(n, x, rows)
    w.cost.apply_prox = lambda w, n, v, step: term.own_prox(n, v, step) if term.private else term.prox(v, step)


def _connect_models(w: World, plan: Plan) -> None:
    def instances(model: Tabled, count: int) -> list[Any]:
        return model.objects() * (count if model.shared else 1)

    clocks, computes = instances(plan.clock, len(w.nodes)), instances(plan.compute, len(w.nodes))
    delays = instances(plan.delay, len(w.links))
    w.clocks.draw = lambda w, n, count, last: clocks[n].tick(count, last, w.random)
    w.delay.draw = lambda w, link: delays[link].sample(w.random)
    w.compute.draw = lambda w, n: computes[n].sample(w.random)
    draw_ahead(w, clocks, delays)
    if plan.compress:
        compressor = plan.compress.objects()[0]
        w.compression.apply = lambda w, _, vector: compressor.apply(vector, w.random)


def _connect_attacks(w: World, plan: Plan) -> None:
    attacks = [attack.objects()[0].apply if isinstance(attack, Tabled) else attack for attack in plan.attacks]
    sees = [arguments_of(attack) == 2 for attack in attacks]

    def apply(w: World, index: int, link: int, part: int, vector: Floats) -> Floats:
        lie = attacks[index](vector, scene_of(w, link, part)) if sees[index] else attacks[index](vector)
        if getattr(lie, "shape", None) != vector.shape:
            raise InputError(f"An attack returned {lie!r:.60}. It must return an array of the shape of its vector.")
        return lie

    w.attacks.apply = apply


def _with_view(handler: Any, arguments: int, views: Callable[[int], Agent]) -> Callable[[World, int, int], None]:
    if handler is None:
        return lambda w, n, j: None
    if arguments == 1:
        return lambda w, n, j: handler(views(n))
    return lambda w, n, j: handler(views(n), j)


def _views(w: Any, plan: Plan) -> Callable[[int], Agent]:
    """Gives each agent's `Agent`, whose attributes are its own rows of the variables."""
    places = plan.layout.places
    wholes = {name: place.within(w.state.memory) for name, place in places.items()}
    scalars = {name for name, place in places.items() if place.scope == OF_AGENT and len(place.shape) == 1}

    arrays = places.keys() - scalars

    class View(Agent):
        def __setattr__(self, name: str, value: Any) -> None:
            if name in arrays:
                getattr(self, name)[...] = value
            else:
                wholes[name if name in scalars else one_of("variable", name, wholes)][self.id] = value

    for name in scalars:
        setattr(View, name, property(lambda self, whole=wholes[name]: whole[self.id]))  # type: ignore[misc]
    for index, name in enumerate(plan.layout.functions):
        setattr(View, name, lambda self, k, index=index: w.handlers.functions(w, index, k))
    functions = list(plan.layout.functions.values())
    w.handlers.functions = lambda w, index, k: float(functions[index](int(k)))
    View.__name__ = "Agent"

    @functools.cache
    def view_of(n: int) -> Agent:
        node, view = w.nodes[n], View()
        rows: dict[int, Any] = {OF_AGENT: n, OF_LINK: slice(node.first_link, node.first_link + node.degree)}
        inbox = slice(node.first_row, node.first_row + node.in_degree)
        own = {name: wholes[name][rows.get(places[name].scope, inbox)] for name in arrays}
        for name, value in (own | {"id": n, "_world": w}).items():
            object.__setattr__(view, name, value)  # going through its dict would slow every later access
        return view

    return view_of
