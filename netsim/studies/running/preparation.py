"""What a study does once, in the user's process, before its runs fan out."""

from netsim.engine.compiled.units import CannotCompile, units_of
from netsim.engine.plan import Plan
from netsim.engine.world import World
from netsim.errors import InputError
from netsim.simulation.choice import make_engine, refuse_or_warn, seconds_on_simpy
from netsim.studies.running.trials import Trial
from netsim.threads import one_thread

# Lower than for a single run, since a study shares one compilation among many.
_SHORT_SECONDS = 0.1


def set_up(trial: Trial) -> tuple[Plan, World]:
    """Refuse what `simulate` would. The optimum and the curvatures stay with the problem, and travel with it."""
    with one_thread():
        plan = Plan(trial.protocol, trial.problem, trial.network, 0)
        return plan, plan.build(trial.record, False)


class Engines:
    """Settles each trial's engine, and fills the compile cache for the workers.

    The engines agree only to rounding. So, unlike `simulate`, this never asks what is cached: the choice
    depends on the trial alone, and not on its seed.
    """

    def __init__(self) -> None:
        self._obstacles: dict[tuple[str, ...], str | None] = {}

    def choose(self, trial: Trial) -> str:
        plan, world = set_up(trial)
        with one_thread():
            short = trial.engine == "auto" and seconds_on_simpy(plan, trial.limits) <= _SHORT_SECONDS
        if short or trial.engine == "simpy":
            return "simpy"
        if not (obstacle := self._compile(trial, plan, world)):
            return "compiled"
        refuse_or_warn(trial.engine, CannotCompile(obstacle))
        return "simpy"

    def _compile(self, trial: Trial, plan: Plan, world: World) -> str | None:
        """Return what stands in the way, if anything does."""
        try:
            code = tuple(unit.key for unit in units_of(plan, world))
        except CannotCompile as reason:
            return str(reason)
        if code not in self._obstacles:
            try:
                make_engine("compiled", plan, world, trial.limits)
                self._obstacles[code] = None
            except InputError as refusal:
                self._obstacles[code] = str(refusal.__cause__ or refusal)
        return self._obstacles[code]
