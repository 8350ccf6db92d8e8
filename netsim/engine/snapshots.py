"""Copies of a world at rest, for trying events on and for going back to."""

import copy

from netsim.engine.world import SCALARS, World
from netsim.streams import Random

# The arrays that events write to. The log is left out: it only grows, and `logged` says how far.
_CHANGING = ("nodes", "links", "failures", "gone", "messages", "payload", "events", "memory")
LIMITS = [name for name in SCALARS if name.startswith("stop_") or name == "last_round"]


def size_of(w: World) -> int:
    """The bytes that a copy takes."""
    return sum(getattr(w, name).nbytes for name in _CHANGING)


def handled(w: World) -> int:
    """How many events have happened."""
    return w.scheduled - w.pending


def copy_of(w: World) -> World:
    twin = copy.copy(w)
    twin.random = Random()
    for name in _CHANGING:
        setattr(twin, name, getattr(w, name).copy())
    return twin


def rewind(w: World, earlier: World) -> None:
    """Go back to a copy that was made since the pool last grew. The limits stay as they are."""
    for name in _CHANGING:
        getattr(w, name)[...] = getattr(earlier, name)
    for name in SCALARS.keys() - LIMITS:
        setattr(w, name, getattr(earlier, name))
