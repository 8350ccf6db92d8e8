"""Growing the pool of messages, up to the network's backlog limit."""

import numpy as np

from netsim.engine.records import Event, Message, dtype_of, table
from netsim.engine.world import World
from netsim.errors import InputError
from netsim.support import memory

_REMEDY = "Shorten the delays or the computing time, raise the bandwidth, or slow the clocks"


def slot_bytes(width: int) -> int:
    return 8 * width + dtype_of(Message).itemsize + dtype_of(Event).itemsize


def default_backlog(width: int, links: int) -> int:
    return max(min(1_000_000, 10**9 // slot_bytes(width)), 20 * links)


def grow(w: World, backlog: int) -> None:
    """Make room for the next event. The world must be at rest."""
    size = len(w.pool.messages)
    held = size - w.pool.free
    if held > backlog:
        raise InputError(
            f"At time {w.now:.4g} the backlog of messages in flight or waiting passed its limit of {backlog:,}: "
            f"they are sent faster than they are handled. {_REMEDY}; or raise Network(backlog=...)."
        )
    new_size = min(max(2 * size, size + w.pool.reserve), backlog + w.pool.reserve)
    memory.require(new_size * slot_bytes(w.pool.width), f"A backlog of {new_size:,} messages", f"{_REMEDY}.")
    added = table(Message, new_size - size, next=np.arange(size + 1, new_size + 1))
    added["next"][-1] = w.pool.first_free
    w.pool.first_free, w.pool.free = size, w.pool.free + new_size - size
    w.pool.messages = np.concatenate([w.pool.messages, added])  # type: ignore[assignment]
    payload = np.zeros(new_size * w.pool.width)  # untouched pages cost nothing
    payload[: len(w.pool.payload)] = w.pool.payload
    w.pool.payload = payload
    # A message has at most one pending event, an agent two and an outage one.
    room = new_size + 2 * len(w.nodes) + len(w.faults.failures) + 8
    w.queue.events = np.concatenate([w.queue.events, table(Event, room - len(w.queue.events))])  # type: ignore[assignment]
