"""SimPy's queue, with events at exact times and in the lab's order. No other module touches SimPy's internals.

Its documented ways in fall short twice. `schedule` takes a delay, and now + (time - now) is not always time. And an
event can be made to succeed only for the present moment, at a priority of SimPy's choosing.
"""

import heapq
from collections.abc import Callable
from typing import Any

import simpy

# Users' processes have SimPy's priorities 0 and 1, so at equal times they act first.
_FIRST_PRIORITY = 2


class Happening(simpy.Event):
    """One of the lab's events. Like a timeout, it has succeeded from the start."""

    _ok = True

    def __init__(self, callbacks: Any, kind: int, target: int) -> None:
        self.callbacks, self.kind, self.target = callbacks, kind, target


class ExactQueue(simpy.Environment):
    """`step` passes each of the lab's events to `handle`."""

    def __init__(self, now: float, handle: Callable[[Happening], None]) -> None:
        super().__init__(initial_time=now)
        self._heap: list[Any] = self._queue
        self._callbacks = (handle,)

    def put(self, time: float, rank: int, count: int, kind: int, target: int) -> None:
        """Events are ordered by time, then rank, then count."""
        heapq.heappush(self._heap, (time, _FIRST_PRIORITY + rank, count, Happening(self._callbacks, kind, target)))

    def pending(self) -> list[tuple[float, int, int, int, int]]:
        """The lab's events in order, as they were `put`."""
        ours = sorted(entry for entry in self._heap if type(entry[3]) is Happening)
        return [(time, priority - _FIRST_PRIORITY, count, e.kind, e.target) for time, priority, count, e in ours]

    def pass_time(self, time: float) -> None:
        """Move `now` on to a time before the next event."""
        if self.now < time < self.peek():
            heapq.heappush(self._heap, (time, 0, 0, Happening((), 0, 0)))
            self.step()
