"""Aug-DGM, or ATC-DIGing: Xu, Zhu, Soh and Xie (2015); Nedić, Olshevsky, Shi and Uribe (2017)."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.tracking import Tracking, track


@dataclass(frozen=True)
class ATCTracking(Tracking):
    """Adapt-then-combine gradient tracking. An iteration takes two rounds: one mixes x, the next y.

    Args:
        step: Below 2 / max L_n, and with a least eigenvalue λ < -1/3 of the weights, (1 + λ)² / (2 λ² max L_n).
            By default 0.9 of that, or less where agreeing is the slower part.
        lazy: As in `GradientTracking`.
    """

    name = "atc-tracking"

    def setup(self, lab: Setup) -> dict[str, Any]:
        return self.tracking_variables(lab) | {"received": lab.inbox()}

    def step_bound(self, least: float) -> float:
        return 2 if least >= -1 / 3 else (1 + least) ** 2 / (2 * least**2)

    @staticmethod
    def on_round(a: Agent) -> None:
        if a.round == 1 or a.round % 2 == 0:
            track(a, a.gradient(a.x))
        if a.round % 2:
            a.broadcast(a.x - a.step * a.y)
        else:
            a.broadcast(a.y)

    @staticmethod
    def on_round_end(a: Agent) -> None:
        if a.round % 2:
            a.x = a.mix(a.weights, a.x - a.step * a.y, a.received)
        else:
            a.y = a.mix(a.weights, a.y, a.received)
