"""The local update of the methods with a decaying step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim import Agent, Delay, Protocol, Setup
from netsim.arrays import Floats, Values
from netsim.errors import number, warn


def next_step(a: Agent) -> float:
    """step / k^decay, at the agent's k-th gradient, within the bounds that `debiased` explains."""
    a.k += 1
    step, shrink = a.step, a.k**a.decay
    if a.pace > 0:
        step = step * ((1 + a.pace * a.now) / (1 + a.k)) ** (1 - a.decay)
    return min(step / shrink, max(a.longest / shrink, a.stable))


def descent(a: Agent) -> Floats:
    """Where a proximal gradient step on f_n + g_n leads from x."""
    size = next_step(a)
    return a.prox(a.x - size * a.gradient(a.x), size)


@dataclass(frozen=True)
class DecayingStep(Protocol):
    step: float | None = None
    decay: float = 0.75

    limit = "slow"

    def __post_init__(self) -> None:
        if self.step is not None:
            number("step", self.step, 0, strict=True)
        number("decay", self.decay, 0)

    def tunable(self, lab: Setup) -> dict[str, float]:
        return {"step": float(self.step or self.default_step(lab))}

    def default_step(self, lab: Setup) -> float:
        return 1 / lab.problem.lipschitz.max()

    def descent_variables(self, lab: Setup) -> dict[str, Any]:
        """What `descent` needs."""
        L = lab.problem.lipschitz.max()
        step = self.step or self.default_step(lab)
        if not 0.5 < self.decay <= 1:
            unstable = f", and a step above 2/L = {2 / L:.4g} may diverge" if step > 2 / L else ""
            warn(
                f"decay = {self.decay:g} is outside the proven range 0.5 < decay <= 1: "
                f"the run may stop short of the optimum{unstable}."
            )
        return {"step": step, "decay": self.decay, "k": 0, "pace": 0, "longest": np.inf, "stable": 1 / L}

    def debiased(self, lab: Setup, rates: Floats, say: Values = 1.0, *, paced: bool = False) -> dict[str, Any]:
        """The same, with steps that make all costs weigh alike, given each agent's gradients per second and its say.

        Where that more than doubles a step, it is held to the stable 1 / L until it has decayed so far. If `paced`,
        the rates are only a forecast, and an agent that finds itself behind lengthens its steps to match.
        """
        variables = self.descent_variables(lab)
        if not rates.all():
            return variables
        plain = variables["step"]
        step = plain * (rates.mean() / rates) ** (1 - self.decay) / say
        return variables | {"step": step, "longest": 2 * plain, "pace": rates if paced else 0}


def received_rates(lab: Setup, sent_per_link: Floats) -> Floats:
    """How many messages reach each agent per second."""
    return np.bincount(lab.target, sent_per_link * lab.delivery, lab.agents).astype(float)


def gradients_take_time(lab: Setup) -> bool:
    return isinstance(lab.network.compute, Delay) or bool(np.any(lab.network.compute))
