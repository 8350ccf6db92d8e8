"""The local update of gradient tracking: the agents' y always sum to the sum of their latest gradients."""

import functools
import math
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from netsim import Agent, Setup
from netsim.arrays import Floats
from netsim.errors import InputError
from protocols.core import mixing
from protocols.core.directed import Round, modelled_step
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

    needs_weights = "doubly stochastic"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lazy not in (None, True, False):
            raise InputError(f"lazy must be true or false, not {self.lazy!r:.80}.")

    def tracking_variables(self, lab: Setup) -> dict[str, Any]:
        """Lazy weights halve the gap but lift the least eigenvalue. Either may be what limits the step."""
        spectrum = mixing.spectrum(lab, lab.weights) if mixing.is_symmetric(lab) else None

        @functools.cache
        def step(share: float) -> float:
            if spectrum:
                least, gap = spectrum
                bound = self.step_bound(1 - share * (1 - least))
                found = self.chosen_step(lab, bound, (share * gap) ** 2)
            else:
                resting = (1 - share) * sparse.eye_array(lab.agents)
                cycle = self.model([share * W + resting for W in lab.network.wiring.mixing.matrices])
                found = self.given_step(lab, 2) or modelled_step(lab, cycle)
                bound = found * lab.problem.lipschitz.max()
            return self.step or min(found, self.largest_step(lab, bound))

        lazy = (self.step is None and step(0.5) > 2 * step(1)) if self.lazy is None else self.lazy
        share = 0.5 if lazy else 1
        return {"step": step(share), "weights": lab.per_sender(share * lab.weights)} | trackers(lab)

    def model(self, cycle: list[sparse.sparray]) -> list[Round]:
        """The iterations with these weights, for where no eigenvalue gives the step."""
        return [Round(W, W, sparse.eye_array(W.shape[0])) for W in cycle]

    def step_bound(self, least: float) -> float:
        """What step * L must stay below on quadratic costs, given the least eigenvalue of the weights."""
        return (1 + least) ** 2 / 2

    def largest_step(self, lab: Setup, bound: float) -> float:
        """A further limit on the default step."""
        return math.inf
