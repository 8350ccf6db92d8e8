"""Push-DIGing: Nedić, Olshevsky and Shi (2017)."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.directed import masses, pushing, tracking_step
from protocols.core.steps import ConstantStep
from protocols.core.tracking import track, trackers


@dataclass(frozen=True)
class PushDIGing(ConstantStep):
    """Gradient tracking over one-way links: agents push shares of u, v and y, and estimate x = u / v.

    Args:
        step: By default an estimate of a stable one, from a linear model of the run.
    """

    name = "push-diging"
    directed = True

    def setup(self, lab: Setup) -> dict[str, Any]:
        step = self.given_step(lab, 2) or _default_step(lab)
        inbox = {"u_j": lab.inbox(), "v_j": lab.inbox(scalar=True), "y_j": lab.inbox()}
        return {"step": step, "u": lab.vectors(lab.problem.start), "v": 1} | trackers(lab) | inbox

    @staticmethod
    def on_round(a: Agent) -> None:
        track(a, a.gradient(a.x))
        shares = a.degree + 1
        a.u, a.v, a.y = (a.u - a.step * a.y) / shares, a.v / shares, a.y / shares
        a.broadcast(a.u, a.v, a.y)

    @staticmethod
    def on_round_end(a: Agent) -> None:
        a.u, a.v, a.y = a.u + a.sum(a.u_j), a.v + a.sum(a.v_j), a.y + a.sum(a.y_j)
        a.x = a.u / a.v


def _default_step(lab: Setup) -> float:
    """Once v has settled, x mixes by a row-stochastic matrix and descends along y / v."""
    C = pushing(lab)
    v = masses(C)[1]
    return tracking_step(lab, C * v / v[:, None], C, 1 / v)
