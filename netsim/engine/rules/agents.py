"""When an agent's handlers run."""

import math

from netsim.engine.records import CATCH_UP, NONE, REPLY, RESUME, TIMER, WAKE
from netsim.engine.rules.basics import (
    ENDED_ROUND,
    HANDLED,
    RANG,
    STARTED,
    WOKE,
    in_use,
    release,
    schedule,
    snap,
    unpack,
)
from netsim.engine.world import World
from netsim.errors import InputError
from netsim.streams import CLOCK

_TICKS_PER_EVENT = 1000


def arm(w: World, n: int) -> None:
    """Schedule the agent's next wake-up. Ticks that fall while it is busy, waiting or down go unused."""
    node = w.nodes[n]
    if node.armed or node.round > node.completed or node.round >= w.stop.last_round:
        return
    if node.down and not w.clocks.scripted:  # a script stays in the queue, which is how its end is known
        return
    ready = node.busy_until if node.busy_until > w.now else w.now  # Python's max is slow
    skipped = 0
    while node.tick < ready and skipped < _TICKS_PER_EVENT:
        next_tick(w, n)
        skipped += 1
    if node.tick < math.inf:
        node.armed = 1
        time, kind = (w.now, CATCH_UP) if node.tick < ready else (node.tick, WAKE)
        schedule(w, time, kind, n)


def catch_up(w: World, n: int) -> None:
    """Go on skipping ticks. Doing so in events lets a run notice a wait that has no end."""
    w.queue.idle += 1.0
    w.nodes[n].armed = 0
    arm(w, n)


def next_tick(w: World, n: int) -> None:
    node = w.nodes[n]
    node.ticks += 1
    if w.clocks.scripted:
        node.tick = w.clocks.script[w.clocks.script_start[n] + node.ticks - 1]
        return
    w.random.seek(node.key, CLOCK, node.ticks)
    node.clock = w.clocks.draw(w, n, node.ticks, node.clock)
    tick = node.clock * node.slowdown
    if w.clocks.instants:
        tick = snap(w, tick)
    if not tick >= max(node.tick, 0.0):
        raise InputError("The clock went backwards or gave NaN. Its tick() must return a time after `last`.")
    node.tick = tick


def wake(w: World, n: int) -> None:
    node = w.nodes[n]
    node.armed = 0
    next_tick(w, n)
    if not node.down and node.busy_until <= w.now:
        node.wakeups += 1
        w.queue.idle = 0.0
        if w.rounds.on:
            start_round(w, n)
        else:
            w.totals.turns += 1
            w.queue.before_turn = w.queue.scheduled
            w.handlers.on_wake(w, n, NONE)
        if w.log.room:
            w.rules.log(w, WOKE, n, NONE, node.wakeups, w.now, max(w.now, node.busy_until))
        if w.rounds.on and node.missing == 0:
            w.rules.resume(w, n)
    arm(w, n)


def start_round(w: World, n: int) -> None:
    node = w.nodes[n]
    node.round += 1
    w.rounds.leading = max(w.rounds.leading, node.round)
    w.handlers.on_round(w, n, NONE)
    for index in range(node.first_link, node.first_link + node.degree):
        link = w.links[index]
        if not in_use(w, index, node.round):
            link.stamp = node.round
        if link.stamp != node.round:
            raise InputError(
                "A protocol in rounds must send a message to every neighbour in on_round, or call a.stay_silent()."
            )


def line_up(w: World, slot: int, n: int) -> None:
    """Queue a message or a timer for the agent's handler."""
    append(w, slot, n)
    w.rules.resume(w, n)


def append(w: World, slot: int, n: int) -> None:
    node = w.nodes[n]
    w.pool.messages[slot].next = NONE
    if node.first_waiting == NONE:
        node.first_waiting = slot
    else:
        w.pool.messages[node.last_waiting].next = slot
    node.last_waiting = slot


def resume(w: World, n: int) -> None:
    """Do what waits for the agent, if it is free: start, handle its oldest message or timer, or end its round."""
    node = w.nodes[n]
    if node.down or node.resuming:
        return
    if node.busy_until <= w.now:
        if node.fresh:
            w.rules.start(w, n)
        elif node.first_waiting != NONE:
            handle(w, n)
        elif node.round > node.completed and node.missing == 0:
            end_round(w, n)
    if node.fresh or node.first_waiting != NONE or (node.round > node.completed and node.missing == 0):
        node.resuming = 1
        schedule(w, max(w.now, node.busy_until), RESUME, n)


def start(w: World, n: int) -> None:
    node = w.nodes[n]
    node.fresh = 0
    w.handlers.on_start(w, n, NONE)
    if w.log.room:
        w.rules.log(w, STARTED, n, NONE, 0, w.now, max(w.now, node.busy_until))


def ring(w: World, n: int, slot: int) -> None:
    """A timer that was set before the agent lost its memory is lost with it."""
    node, timer = w.nodes[n], w.pool.messages[slot]
    tag, life = timer.stamp, timer.kept
    release(w, slot)
    if life == node.life:
        w.handlers.on_timer(w, n, tag)
        if w.log.room:
            w.rules.log(w, RANG, n, NONE, tag, w.now, max(w.now, node.busy_until))


def handle(w: World, n: int) -> None:
    node = w.nodes[n]
    slot = node.first_waiting
    message = w.pool.messages[slot]
    node.first_waiting = message.next
    w.queue.idle += 1e-2  # messages that only beget messages are no progress
    if message.kind == TIMER:
        w.rules.ring(w, n, slot)
        return
    link, kind, stamp = w.links[message.link], message.kind, message.stamp
    unpack(w, slot, link)
    if kind == REPLY:
        w.handlers.on_reply(w, n, link.row - node.first_row)
    else:
        w.handlers.on_message(w, n, link.row - node.first_row)
    if w.log.room:
        w.rules.log(w, HANDLED, n, link.source, stamp, w.now, max(w.now, node.busy_until))


def end_round(w: World, n: int) -> None:
    """Move this round's messages to the inbox. Each link's parked messages are in order of round."""
    node = w.nodes[n]
    node.completed += 1
    for row in range(node.first_row, node.first_row + node.in_degree):
        index = w.state.link_of_row[row]
        link = w.links[index]
        if in_use(w, index, node.completed):
            slot = link.parked
            message = w.pool.messages[slot]
            link.parked = message.next
            if message.quiet:
                release(w, slot)
            else:
                link.latest = node.completed
                unpack(w, slot, link)
        has_next = link.parked != NONE and w.pool.messages[link.parked].stamp == node.completed + 1
        if not has_next and in_use(w, index, node.completed + 1):
            node.missing += 1
    w.totals.turns += 1
    w.queue.idle = 0.0
    w.handlers.on_round_end(w, n, NONE)
    if w.log.room:
        w.rules.log(w, ENDED_ROUND, n, NONE, node.completed, w.now, max(w.now, node.busy_until))
    arm(w, n)
