"""Two neighbours averaging their x, safely under any delay.

One adds what the other subtracts, so the sum is kept. Corrections that overlap would all answer an old x, and together
overshoot. So an agent waits for the reply to its offer, and meanwhile sets half of itself aside for it: it counts as
two halves, one worth the x that it offered and one worth the rest, 2x - offered. It answers other offers from the free
half, so nobody waits for an agent that is waiting. Every move then averages halves, and their spread cannot grow.
"""

from typing import Any

import numpy as np

from netsim import Agent, Byzantine, Setup
from netsim.arrays import Floats
from protocols.core.gossip import gradients_take_time

_ROUND_TRIPS = 3
_INSTANT = 1e-6  # of a wake-up period: offers cross even without delay, if a clock wakes agents together


def exchange(lab: Setup) -> dict[str, Any]:
    waiting = {"offered": lab.vectors(), "unanswered": 0, "waits_until": 0, "patience": lab.per_link(_patience(lab))}
    return {"received": lab.inbox()} | waiting


def _patience(lab: Setup) -> Floats:
    """How long to wait for a reply over each link, before taking it for lost."""
    network, reverse = lab.network, np.lexsort((lab.source, lab.target))
    seconds = _ROUND_TRIPS * (lab.delay + lab.delay[reverse])
    loses = (lab.delivery < 1).any() or any(not isinstance(fault, Byzantine) for fault in network.faults)
    if not (loses and np.array_equal(network.uplink, np.inf)):
        # A message may queue at either end behind one for each neighbour. Where many are lost, allowing for that
        # would waste most of the time, unless a shared uplink makes the queue certain.
        seconds = seconds * (1 + np.maximum(lab.degree[lab.source], lab.degree[lab.target]))
    if network.stragglers and gradients_take_time(lab):
        seconds = seconds * network.stragglers.slowdown  # lab.delay counts a gradient at full speed
    return seconds + _INSTANT / lab.rates.max()


def offer(a: Agent) -> None:
    """Send x to one random neighbour, unless the last offer is still open."""
    if a.degree and a.now >= a.waits_until:
        j = a.pick(a.degree)
        a.offered = a.x
        a.unanswered += 1
        a.waits_until = a.now + a.patience[j]
        a.send(j, a.x)


def meet_halfway(a: Agent, j: int) -> None:
    """Average with the half that neighbour j set aside, and tell it how far x moved."""
    delta = (a.received[j] - a.x) / 2
    if a.now < a.waits_until:  # only the free half, 2x - offered, takes part
        delta = (a.received[j] + a.offered - 2 * a.x) / 4
    a.x = a.x + delta
    a.reply(j, delta)


def settle(a: Agent, j: int) -> None:
    """Give up what the neighbour took."""
    a.x = a.x - a.received[j]
    a.offered = a.offered - 2 * a.received[j]
    # A reply does not say which offer it answers, so the wait ends early only when none is missing.
    a.unanswered = max(a.unanswered - 1, 0.0)
    if a.unanswered == 0:
        a.waits_until = 0.0
