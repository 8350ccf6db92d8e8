"""A step that holds for a while and then falls like 1/k, the best order on strongly convex costs."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netsim import Agent, Setup
from netsim.arrays import Floats
from netsim.errors import InputError, number
from protocols.core.gossip import DecayingStep, scheduled_step
from protocols.core.steps import local_convexity


def annealed_step(a: Agent) -> float:
    """step / (1 + (k - 1) / span)^decay, at the agent's k-th turn, or the user's k-th step."""
    a.k += 1
    if hasattr(a, "step_lag"):
        return scheduled_step(a, a.step_lag)
    return a.step / (1 + (a.k - 1) / a.span) ** a.decay


def bending(lab: Setup) -> Floats:
    """Each agent's L_n, raised by as much as the Hessians of its minibatches vary."""
    problem = lab.problem
    is_sampled = (problem.local.batch > 0) & (problem.local.batch < problem.rows)
    return problem.lipschitz + is_sampled * (problem.row_noise - problem.lipschitz) / max(problem.local.batch, 1)


@dataclass(frozen=True)
class Annealed(DecayingStep):
    decay: float = 1.0
    span: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.span is not None:
            number("span", self.span, 0, strict=True)
            if callable(self.step):
                raise InputError("step is a function of k, so span would be ignored. Leave it out.")

    def gain(self, lab: Setup) -> float:
        """How many times step · the agents' mean gradient the model moves while k grows by one."""
        return 1

    def stable_step(self, lab: Setup) -> float:
        return 1.5 / (self.gain(lab) * float(bending(lab).max()))

    def default_step(self, lab: Setup) -> float:
        return math.sqrt(lab.problem.grace) * self.stable_step(lab)

    def tail(self, lab: Setup) -> float:
        """The gap left by the start falls like k^(-2 tail), and that left by unlike costs or by noise grows with it."""
        return 1.25

    def default_span(self, lab: Setup, step: float) -> float:
        """In the long run gain · step is then tail / μk."""
        return self.tail(lab) / (local_convexity(lab) * self.gain(lab) * step)

    def tunable(self, lab: Setup) -> dict[str, float]:
        chosen = super().tunable(lab)
        span = self.span or (self.default_span(lab, chosen["step"]) if chosen else np.inf)
        return chosen | ({"span": span} if self.decay and span < np.inf else {})

    def descent_variables(self, lab: Setup) -> dict[str, Any]:
        """What `annealed_step` needs."""
        return super().descent_variables(lab) | {"span": Annealed.tunable(self, lab).get("span", np.inf)}
