"""Running a user's code compiled, with SimPy to turn to if it stops."""

from collections.abc import Callable
from typing import Any

from netsim.engine import snapshots
from netsim.engine.compiled.declining import CannotCompile, Stopped, at_start
from netsim.engine.compiled.engine import CompiledEngine
from netsim.engine.compiled.units import Unit
from netsim.engine.plan import Plan
from netsim.engine.world import World

# A copy is made once this many bytes of it fall to each event, so copying takes no time to speak of.
_BYTES_PER_EVENT, _FEWEST_EVENTS = 256, 20_000


def _explained(error: Exception, units: list[Unit]) -> CannotCompile:
    """For compiled code that failed where Python did not."""
    if isinstance(error, Stopped):
        return CannotCompile(str(error))
    users = [unit.function for unit in units if unit.is_users]
    names = " or ".join(function.__qualname__ for function in users)
    reason = f"compiled, {names} raised {error!r}, and in Python it does not. Test for that case with an `if`"
    return CannotCompile(at_start(users[0], reason))


class WatchedEngine:
    """If compiled code fails, SimPy does the last events again.

    A mistake is thus raised by Python, with its traceback. If Python has no complaint, `decline` is told why the
    compiled code had one, and unless it raises the run goes on with SimPy.
    """

    def __init__(self, plan: Plan, world: World, units: list[Unit], decline: Callable[[CannotCompile], None]) -> None:
        self._engine: Any = CompiledEngine(plan, world, units)
        self._plan, self._world, self._units, self._decline = plan, world, units, decline
        self._earlier: World | None = None

    @property
    def name(self) -> str:
        return self._engine.name

    def begin(self) -> None:
        self._watch(lambda engine, _: engine.begin())
        self._earlier = None

    def advance(self, events: int) -> None:
        self._watch(lambda engine, again: engine.advance(again or events))

    def _watch(self, act: Callable[[Any, int], None]) -> None:
        """`act` takes an engine, and the number of events to do again."""
        w, earlier = self._world, self._earlier
        if self.name != "compiled":
            return act(self._engine, 0)
        if earlier is None or snapshots.handled(w) >= self._next_copy:
            self._earlier = earlier = None  # so that two copies are never held
            self._earlier = earlier = snapshots.copy_of(w)
            self._next_copy: int = snapshots.handled(w) + max(snapshots.size_of(w) // _BYTES_PER_EVENT, _FEWEST_EVENTS)
        try:
            return act(self._engine, 0)
        except Exception as error:
            reason = _explained(error, self._units)

        from netsim.engine.simpy_engine import SimPyEngine

        again = snapshots.handled(w) - snapshots.handled(earlier)
        snapshots.rewind(w, earlier)
        self._engine, self._earlier = SimPyEngine(self._plan, w), None
        act(self._engine, again)
        return self._decline(reason)

    def next_time(self) -> float:
        return self._engine.next_time()

    def freeze(self) -> None:
        self._engine.freeze()

    def thaw(self) -> None:
        self._engine.thaw()
        if self._earlier and len(self._earlier.pool.messages) != len(self._world.pool.messages):
            self._earlier = None
