"""The functions that a run needs compiled."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from netsim.engine.compiled import cache, loop
from netsim.engine.compiled.declining import CannotCompile
from netsim.engine.compiled.shapes import Shape, shape_of
from netsim.engine.fields import CALLS
from netsim.engine.models import Tabled
from netsim.engine.plan import Plan
from netsim.engine.records import FUNCTION
from netsim.engine.rules.apart import rules_apart
from netsim.engine.world import World
from netsim.network.attacks import arguments_of
from netsim.protocol import HANDLERS
from netsim.support.fingerprint import fingerprint, is_ours, names_in

# Seconds to compile each kind of unit, as a guide for choosing an engine.
_SECONDS = {"advance": 1.2, "cost.exact_gradient": 1.0, "handlers.on_wake": 1.2, "rules.transmit": 0.4}

# Keys of the units that this process has loaded, and their entry points.
loaded: dict[str, Any] = {}


@dataclass(frozen=True)
class Unit:
    """`function`, as the world's `slot` calls it.

    A handler comes with `variables`, (name, scope, axes) for each of the agent's, and a model's method with
    `parameters`, the name of each column of its table and whether it holds ints. A method of the problem's
    `local` or `term` comes with the name of that `part`, and its `shape`. A user's attack comes with the number of
    its `arguments`. Units that share a slot are in the order of their index.
    """

    slot: str
    function: Callable[..., Any]
    variables: tuple[tuple[str, int, int], ...] | None = None
    parameters: tuple[tuple[str, bool], ...] | None = None
    part: str = ""
    shape: Shape | None = None
    arguments: int = 0

    @property
    def is_users(self) -> bool:
        return self.shape.is_users if self.shape else not is_ours(self.function)

    @functools.cached_property
    def key(self) -> str:
        return self._digest() if self.is_users or self.function.__closure__ else _key_of_ours(self)

    def _digest(self) -> str:
        # The engine's own source is covered by the name of the cache's folder.
        in_engine = not self.is_users and cache.is_covered(self.function.__code__.co_filename)
        code = self.function.__qualname__ if in_engine and not self.function.__closure__ else self.function
        return f"{self.slot.replace('.', '_')}_{fingerprint(code, self.variables, self.parameters, self.shape)[:20]}"


_key_of_ours = functools.lru_cache(maxsize=256)(Unit._digest)  # a user's code may change between two runs


def nothing(w: World, n: int, j: int) -> None:
    pass


def missing(w: World, n: int, j: int) -> None:
    """It reads no argument and returns nothing, so it can stand in any slot."""
    raise RuntimeError("The engine called a function that was not compiled for this run. Please report this.")


def units_of(plan: Plan, w: World) -> list[Unit]:
    """Those most likely to fail come first."""
    if obstacle := plan.problem.local.obstacle:
        raise CannotCompile(obstacle)
    variables = tuple((name, place.scope, len(place.shape)) for name, place in plan.layout.places.items())
    variables += tuple((name, FUNCTION, index) for index, name in enumerate(plan.layout.functions))
    units = [Unit("handlers.functions", _plain(function)) for function in plan.layout.functions.values()]
    units += [Unit(f"handlers.{name}", handler, variables) for name, handler in plan.handlers.items()]
    units += [
        _model("attacks.apply", attack)
        if isinstance(attack, Tabled)
        else Unit("attacks.apply", _plain(attack), arguments=arguments_of(attack))
        for attack in plan.attacks
    ]
    models: list[tuple[str, Tabled | None, int]] = [
        ("clocks.draw", plan.clock, not w.clocks.scripted),
        ("delay.draw", plan.delay, w.delay.on),
        ("compute.draw", plan.compute, w.compute.on),
        ("compression.apply", plan.compress, w.compression.on),
    ]
    units += [_model(slot, model) for slot, model, used in models if model and used]
    methods = {"exact_gradient": "gradient"}
    if w.cost.batch or any(not is_ours(handler) or _picks_rows(handler) for handler in plan.handlers.values()):
        methods["sampled_gradient"] = "sampled_gradient"
    is_large = len(w.nodes) > loop.FITS_IN_CACHE
    units += _methods(plan, "local", methods | ({"prefetch": "prefetch"} if is_large else {}))
    prox = "own_prox" if plan.problem.term.private else "prox"
    units += _methods(plan, "term", {"apply_prox": prox}) if w.cost.has_prox else []
    units += [Unit(f"rules.{rule.__name__}", rule) for rule, is_needed in rules_apart(w).items() if is_needed]
    units += [Unit("queue.look_ahead", loop.look_ahead)] if is_large else []
    return [*units, Unit("advance", loop.advance), Unit("nothing", nothing), Unit("missing", missing)]


@functools.lru_cache(maxsize=256)
def _picks_rows(handler: Any) -> bool:
    """Whether this handler of the lab's, or a function that it names, may take a gradient on rows of its choice."""
    reached = [handler]
    for function in reached:
        names = names_in(function.__code__)
        if {"row_gradient", "minibatch"} & set(names):
            return True
        named = {value for name in names if isinstance(value := function.__globals__.get(name), FunctionType)}
        reached += filter(is_ours, named.difference(reached))
    return False


def _plain(function: Any) -> Callable[..., Any]:
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType):
        raise CannotCompile(f"{function!r:.80} is not a plain function. Write it with def or lambda")
    return function


def _model(slot: str, model: Tabled) -> Unit:
    return Unit(slot, model.function, parameters=tuple((name, kind is int) for name, kind in model.kinds.items()))


def _methods(plan: Plan, part: str, methods: dict[str, str]) -> list[Unit]:
    """`methods` has the name of the one that each of the cost's slots calls."""
    thing = getattr(plan.problem, part)
    shape = shape_of(thing)
    return [Unit(f"cost.{slot}", getattr(type(thing), name), part=part, shape=shape) for slot, name in methods.items()]


def stand_ins() -> dict[str, str]:
    """The unit that each slot calls unless the run has one for it."""
    return dict.fromkeys(CALLS, "missing") | {f"handlers.{name}": "nothing" for name in HANDLERS}


def seconds_to_load(units: list[Unit]) -> float:
    """A guess at the wait before the compiled engine's first event."""
    missing = [unit for unit in units if unit.key not in loaded]
    uncached = [unit for unit in missing if not ((ready := cache.marker(unit.key)) and ready.exists())]
    start_up = 0.0 if loaded else 0.5
    return start_up + 0.01 * len(missing) + sum(_SECONDS.get(unit.slot, 0.2) for unit in uncached)
