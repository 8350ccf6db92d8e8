"""The event queue, the message pool and the log. The compiled engine has its own form of some of these."""

import numpy as np

from netsim.arrays import Floats
from netsim.engine.records import NONE, RANK, UNUSED, Link
from netsim.engine.world import World
from netsim.errors import InputError

LOG_COLUMNS = ("time", "kind", "agent", "peer", "stamp", "start", "end", "error", "x0", "x1")
LOG_WIDTH = len(LOG_COLUMNS)
LOG_KINDS = (
    *("wake", "handle", "round_end", "send", "resend", "ack", "lose"),
    *("deliver", "deliver_ack", "stale", "drop", "crash", "recover", "cut", "heal", "start", "timer"),
)
WOKE, HANDLED, ENDED_ROUND, SENT, RESENT, SENT_ACK, LOST = range(7)
DELIVERED, DELIVERED_ACK, STALE, DROPPED, CRASHED, RECOVERED, CUT, HEALED, STARTED, RANG = range(7, 17)


def schedule(w: World, time: float, kind: int, target: int) -> None:
    queue = w.queue
    queue.pending += 1
    queue.scheduled += 1
    queue.enqueue(time, RANK[kind], queue.scheduled, kind, target)


def copy(destination: Floats, to: int, source: Floats, start: int, count: int) -> None:
    destination[to : to + count] = source[start : start + count]


def squared_distance(a: Floats, b: Floats) -> float:
    difference = np.subtract(a, b)
    return difference.dot(difference)


def snap(w: World, time: float) -> float:
    """With regular clocks ties matter, so 0.1 + 0.2 must be the same instant as 3 * 0.1."""
    count = time * w.clocks.instants
    return (count + 0.5) // 1 / w.clocks.instants if 0 < count < 2.0**51 else time


def allocate(w: World) -> int:
    pool = w.pool
    slot = pool.first_free
    if slot == NONE:
        raise InputError("A handler sent too many messages at once. Send at most four per neighbour.")
    pool.first_free = pool.messages[slot].next
    pool.free -= 1
    return slot


def release(w: World, slot: int) -> None:
    pool = w.pool
    message = pool.messages[slot]
    message.kind = UNUSED
    message.next = pool.first_free
    pool.first_free = slot
    pool.free += 1


def clone(w: World, slot: int, kind: int) -> int:
    pool, twin = w.pool, allocate(w)
    original, message = pool.messages[slot], pool.messages[twin]
    message.kind = kind
    message.link = original.link
    message.stamp = original.stamp
    message.kept = original.kept
    message.quiet = original.quiet
    copy(pool.payload, twin * pool.width, pool.payload, slot * pool.width, pool.width)
    return twin


def unpack(w: World, slot: int, link: Link) -> None:
    """Move a message into the inbox, unless it or a newer one took the shortcut there."""
    pool = w.pool
    if pool.messages[slot].stamp > link.written:
        state, at = w.state, slot * pool.width
        for index in range(state.parts):
            part = state.variables[index]
            copy(state.memory, part.offset + link.row * part.width, pool.payload, at + part.start, part.width)
    release(w, slot)


def in_use(w: World, link: int, round: int) -> bool:
    """Whether the link is in that round's graph."""
    cycle = w.rounds.cycle
    return cycle == 0 or w.rounds.schedule[link * cycle + (round - 1) % cycle] != 0


def log(w: World, kind: int, agent: int, peer: int, stamp: int, start: float, end: float) -> None:
    """Callers check `w.log.room` first, which spares the call when nothing is logged."""
    entries, at = w.log.entries, w.log.count * LOG_WIDTH
    first = w.state.variables[w.state.parts].offset + agent * w.state.dimension
    x = w.state.memory[first : first + w.state.dimension]
    entries[at] = w.now
    entries[at + 1] = kind
    entries[at + 2] = agent
    entries[at + 3] = peer
    entries[at + 4] = stamp
    entries[at + 5] = start
    entries[at + 6] = end
    entries[at + 7] = squared_distance(x, w.log.optimum)
    entries[at + 8] = x[0]
    entries[at + 9] = x[1] if len(x) > 1 else 0.0
    w.log.count += 1
    w.log.room -= 1


def log_message(w: World, kind: int, slot: int, end: float) -> None:
    message = w.pool.messages[slot]
    link = w.links[message.link]
    if not message.quiet:
        w.rules.log(w, kind, link.source, link.target, message.stamp, message.sent_at, end)
