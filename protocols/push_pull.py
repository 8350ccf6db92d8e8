"""Push-pull: Pu, Shi, Xu and Nedić (2021)."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.directed import pulling, pushing, tracking_step
from protocols.core.steps import ConstantStep
from protocols.core.tracking import track, trackers


@dataclass(frozen=True)
class PushPull(ConstantStep):
    """Gradient tracking over one-way links: agents push shares of y, and take the mean of the x that they hear.

    Args:
        step: By default an estimate of a stable one, from a linear model of the run.
    """

    name = "push-pull"
    directed = True

    def setup(self, lab: Setup) -> dict[str, Any]:
        step = self.given_step(lab, 2) or tracking_step(lab, pulling(lab), pushing(lab))
        return {"step": step, "v": lab.vectors(), "v_j": lab.inbox(), "y_j": lab.inbox()} | trackers(lab)

    @staticmethod
    def on_round(a: Agent) -> None:
        track(a, a.gradient(a.x))
        a.v, a.y = a.x - a.step * a.y, a.y / (a.degree + 1)
        a.broadcast(a.v, a.y)

    @staticmethod
    def on_round_end(a: Agent) -> None:
        a.x = (a.v + a.sum(a.v_j)) / (a.in_degree + 1)
        a.y = a.y + a.sum(a.y_j)
