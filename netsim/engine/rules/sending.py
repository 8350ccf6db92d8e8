"""A message's way from its sender onto a link."""

import math

import numpy as np

from netsim.engine.records import ACK, ACKED, ARRIVE, DATA, KEPT, NONE, NOTICE, TIMEOUT, Link
from netsim.engine.rules.basics import (
    LOST,
    RESENT,
    SENT,
    SENT_ACK,
    clone,
    copy,
    in_use,
    log_message,
    release,
    schedule,
    snap,
)
from netsim.engine.world import World
from netsim.errors import InputError
from netsim.streams import ATTACK, COMPRESSION, DELAY, DUPLICATE, LOSS, NOISE


def post(w: World, slot: int, index: int, kind: int) -> None:
    """Send the message in `slot` over link number `index`."""
    link, message = w.links[index], w.pool.messages[slot]
    link.stamp += 1
    if w.rounds.on:
        if link.stamp != w.nodes[link.source].round:
            raise InputError("A protocol in rounds must send one message per neighbour in on_round, and no more.")
        if not in_use(w, index, link.stamp):
            release(w, slot)
            return
    message.kind = kind
    message.quiet = 1 if kind == NOTICE else 0
    message.link = index
    message.stamp = link.stamp
    message.kept = NONE
    if (w.attacks.on or w.compression.by_links or w.noise.size > 0) and not message.quiet:
        w.rules.distort(w, slot)
    if w.duplication.on and not message.quiet:
        w.random.seek(link.key, DUPLICATE, link.stamp)
        if w.random.uniform() < w.extras[index].duplicate:
            w.totals.duplicated += 1
            w.rules.transmit(w, clone(w, slot, kind))
    if w.rounds.reliable:
        kept = clone(w, slot, KEPT)
        message.kept = kept
        schedule(w, w.rules.transmit(w, slot) + w.extras[index].timeout, TIMEOUT, kept)
    else:
        w.rules.transmit(w, slot)


def distort(w: World, slot: int) -> None:
    """Attack, compress and add noise once, so that a resend repeats the message exactly."""
    link, at = w.links[w.pool.messages[slot].link], slot * w.pool.width
    if w.attacks.on and w.attacks.of_agent[link.source] != NONE:
        w.random.seek(link.key, ATTACK, link.stamp)
        for index in range(w.state.parts):
            part = w.state.variables[index]
            if part.columns:
                vector = np.asarray(w.pool.payload[at + part.start : at + part.start + part.width])
                lie = w.attacks.apply(w, w.attacks.of_agent[link.source], w.pool.messages[slot].link, index, vector)
                copy(vector, 0, lie, 0, part.width)
    if w.compression.by_links:
        w.random.seek(link.key, COMPRESSION, link.stamp)
        for index in range(w.state.parts):
            part = w.state.variables[index]
            if part.width == w.state.dimension and part.columns:
                w.compression.apply(w, 0, np.asarray(w.pool.payload[at + part.start : at + part.start + part.width]))
    if w.noise.size > 0:
        w.random.seek(link.key, NOISE, link.stamp)
        for i in range(w.pool.width):
            w.pool.payload[at + i] += w.noise.size * w.random.normal()


def transmit(w: World, slot: int) -> float:
    """Count a message, and lose it or schedule its arrival. Return the time when it has left."""
    message, totals = w.pool.messages[slot], w.totals
    link = w.links[message.link]
    counted = 1 - message.quiet
    link.sent += counted
    totals.sent += counted
    leaves = w.now
    if message.quiet:
        link.notices += 1
        totals.notices += 1
        if message.kind != ACK:
            leaves = max(leaves, w.nodes[link.source].busy_until)
    elif message.kind != ACK:
        floats, size = w.pool.message_floats, w.pool.message_bytes
        link.floats_sent += floats
        link.bytes_sent += size
        totals.floats_sent += floats
        totals.bytes_sent += size
        if w.compute.on or w.bandwidth.on:
            leaves = w.rules.departure(w, message.link)
    message.sent_at = leaves

    arrives = leaves
    if w.delay.on:
        delay = w.rules.delay_of(w, message.link, link.sent + link.notices)
        if not 0 <= delay < math.inf:
            raise InputError("The delay model gave a negative, infinite or NaN duration. Check its sample().")
        arrives += delay
    if w.clocks.instants:
        arrives = max(w.now, snap(w, arrives))
    if w.clocks.simultaneous and arrives == w.now:
        arrives = math.nextafter(arrives, math.inf)
    in_order = w.fifo.on and message.kind != ACK
    if in_order:
        arrives = max(arrives, link.last_arrival)
    if w.log.room:
        again = message.kept != NONE and w.pool.messages[message.kept].kept != NONE
        kind = SENT_ACK if message.kind == ACK else RESENT if again else SENT
        log_message(w, kind, slot, arrives)

    if (w.loss.on and is_lost(w, message.link)) or link.down:
        link.dropped += counted
        totals.dropped += counted
        if w.log.room:
            log_message(w, LOST, slot, arrives)
        release(w, slot)
    else:
        if in_order:
            link.last_arrival = arrives
        if w.pool.shortcut and lies_unread(w, link, arrives):
            link.written = message.stamp
        totals.in_flight += counted
        schedule(w, arrives, ARRIVE, slot)
    return leaves


def delay_of(w: World, index: int, count: int) -> float:
    """That of message number `count` on this link."""
    w.random.seek(w.links[index].key, DELAY, count)
    return w.delay.draw(w, index)


def lies_unread(w: World, link: Link, arrives: float) -> bool:
    """Whether no handler of the receiver can run until the message that is being sent has arrived."""
    node = w.nodes[link.target]
    return not node.fresh and (node.round == link.stamp if w.rounds.on else arrives < node.tick)


def departure(w: World, index: int) -> float:
    """A message waits for its sender's computation, then for the uplink, then for the link."""
    node = w.nodes[w.links[index].source]
    leaves = max(w.now, node.busy_until)
    if node.uplink < math.inf:
        leaves = node.uplink_free_at = max(leaves, node.uplink_free_at) + w.pool.message_bytes / node.uplink
    if w.bandwidth.on and w.extras[index].bandwidth < math.inf:
        extra = w.extras[index]
        leaves = extra.free_at = max(leaves, extra.free_at) + w.pool.message_bytes / extra.bandwidth
    return leaves


def is_lost(w: World, index: int) -> bool:
    link = w.links[index]
    w.random.seek(link.key, LOSS, link.sent + link.notices)
    if not w.loss.bursty:
        return w.random.uniform() < link.good_loss
    extra = w.extras[index]
    if w.random.uniform() < (extra.to_good if extra.bad else extra.to_bad):
        extra.bad = 1 - extra.bad
    return w.random.uniform() < (extra.bad_loss if extra.bad else link.good_loss)


def time_out(w: World, kept: int) -> None:
    """Send a message of a round again, unless it has been acknowledged."""
    message = w.pool.messages[kept]
    if message.kind == ACKED:
        release(w, kept)
        return
    link = w.links[message.link]
    sender_down = w.nodes[link.source].down
    cut_off = sender_down or link.down or w.links[link.reverse].down or w.nodes[link.target].down
    # An outage that may yet end deserves far more patience than plain loss.
    w.queue.idle += 1e-3 if cut_off and (w.faults.pending or w.faults.disturbed) else 1.0
    left = w.now
    if not sender_down:
        w.totals.resent += 1 - message.quiet
        message.kept = kept  # which also marks it as resent, for the log
        left = w.rules.transmit(w, clone(w, kept, DATA))
    schedule(w, left + w.extras[message.link].timeout, TIMEOUT, kept)
