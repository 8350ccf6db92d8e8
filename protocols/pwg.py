"""PWG, as Bianchi, Hachem and Iutzeler (2016) run it, with an exchange that is safe under delay."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.gossip import DecayingStep, descent, received_rates
from protocols.core.mixing import ignore_weights
from protocols.core.pairs import exchange, meet_halfway, offer, settle


@dataclass(frozen=True)
class PWG(DecayingStep):
    """Pairwise gossip gradient: a waking agent and one random neighbour descend, then average.

    Its parameters are those of `ABG`.
    """

    debias: bool = True

    name = "pwg"
    proximal = True
    private_terms = True
    tolerates = ("delay", "stragglers", "minibatches")

    def setup(self, lab: Setup) -> dict[str, Any]:
        ignore_weights(self, lab)
        rates = lab.rates + received_rates(lab, lab.rates[lab.source] / lab.degree[lab.source])
        # Under delay, neighbours that wait for a reply make fewer offers.
        steps = self.debiased(lab, rates, paced=bool(lab.delay.any())) if self.debias else self.descent_variables(lab)
        return steps | exchange(lab)

    @staticmethod
    def on_wake(a: Agent) -> None:
        a.x = descent(a)
        offer(a)

    @staticmethod
    def on_message(a: Agent, j: int) -> None:
        a.x = descent(a)
        meet_halfway(a, j)

    @staticmethod
    def on_reply(a: Agent, j: int) -> None:
        settle(a, j)
