"""Exact diffusion: Yuan, Ying, Zhao and Sayed (2019), with the prox of Alghunaim, Ryu, Yuan and Sayed (2021)."""

from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from protocols.core.diffusion import adapt, diffusion_variables
from protocols.core.mixing import metropolis, spectrum
from protocols.core.steps import ConstantStep


@dataclass(frozen=True)
class ExactDiffusion(ConstantStep):
    """Adapt, correct, then combine with the lazy Metropolis weights.

    Args:
        step: Below 2 / max L_n. By default 0.9 of that, or less where agreeing is the slower part.
    """

    name = "exact-diffusion"
    proximal = True

    def setup(self, lab: Setup) -> dict[str, Any]:
        weights = metropolis(lab, lazy=True)
        step = self.chosen_step(lab, 2, spectrum(lab, weights)[1])
        return {"step": step, "weights": lab.per_link(weights)} | diffusion_variables(lab)

    @staticmethod
    def on_round(a: Agent) -> None:
        a.phi = a.z + adapt(a)
        a.broadcast(a.phi)

    @staticmethod
    def on_round_end(a: Agent) -> None:
        a.z = a.mix(a.weights, a.phi, a.phi_j)
        a.x = a.prox(a.z, a.step)
