"""The functions that a run needs compiled."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from netsim.engine.compiled import cache, kernels, loop
from netsim.engine.compiled.declining import CannotCompile
from netsim.engine.models import Tabled
from netsim.engine.plan import Plan
from netsim.engine.rules import agents, sending
from netsim.engine.world import World
from netsim.fingerprint import fingerprint, is_ours
from netsim.protocol import HANDLERS

# Seconds to compile each kind of unit, as a guide for choosing an engine.
_SECONDS = {"advance": 5.0, "post": 1.0, "transmit": 1.0, "exact_gradient": 1.5, "on_wake": 2.0, "on_round": 2.0}

# Keys of the units that this process has loaded, and their entry points.
loaded: dict[str, Any] = {}


@dataclass(frozen=True)
class Unit:
    """`function`, as the world's `slot` calls it.

    A handler comes with `variables`, (name, scope, axes) for each of the agent's, and a model's method with
    `parameters`, the name of each column of its table and whether it holds ints.
    """

    slot: str
    function: Callable[..., Any]
    variables: tuple[tuple[str, int, int], ...] | None = None
    parameters: tuple[tuple[str, bool], ...] | None = None

    @property
    def is_users(self) -> bool:
        return not is_ours(self.function)

    @functools.cached_property
    def key(self) -> str:
        # The engine's own source is covered by the name of the cache's folder.
        in_engine = not self.is_users and self.function.__module__.startswith("netsim.engine.")
        code = self.function.__qualname__ if in_engine and not self.function.__closure__ else self.function
        return f"{self.slot}_{fingerprint(code, self.variables, self.parameters)[:20]}"


def nothing(w: World, n: int, j: int) -> None:
    pass


def units_of(plan: Plan, w: World) -> list[Unit]:
    """Those most likely to fail come first."""
    gradients = kernels.kernels_for(plan.problem)
    if gradients is None:
        raise CannotCompile("the problem's costs are Python functions")
    variables = tuple((name, place.scope, len(place.shape)) for name, place in plan.layout.places.items())
    units = [Unit(name, handler, variables) for name, handler in plan.handlers.items()]
    models: list[tuple[str, Tabled | None, int]] = [
        ("draw_tick", plan.clock, not w.scripted),
        ("draw_delay", plan.delay, w.delays),
        ("draw_compute", plan.compute, w.computes),
        ("compress", plan.compress, w.compressed),
    ]
    units += [
        Unit(slot, m.function, parameters=tuple((name, kind is int) for name, kind in m.kinds.items()))
        for slot, m, used in models
        if m and used
    ]
    units += [Unit(slot, function) for slot, function in gradients.items()]
    units += [Unit("apply_prox", kernels.prox)] if w.has_prox else []
    rules = (sending.post, sending.transmit, agents.gradient, agents.bill, loop.advance)
    return units + [Unit(rule.__name__, rule) for rule in rules] + [Unit("nothing", nothing)]


def idle_handlers(plan: Plan) -> list[str]:
    return [name for name in HANDLERS if name not in plan.handlers]


def seconds_to_load(units: list[Unit]) -> float:
    """A guess at the wait before the compiled engine's first event."""
    missing = [unit for unit in units if unit.key not in loaded]
    uncached = [unit for unit in missing if not ((ready := cache.marker(unit.key)) and ready.exists())]
    start_up = 0.0 if loaded else 0.5
    return start_up + 0.01 * len(missing) + sum(_SECONDS.get(unit.slot, 0.5) for unit in uncached)
