"""Choosing the engine that should finish sooner."""

import math
from typing import Any

from netsim.engine import snapshots
from netsim.engine.compiled.declining import CannotCompile, Unlisted
from netsim.engine.compiled.units import Unit, seconds_to_load, units_of
from netsim.engine.plan import Plan
from netsim.engine.world import World
from netsim.errors import InputError, warn
from netsim.network.clocks import Scripted
from netsim.simulation.goals import bounds_of
from netsim.simulation.limits import Limits, default_turns
from netsim.support import memory

ENGINES = ("auto", "simpy", "compiled")

# What interpreting adds to each turn and to each message.
_SECONDS_PER_TURN, _SECONDS_PER_MESSAGE = 25e-6, 7e-6


class Preferred(str):
    """The name of an engine that "auto" has settled on. Unlike one that the user named, it may give way to SimPy."""


def make_engine(name: str, plan: Plan, world: World, limits: Limits) -> Any:
    seconds = seconds_on_simpy(plan, limits) if name == "auto" else math.inf
    # A short run stays on SimPy whatever is cached, so that it gives the same bits in every process.
    if name != "simpy" and seconds > 0.5:
        try:
            units = units_of(plan, world)
            if seconds > seconds_to_load(units):
                return _compiled(name, plan, world, units, limits)
        except CannotCompile as reason:
            refuse_or_warn(name, reason)

    from netsim.engine.simpy_engine import SimPyEngine

    return SimPyEngine(plan, world)


def _compiled(name: str, plan: Plan, world: World, units: list[Unit], limits: Limits) -> Any:
    from netsim.engine.compiled.engine import CompiledEngine

    if not any(unit.is_users for unit in units):
        return CompiledEngine(plan, world, units)

    from netsim.engine.compiled.rehearsal import rehearse
    from netsim.engine.compiled.watched import WatchedEngine

    try:
        memory.require(4 * snapshots.size_of(world), "Checking the compiled code against Python", "It runs unchecked.")
    except InputError as shortage:
        warn(str(shortage))
        return CompiledEngine(plan, world, units)
    rehearse(plan, world, units, limits.budgets)
    return WatchedEngine(plan, world, units, lambda reason: refuse_or_warn(name, reason))


def refuse_or_warn(name: str, reason: CannotCompile) -> None:
    """A run that cannot be compiled is refused if the user named that engine. Otherwise it goes to SimPy."""
    if name == "compiled" and not isinstance(name, Preferred) and not isinstance(reason, Unlisted):
        raise InputError(f'This run cannot be compiled: {reason}. Use engine="simpy" to run it as it is.') from reason
    warn(f"Running on the slower SimPy engine, because {reason}.")


def seconds_on_simpy(plan: Plan, limits: Limits) -> float:
    """It leaves out delay and loss, so that runs which differ only in those share an engine."""
    agents, clock = plan.topology.agents, plan.network.clock
    degree = max(plan.topology.links / agents, 1)
    problem = plan.problem
    turns_per = {"gradients": 1, "messages": 1 / degree, "time": plan.rates.sum(), "rounds": agents}
    turns_per["epochs"] = max(agents, problem.rows.sum() / (problem.local.batch or math.inf))
    bounds = [budget * turns_per[name] for name, budget in limits.budgets.items()] or [default_turns(agents)]
    if isinstance(clock, Scripted):
        bounds.append(sum(map(len, clock.times(agents))))
    # Any bound is taken for one on the error, since no more is known of it.
    tol = min((bound for bound in bounds_of(limits.tol).values() if bound > 0), default=0)
    if tol and problem.convex and not problem.moving:
        # The usual rate of a linearly convergent method.
        convexity, smoothness = problem.curvature()
        condition = smoothness / convexity
        sweeps = condition / 4 + math.sqrt(condition / plan.topology.spectral_gap)
        bounds.append(agents * sweeps * max(1, -math.log(tol)))
        if getattr(plan.protocol, "decay", 0):  # a decaying step is far slower than that
            bounds[-1] = max(bounds[-1], agents / tol)
    return min(bounds) * (_SECONDS_PER_TURN + degree * _SECONDS_PER_MESSAGE)
