"""The local update of gradient tracking: the agents' y always sum to the sum of their latest gradients."""

import math
from dataclasses import dataclass
from typing import Any

from netsim import Agent, Setup
from netsim.arrays import Floats
from netsim.errors import InputError
from protocols.core import mixing
from protocols.core.steps import ConstantStep


def track(a: Agent, gradient: Floats) -> None:
    """Put a new gradient in the place of the last one. Both y and g start at zero."""
    a.y = a.y + (gradient - a.g)
    a.g = gradient


def mix_and_descend(a: Agent) -> None:
    a.x = a.mix(a.weights, a.x, a.x_j) - a.step * a.y
    a.y = a.mix(a.weights, a.y, a.y_j)


def trackers(lab: Setup) -> dict[str, Any]:
    return {"y": lab.vectors(), "g": lab.vectors()}


@dataclass(frozen=True)
class Tracking(ConstantStep):
    lazy: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lazy not in (None, True, False):
            raise InputError(f"lazy must be true or false, not {self.lazy!r:.80}.")

    def tracking_variables(self, lab: Setup) -> dict[str, Any]:
        """Lazy weights halve the gap but lift the least eigenvalue. Either may be what limits the step."""
        least, gap = mixing.spectrum(lab, lab.metropolis)

        def step(lazy: bool) -> float:
            share = 0.5 if lazy else 1.0
            bound = self.step_bound(1 - share * (1 - least))
            found = self.chosen_step(lab, bound, (share * gap) ** 2)
            return self.step or min(found, self.largest_step(lab, bound))

        lazy = (self.step is None and step(True) > 2 * step(False)) if self.lazy is None else self.lazy
        return {"step": step(lazy), "weights": lab.per_link(mixing.metropolis(lab, lazy))} | trackers(lab)

    def step_bound(self, least: float) -> float:
        """What step * L must stay below on quadratic costs, given the least eigenvalue of the weights."""
        return (1 + least) ** 2 / 2

    def largest_step(self, lab: Setup, bound: float) -> float:
        """A further limit on the default step."""
        return math.inf
