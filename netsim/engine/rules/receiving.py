"""What becomes of a message when it arrives."""

from netsim.engine.records import ACK, ACKED, KEPT, NONE, Link
from netsim.engine.rules.agents import line_up
from netsim.engine.rules.basics import (
    DELIVERED,
    DELIVERED_ACK,
    DROPPED,
    STALE,
    allocate,
    log_message,
    release,
    unpack,
)
from netsim.engine.world import World


def arrive(w: World, slot: int) -> None:
    message = w.pool.messages[slot]
    link = w.links[message.link]
    counted = 1 - message.quiet
    w.totals.in_flight -= counted
    if not w.pool.shortcut and (link.down or w.nodes[link.target].down):  # with the shortcut nothing fails
        link.dropped += counted
        w.totals.dropped += counted
        if w.log.room:
            log_message(w, DROPPED, slot, w.now)
        release(w, slot)
        return
    link.delivered += counted
    w.totals.delivered += counted
    if w.log.room:
        log_message(w, DELIVERED_ACK if message.kind == ACK else DELIVERED, slot, w.now)
    if message.kind == ACK:
        take_acknowledgement(w, slot, link)
    elif w.rounds.on:
        w.rules.park(w, slot)
    elif w.handlers.reactive:
        line_up(w, slot, link.target)
    elif message.stamp > link.latest:
        link.latest = message.stamp
        unpack(w, slot, link)
    else:
        discard(w, slot, link)


def discard(w: World, slot: int, link: Link) -> None:
    counted = 1 - w.pool.messages[slot].quiet
    link.stale += counted
    w.totals.stale += counted
    if w.log.room:
        log_message(w, STALE, slot, w.now)
    release(w, slot)


def park(w: World, slot: int) -> None:
    """Hold a message until its round ends, in order of round and without repeats."""
    messages = w.pool.messages
    message = messages[slot]
    link = w.links[message.link]
    node = w.nodes[link.target]
    if message.kept != NONE:
        acknowledge(w, slot, link)
    before, after, stamp = NONE, link.parked, message.stamp
    while after != NONE and messages[after].stamp < stamp:
        before, after = after, messages[after].next
    if stamp <= node.completed or (after != NONE and messages[after].stamp == stamp):
        discard(w, slot, link)
        return
    message.next = after
    if before == NONE:
        link.parked = slot
    else:
        messages[before].next = slot
    if stamp == node.completed + 1:
        node.missing -= 1
        if node.missing == 0:
            w.rules.resume(w, link.target)


def acknowledge(w: World, slot: int, link: Link) -> None:
    receipt = allocate(w)
    ack, message = w.pool.messages[receipt], w.pool.messages[slot]
    ack.kind = ACK
    ack.link = link.reverse
    ack.stamp = message.stamp
    ack.kept = message.kept
    ack.quiet = message.quiet
    w.totals.acks += 1 - ack.quiet
    w.rules.transmit(w, receipt)


def take_acknowledgement(w: World, slot: int, link: Link) -> None:
    ack = w.pool.messages[slot]
    kept = w.pool.messages[ack.kept]
    # A late acknowledgement may point at a slot that has since been put to another use.
    if kept.kind == KEPT and kept.link == link.reverse and kept.stamp == ack.stamp:
        kept.kind = ACKED
    release(w, slot)
