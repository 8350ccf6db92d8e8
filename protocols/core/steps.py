"""Choosing and checking the step of the methods that keep it constant."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from netsim import Protocol, Setup
from netsim.errors import InputError, number, warn
from netsim.protocol import centres, name_of

MARGIN = 0.9


@dataclass(frozen=True)
class ConstantStep(Protocol):
    step: float | None = None

    tolerates: ClassVar[tuple[str, ...]] = ()
    schedules: ClassVar[bool | None] = False

    def __post_init__(self) -> None:
        refuse_function(self)
        if self.step is not None:
            number("step", self.step, 0, strict=True)

    def tunable(self, lab: Setup) -> dict[str, float]:
        return centres(self, lab, "step")

    def chosen_step(self, lab: Setup, bound: float, coupling: float, margin: float = MARGIN) -> float:
        """The given step, or else a balanced one below the bound."""
        largest = margin * bound / lab.problem.lipschitz.max()
        return self.given_step(lab, bound) or min(largest, balanced_step(lab, coupling))

    def given_step(self, lab: Setup, bound: float) -> float | None:
        """The given step, with a warning unless step * max L_n < bound."""
        limit = bound / lab.problem.lipschitz.max()
        if self.step and self.step >= limit:
            warn(f"step = {self.step:.4g} is too large to be safe, so the run may diverge. Keep it below {limit:.4g}.")
        return self.step


def refuse_function(protocol: Any) -> None:
    if callable(protocol.step):
        raise InputError(
            f"{name_of(protocol)} is exact with a constant step, and takes no function of k. Give a number, or use a "
            "method with a decaying step, such as protocols.DGD."
        )


def balanced_step(lab: Setup, coupling: float) -> float:
    """The step at which descending, at rate step * μ, keeps pace with agreeing, at rate coupling / (step * L)."""
    return float(np.sqrt(coupling / (local_convexity(lab) * lab.problem.lipschitz.mean())))


def local_convexity(lab: Setup) -> float:
    """An estimate of μ, the strong convexity of an average f_n."""
    return lab.problem.curvature()[0] / lab.agents
