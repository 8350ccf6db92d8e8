"""Ratio consensus with running sums: Hadjicostis, Vaidya and Domínguez-García (2016)."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.averaging import Averages, own_values
from protocols.core.mixing import ignore_weights

_RESERVE = 1e-4  # an agent that hears nothing keeps this weight, or rounding in the totals would swamp its ratio


@dataclass(frozen=True)
class RobustPushSum(Averages):
    """Push-sum with running sums: messages carry all that was ever given, so the next one makes up for a loss."""

    name = "robust-push-sum"
    directed = True
    tolerates = ("delay", "loss", "duplicates", "stragglers", "churn")

    def setup(self, lab: Setup) -> dict[str, Any]:
        ignore_weights(self, lab)
        values = own_values(lab)
        totals = {"s_given": lab.vectors(), "w_given": 0, "s_taken": lab.vectors(), "w_taken": 0}
        return {"x": values, "s": values, "w": 1, "s_j": lab.inbox(), "w_j": lab.inbox(scalar=True)} | totals

    @staticmethod
    def on_wake(a: Agent) -> None:
        s_in, w_in = a.sum(a.s_j), a.sum(a.w_j)
        a.s, a.w = a.s + (s_in - a.s_taken), a.w + (w_in - a.w_taken)
        a.s_taken, a.w_taken = s_in, w_in
        a.x = a.s / a.w
        if a.w > _RESERVE:
            a.s, a.w = a.s / (a.degree + 1), a.w / (a.degree + 1)
            a.s_given, a.w_given = a.s_given + a.s, a.w_given + a.w
        a.broadcast(a.s_given, a.w_given)
