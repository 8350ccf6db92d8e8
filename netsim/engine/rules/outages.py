"""Agents and links going down and coming back. Outages nest: what two hold down needs both to end."""

import math

from netsim.engine.records import FAIL, NONE, OF_AGENT, OF_LINK, REPAIR, TIMER
from netsim.engine.rules.agents import append, arm
from netsim.engine.rules.basics import CRASHED, CUT, HEALED, RECOVERED, copy, release, schedule
from netsim.engine.world import World
from netsim.streams import FAULT


def plan(w: World, index: int, kind: int, wait: float) -> None:
    failure = w.faults.failures[index]
    if wait < math.inf:
        if failure.random:
            failure.count += 1
            w.random.seek(failure.key, FAULT, failure.count)
            wait *= w.random.exponential()
        w.faults.pending += 1
        schedule(w, w.now + wait, kind, index)


def toggle(w: World, index: int, kind: int) -> None:
    """Begin or end an outage, and plan its next turn."""
    failure = w.faults.failures[index]
    w.faults.pending -= 1
    w.queue.idle += 1e-3
    if failure.agent == NONE:
        switch_link(w, failure.link, 1 if kind == FAIL else -1, failure.both_ways)
    elif kind == FAIL:
        crash(w, failure.agent, int(failure.down == math.inf))
    else:
        recover(w, failure.agent, failure.forget)
    w.rules.plan(w, index, REPAIR if kind == FAIL else FAIL, failure.down if kind == FAIL else failure.up)


def switch_link(w: World, index: int, change: int, both_ways: int) -> None:
    link = w.links[index]
    link.down += change
    if both_ways:
        w.links[link.reverse].down += change
    if w.log.room and link.down == max(change, 0):
        w.rules.log(w, CUT if change > 0 else HEALED, link.source, link.target, both_ways, w.now, w.now)


def crash(w: World, n: int, for_good: int) -> None:
    node = w.nodes[n]
    node.down += 1
    if for_good:
        w.faults.gone[n] = 1
    slot, node.first_waiting = node.first_waiting, NONE
    while slot != NONE:  # its waiting messages are lost, and its timers wait for it
        following = w.pool.messages[slot].next
        if w.pool.messages[slot].kind == TIMER:
            append(w, slot, n)
        else:
            release(w, slot)
        slot = following
    if w.log.room and node.down == 1:
        w.rules.log(w, CRASHED, n, NONE, 0, w.now, w.now)


def recover(w: World, n: int, forget: int) -> None:
    node = w.nodes[n]
    node.down -= 1
    if forget:
        node.fresh = w.handlers.starts
        node.life += 1
        for variable in w.state.variables:
            if variable.scope == OF_AGENT:
                first, count = n, 1
            elif variable.scope == OF_LINK:
                first, count = node.first_link, node.degree
            else:
                first, count = node.first_row, node.in_degree
            at = variable.offset + first * variable.width
            copy(w.state.memory, at, w.state.initial_memory, at, count * variable.width)
    if w.log.room and node.down == 0:
        w.rules.log(w, RECOVERED, n, NONE, forget, w.now, w.now)
    w.rules.resume(w, n)
    arm(w, n)
