"""Refusing work that cannot fit in memory, before it starts, and sparing Python's own housekeeping."""

import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path

import psutil

from netsim.errors import InputError

_ALWAYS_FITS, _MANY_OBJECTS = 2**26, 100_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available() -> int:
    """Bytes that this process can still take."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available]
    for file in map(Path, _CONTAINER_LIMITS):
        if file.exists() and (text := file.read_text().strip()).isdigit():
            limits.append(int(text) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - used.vms)
    return min(limits)


def require(size: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `size` in bytes does not fit."""
    if size > _ALWAYS_FITS and size > (free := available()):
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )


@contextlib.contextmanager
def no_garbage_collection() -> Iterator[None]:
    """For work that makes millions of objects, since searching them for cycles can take half of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()  # which with the next line makes them old, and spares two more searches
                gc.unfreeze()
            gc.enable()
