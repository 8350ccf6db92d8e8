"""Copies of a world at rest, for trying events on and for going back to."""

import copy

from netsim.engine.fields import CHANGING, GROUPS, LIMITS, SCALARS, get, put
from netsim.engine.world import World
from netsim.streams import Random

# The log is left out: it only grows, and its `count` says how far.
_COPIED = [path for path in CHANGING if path != "log.entries"]


def size_of(w: World) -> int:
    """The bytes that a copy takes."""
    return sum(get(w, path).nbytes for path in _COPIED)


def handled(w: World) -> int:
    """How many events have happened."""
    return w.queue.scheduled - w.queue.pending


def copy_of(w: World) -> World:
    twin = copy.copy(w)
    twin.random = Random()
    for name in GROUPS:
        setattr(twin, name, copy.copy(getattr(w, name)))
    for path in _COPIED:
        put(twin, path, get(w, path).copy())
    return twin


def rewind(w: World, earlier: World) -> None:
    """Go back to a copy that was made since the pool last grew. The limits stay as they are."""
    for path in _COPIED:
        get(w, path)[...] = get(earlier, path)
    for path in SCALARS.keys() - LIMITS:
        put(w, path, get(earlier, path))
