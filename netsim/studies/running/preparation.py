"""What a study does once, in the user's process, before its runs fan out."""

from netsim.engine.compiled.declining import CannotCompile
from netsim.engine.compiled.units import units_of
from netsim.engine.plan import Plan
from netsim.engine.world import World
from netsim.simulation.choice import Preferred, refuse_or_warn, seconds_on_simpy
from netsim.studies.running.trials import Trial
from netsim.support.threads import one_thread

# Lower than for a single run, since a study shares one compilation among many.
_SHORT_SECONDS = 0.1


def set_up(trial: Trial) -> tuple[Plan, World]:
    """Refuse what `simulate` would. The optimum and the curvatures stay with the problem, and travel with it."""
    with one_thread():
        plan = Plan(trial.afresh().protocol, trial.problem, trial.network, 0)
        return plan, plan.build(trial.record, False, watched=any(trial.metrics.values()))


class Engines:
    """Settles each trial's engine, and fills the compile cache for the workers.

    The engines agree only to rounding. So, unlike `simulate`, this never asks what is cached: the choice
    depends on the trial alone, and not on its seed.
    """

    def __init__(self) -> None:
        self._obstacles: dict[str, CannotCompile] = {}

    def choose(self, trial: Trial) -> str:
        plan, world = set_up(trial)
        with one_thread():
            short = trial.engine == "auto" and seconds_on_simpy(plan, trial.limits) <= _SHORT_SECONDS
        if short or trial.engine == "simpy":
            return "simpy"
        if not (obstacle := self._compile(plan, world)):
            # What depends on the values is found by each run as it goes.
            return Preferred("compiled") if trial.engine == "auto" else "compiled"
        refuse_or_warn(trial.engine, obstacle)
        return "simpy"

    def _compile(self, plan: Plan, world: World) -> CannotCompile | None:
        """Return what stands in the way, if anything does."""
        try:
            units = units_of(plan, world)
        except CannotCompile as reason:
            return reason

        from netsim.engine.compiled.compiler import load

        for unit in units:
            if unit.key not in self._obstacles:
                try:
                    load(unit)
                except CannotCompile as reason:
                    self._obstacles[unit.key] = reason
            if unit.key in self._obstacles:
                return self._obstacles[unit.key]
        return None
