"""Sparing the slot and the event of a message that is alone on a simple link, and that nobody reads before it is due.

It is counted as delivered when it is sent. That is undone if it is still under way when another follows it or the
engine pauses, so no result shows the difference from `sending`.
"""

from netsim.engine.records import ARRIVE, DATA, NONE
from netsim.engine.rules.basics import allocate, schedule
from netsim.engine.world import World
from netsim.streams import LOSS


def deliver_early(w: World, n: int, first: int, end: int) -> int:
    """Deal with the messages to these neighbours, but for writing them. Stop at one that needs an event: return it."""
    node, totals, now, done = w.nodes[n], w.totals, w.now, 0
    if w.log.room or not totals.turns:
        return first
    leaves = max(now, node.busy_until) if w.compute.on else now
    floats, size = w.pool.message_floats, w.pool.message_bytes
    for index in range(node.first_link + first, node.first_link + end):
        link, arrives = w.links[index], leaves
        if link.last_arrival >= now and link.early:
            settle(w, index)
        count = link.sent + 1
        if link.sent != link.delivered + link.dropped:
            break
        if w.loss.on:
            w.random.seek(link.key, LOSS, count)
            if w.random.uniform() < link.good_loss:
                break
        if w.delay.on:
            arrives += w.rules.delay_of(w, index, count)
        if not now <= arrives < w.nodes[link.target].tick:
            break
        link.stamp = link.written = link.stamp + 1
        link.early = w.queue.scheduled = w.queue.scheduled + 1
        link.last_arrival, link.sent = arrives, count
        link.delivered += 1
        link.floats_sent += floats
        link.bytes_sent += size
        done += 1
    totals.sent += done
    totals.delivered += done
    totals.floats_sent += done * floats
    totals.bytes_sent += done * size
    return first + done


def settle(w: World, index: int) -> None:
    """Give the message its slot and its event after all, unless it has arrived. At a tie, arrivals precede a turn."""
    link = w.links[index]
    if link.last_arrival > w.now or link.early > w.queue.before_turn:
        slot = allocate(w)
        message = w.pool.messages[slot]
        message.kind, message.link, message.stamp, message.kept, message.quiet = DATA, index, link.written, NONE, 0
        link.delivered -= 1
        w.totals.delivered -= 1
        w.totals.in_flight += 1
        scheduled, w.queue.scheduled = w.queue.scheduled, link.early - 1
        schedule(w, link.last_arrival, ARRIVE, slot)
        w.queue.scheduled = scheduled
    link.early = 0


def settle_all(w: World) -> None:
    links, now = w.links, w.now
    for index in range(len(links) if w.pool.delivers_early else 0):
        if links[index].last_arrival >= now and links[index].early:
            settle(w, index)
