"""The rules that are called through the world, as `w.rules.name(w, ...)`, and which runs can call each."""

from collections.abc import Callable
from typing import Any

from netsim.engine.rules import agents, basics, early, outages, receiving, sending, work
from netsim.engine.world import World


def rules_apart(w: World) -> dict[Callable[..., Any], bool]:
    """Each is compiled once, however many call it, and not at all for a run that cannot."""
    handlers, has_failures = w.handlers, len(w.faults.failures) > 0
    return {
        early.deliver_early: bool(w.pool.delivers_early),
        sending.post: True,
        sending.transmit: True,
        sending.delay_of: bool(w.delay.on),
        sending.departure: bool(w.compute.on or w.bandwidth.on),
        work.gradient: True,
        work.estimate: bool(w.cost.batch),
        work.prox: bool(w.cost.has_prox),
        work.bill: True,
        work.keep_busy: bool(w.compute.on),
        agents.start: bool(handlers.starts),
        agents.ring: bool(handlers.timed),
        agents.resume: bool(w.rounds.on or handlers.reactive or handlers.starts or handlers.timed or has_failures),
        receiving.park: bool(w.rounds.on),
        sending.time_out: bool(w.rounds.reliable),
        sending.distort: bool(w.attacks.on or w.compression.by_links or w.noise.size > 0),
        outages.plan: has_failures,
        outages.toggle: has_failures,
        basics.log: w.log.room > 0,
    }
