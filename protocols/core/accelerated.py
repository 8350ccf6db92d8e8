"""What the accelerated methods share: the two constants of the costs, and Chebyshev's iteration on the graph."""

from dataclasses import dataclass
from typing import Any, ClassVar

from netsim import Agent, Setup
from netsim.arrays import Floats
from netsim.errors import number
from protocols.core.mixing import spectrum
from protocols.core.steps import ConstantStep, local_convexity


@dataclass(frozen=True)
class Accelerated(ConstantStep):
    """The papers derive every constant from L and μ, and their gradient step is 1 / 4L. Here L is 1 / (4 `step`)."""

    mu: float | None = None

    usual_step: ClassVar[float]  # the default, times max L_n
    stable_step: ClassVar[float]  # the same for the limit that was measured on quadratic costs

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mu is not None:
            number("mu", self.mu, 0, strict=True)

    def tunable(self, lab: Setup) -> dict[str, float]:
        step = self.step or self.usual_step / float(lab.problem.lipschitz.max())
        return {"step": step, "mu": self.mu or local_convexity(lab)}

    def constants(self, lab: Setup) -> tuple[float, float]:
        """L and μ, with a warning if the step is too large."""
        self.given_step(lab, self.stable_step)
        chosen = Accelerated.tunable(self, lab)
        L = 1 / (4 * chosen["step"])
        return L, min(chosen["mu"], L)


def chebyshev_variables(lab: Setup) -> dict[str, Any]:
    """The weights are stretched so that the eigenvalues of W, but for the 1, fill [-radius, radius]."""
    least, gap = spectrum(lab, lab.weights)
    widest = max(1 - least, gap)
    return {
        "radius": (widest - gap) / (widest + gap),
        "weights": lab.per_link(2 / (widest + gap) * lab.weights),
        "omega": 1,
        "before": lab.vectors(),
        "v_j": lab.inbox(),
    }


def chebyshev(a: Agent, v: Floats, k: int) -> Floats:
    """Iterate k, from 1, given the one before as v and in the inbox: C_k(W / radius) v_0 / C_k(1 / radius).

    The recurrence is on the ratios of the polynomials' values, so nothing overflows, and the radius may be zero.
    """
    mixed = a.mix(a.weights, v, a.v_j)
    if k == 1:
        a.omega = 2
    else:
        a.omega = 1 / (1 - a.omega * a.radius**2 / 4)
        mixed = a.before + a.omega * (mixed - a.before)
    a.before = v
    return mixed
