"""The last guard: a run's first events are played on copies of its world, compiled and in Python, and compared.

Both start each short stretch from the same state, so rounding cannot build up between them.
"""

import contextlib
import io
import math
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.engine import pool, snapshots
from netsim.engine.compiled.declining import CannotCompile, at_line
from netsim.engine.compiled.engine import CompiledEngine
from netsim.engine.compiled.units import Unit
from netsim.engine.compiled.watched import explained
from netsim.engine.plan import Plan
from netsim.engine.simpy_engine import SimPyEngine
from netsim.engine.world import SCALARS, World
from netsim.errors import InputError
from netsim.origin import origin_of

_STRETCHES, _EVENTS = 6, 40
_BYTES, _ENTRIES = 2**25, 2**25  # about how much is copied, and how much data is read, however large the run
_TOLERANCE, _NUDGE, _NUDGES = 1e-9, 1e-13, 8
_COUNTS = [name for name, kind in SCALARS.items() if kind is int]

Outcome = dict[str, Floats] | Exception


def rehearse(plan: Plan, world: World, units: list[Unit]) -> None:
    """Raise `CannotCompile` if a user's compiled code does not do what it does in Python. `world` stays as it is."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _Rehearsal(plan, world, units).play(min(_STRETCHES, 1 + _BYTES // snapshots.size_of(world)))


class _Rehearsal:
    def __init__(self, plan: Plan, world: World, units: list[Unit]) -> None:
        self.plan, self.units = plan, units
        self.world = w = snapshots.copy_of(world)
        w.log_room = 0
        for name in snapshots.LIMITS:
            setattr(w, name, math.inf)
        self.engine = CompiledEngine(plan, w, units)

    def play(self, stretches: int) -> None:
        w = self.world
        affordable = _ENTRIES * len(w.nodes) // max(len(w.entries), 1)  # gradients
        try:
            if not w.scheduled:
                self.engine.begin()
        except Exception:  # the run itself will meet this at once
            return
        w.stop_gradients = float(w.gradients + max(affordable, 2))
        for stretch in range(stretches):
            if not self.compare(_EVENTS):
                return
            # In a large network the first events are all of one kind, so move on by a part of a round.
            ahead = min((len(w.nodes) + len(w.links)) // 2, 20_000) - _EVENTS
            if stretch + 1 < stretches and isinstance(self.compiled(max(ahead, 0)), Exception):
                return
            try:
                if w.free < w.reserve:
                    pool.grow(w, self.plan.backlog)
                    self.engine.thaw()
            except InputError:
                return

    def compiled(self, events: int) -> Exception | None:
        try:
            return self.engine.advance(events)
        except Exception as error:
            return error

    def compare(self, events: int) -> bool:
        """Play so many events. Return whether there is any sense in going on."""
        w, start = self.world, snapshots.copy_of(self.world)
        got = self.compiled(events) or _outcome(self.plan, w, start, _new_events(w, start))
        events = snapshots.handled(w) - snapshots.handled(start)
        python = _Understudy(self.plan, start, events)
        wanted = python.play()
        if not (difference := _difference(wanted, got)):
            return not isinstance(got, Exception)
        if events > 1:
            snapshots.rewind(w, start)
            del start, python, wanted, got
            return self.compare(events // 2) and self.compare(events - events // 2)
        # Code such as np.sign(g) may magnify rounding. Then Python does not agree with itself either.
        for nudge in range(_NUDGES):
            if _difference(wanted, _Understudy(self.plan, start, events).nudged(nudge).play(), difference):
                return not isinstance(got, Exception)
        if not (ran := [unit for unit in self.units if unit.is_users and unit.slot in python.called]):
            return not isinstance(got, Exception)
        raise self.complaint(ran, wanted, got, difference)

    def complaint(self, ran: list[Unit], wanted: Outcome, got: Outcome, difference: str) -> CannotCompile:
        if isinstance(got, Exception):
            return explained(got, ran)
        code, names = ran[0].function.__code__, " or ".join(unit.function.__qualname__ for unit in ran)
        file, line = code.co_filename, code.co_firstlineno
        if not isinstance(wanted, Exception):
            reason = f"at time {self.world.now:.4g}, {names} gave {difference} when compiled than in Python"
            return CannotCompile(at_line(file, line, f"{reason}. Look for its operations in docs/compiled.md"))
        for frame, number in traceback.walk_tb(wanted.__traceback__):
            if origin_of(frame.f_code.co_filename) == "user":
                file, line = frame.f_code.co_filename, number
        return CannotCompile(at_line(file, line, f"Python raises {wanted!r}, and compiled code would not. Mend that"))


def _new_events(w: World, start: World) -> Floats:
    pending: Any = w.events[: w.pending]
    return pending["time"][pending["order"] % 2**56 > start.scheduled]


def _outcome(plan: Plan, w: World, start: World, times: Any) -> dict[str, Floats]:
    """All that users' code can have an effect on, each under the words for a difference in it."""
    counts = np.array([getattr(w, name) - getattr(start, name) for name in _COUNTS], float)
    seen = {"other counts": counts, "other times": np.sort(np.append(times, w.now))}
    seen |= {f"another a.{name}": place.within(w.memory) for name, place in plan.layout.places.items()}
    return seen | {"another message": np.asarray(w.payload)}


def _difference(wanted: Outcome, got: Outcome, only: str | None = None) -> str | None:
    if isinstance(wanted, Exception) or isinstance(got, Exception):
        return None if isinstance(wanted, Exception) and isinstance(got, Exception) else "an error"
    return next((what for what in wanted if only in (None, what) and not _are_close(wanted[what], got[what])), None)


def _are_close(a: Floats, b: Floats) -> bool:
    if a.shape != b.shape:
        return False
    unequal = a != b
    if not unequal.any():
        return True
    size = np.abs(a).max(initial=0.0, where=np.isfinite(a))
    return np.allclose(a[unequal], b[unequal], rtol=0, atol=_TOLERANCE * size, equal_nan=True)


class _Understudy(SimPyEngine):
    """Plays a few events on its own copy of a world, and makes objects only of the rows that those touch."""

    def __init__(self, plan: Plan, start: World, events: int) -> None:
        self._plan, self._start, self._events = plan, start, events
        self.called: set[str] = set()
        w: Any = snapshots.copy_of(start)
        pending = w.events[: w.pending]
        w.events = pending[np.lexsort((pending["order"], pending["time"]))[: events + 1]]
        super().__init__(plan, w)
        for slot in (*plan.handlers, "draw_tick", "draw_delay", "draw_compute", "compress"):
            if hasattr(w, slot):
                setattr(w, slot, self._noted(slot, getattr(w, slot)))

    def _noted(self, slot: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def noting(*arguments: Any) -> Any:
            self.called.add(slot)
            return function(*arguments)

        return noting

    def listed(self, record: type, table: Any) -> Any:
        return super().listed(record, table) if len(table) < 100 else _Rows(record, table)

    def nudged(self, count: int) -> "_Understudy":
        """Move the variables, messages and gradients by a little more than rounding, both ways in turn."""
        w, random, sign = self.world, np.random.default_rng(count // 2), (-1) ** count

        def noise(numbers: Floats) -> Floats:
            return sign * _NUDGE * random.standard_normal(numbers.shape)

        def blurred(function: Callable[..., Floats]) -> Callable[..., Floats]:
            return lambda *arguments: (g := function(*arguments)) + noise(g) * np.abs(g).max()

        for numbers in map(np.asarray, (w.memory, w.payload)):
            numbers *= 1 + noise(numbers) * (numbers % 1 != 0)  # counters and flags are exact
        w.exact_gradient, w.sampled_gradient = blurred(w.exact_gradient), blurred(w.sampled_gradient)
        return self

    def play(self) -> Outcome:
        try:
            self.advance(self._events)
        except Exception as error:
            return error
        times = [time for time, _, order, _ in self._queue if order > self._start.scheduled]
        return _outcome(self._plan, self.world, self._start, times)


class _Rows(dict[int, Any]):
    def __init__(self, record: type, table: Any) -> None:
        self._record, self._table = record, table

    def __missing__(self, index: int) -> Any:
        return self.setdefault(index, self._record(*self._table[index].tolist()))

    def __len__(self) -> int:
        return len(self._table)
