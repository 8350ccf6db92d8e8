"""One token on a random walk, which links can neither lose nor double.

The token carries the number of its hop, so a repeat is known by a number that is not new. Where messages can be
lost, the receiver sends each back as a receipt, and the sender repeats the token until it has one.
"""

from typing import Any

import numpy as np

from netsim import Agent, Setup
from netsim.arrays import Floats
from netsim.errors import warn
from protocols.core.exchanges import Links


def token_variables(lab: Setup, first: Floats) -> dict[str, Any]:
    """Agent 0 begins with the token, whose value is `first`."""
    links = Links.of(lab)
    if not lab.delivery.all() or any(outage.down == np.inf for outage in lab.network.wiring.outages):
        warn("An agent or a link of this network fails for good. Once the token is sent that way, all work stops.")
    state = {"token": lab.vectors(first), "holds": np.arange(lab.agents) == 0, "hop": 0, "sent_to": 0, "due": np.inf}
    receipts = {"receipts": links.unreliable, "patience": lab.per_link(2 * links.trip)}
    return state | receipts | {"token_j": lab.inbox(), "hop_j": lab.inbox(scalar=True)}


def pass_on(a: Agent) -> None:
    if a.degree:
        a.holds, a.hop, a.sent_to = 0, a.hop + 1, a.pick(a.degree)
        _send(a)


def repeat_if_due(a: Agent) -> None:
    if a.now > a.due:
        _send(a)


def _send(a: Agent) -> None:
    j = int(a.sent_to)
    a.send(j, a.token, a.hop)
    if a.receipts:
        a.due = a.now + a.patience[j]


def receive(a: Agent, j: int) -> None:
    if a.receipts:
        a.reply(j, a.token_j[j], a.hop_j[j])
    if np.rint(a.hop_j[j]) > a.hop:  # links may add noise to the number
        a.token, a.hop, a.holds, a.due = a.token_j[j], np.rint(a.hop_j[j]), 1, np.inf


def settle(a: Agent, j: int) -> None:
    if np.rint(a.hop_j[j]) == a.hop:
        a.due = np.inf
