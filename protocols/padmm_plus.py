"""Distributed PADMM+: Wen, Tang and Peng (2016), reconstructed from the paper's prose."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.primal_dual import Inertial, inertial_step


@dataclass(frozen=True)
class PADMMPlus(Inertial):
    """Distributed preconditioned ADMM+: the step of `PDAPDS`, with its parameters, taken in rounds."""

    name = "padmm+"
    proximal = True
    private_terms = True
    tolerates = ()

    def setup(self, lab: Setup) -> dict[str, Any]:
        return self.inertial_variables(lab) | {"w_j": lab.inbox(lab.problem.start)}

    @staticmethod
    def on_round(a: Agent) -> None:
        inertial_step(a, a.w_j, -a.u)
        a.broadcast(a.w)
