"""ABG, as Bianchi, Hachem and Iutzeler (2016) run it."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.broadcasts import say
from protocols.core.gossip import DecayingStep, descent, received_rates
from protocols.core.mixing import ignore_weights


@dataclass(frozen=True)
class ABG(DecayingStep):
    """Asynchronous broadcast gradient: a waking agent broadcasts; each receiver averages, then descends.

    `step` and `decay` are as in `DGD`. With `debias`, agents that compute or are heard more often take smaller
    steps, so that all costs weigh the same on an irregular graph, with unequal clocks or with unequal losses.
    """

    debias: bool = True

    name = "abg"
    proximal = True
    private_terms = True
    # Duplicates and outages change who hears whom in ways that debiasing does not foresee.
    tolerates = ("delay", "loss", "stragglers", "minibatches")

    def setup(self, lab: Setup) -> dict[str, Any]:
        ignore_weights(self, lab)
        rates = received_rates(lab, lab.rates[lab.source])
        steps = self.debiased(lab, rates, say(lab)) if self.debias else self.descent_variables(lab)
        return steps | {"x_j": lab.inbox()}

    @staticmethod
    def on_wake(a: Agent) -> None:
        a.broadcast(a.x)
        if a.degree == 0:
            a.x = descent(a)

    @staticmethod
    def on_message(a: Agent, j: int) -> None:
        a.x = (a.x + a.x_j[j]) / 2
        a.x = descent(a)
