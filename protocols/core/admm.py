"""The local subproblem of the ADMM family. It is solved with counted gradients, so it is never free."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from netsim import Agent, Protocol, Setup
from netsim.arrays import Floats
from netsim.errors import InputError, number

_ACCURACY = 0.6  # the next round moves the subproblem, so a finer solve is mostly wasted
_MOST_STEPS = 10**6  # budgets and Ctrl-C are heeded only between handlers


def minimize(a: Agent, pull: Floats) -> None:
    """x ← argmin f_n(x) + g_n(x) + (rho d / 2)|x|² - pull·x, by Nesterov's method from the last x."""
    stiffness = a.rho * a.degree
    ahead = a.x.copy()
    for _ in range(int(a.inner)):
        x = a.prox(ahead - a.t * (a.gradient(ahead) + stiffness * ahead - pull), a.t)
        ahead = x + a.momentum * (x - a.x)
        a.x = x


def reflect(a: Agent, j: int) -> Floats:
    """What neighbour j moves its z towards."""
    return 2 * a.rho * a.x - a.z[j]


def edge_variables(lab: Setup, rho: float) -> dict[str, Any]:
    """z is rho times the value agreed on a link, less the link's dual. That value starts halfway between the ends."""
    start = lab.problem.start
    agreed = start if start.ndim == 1 else (start[lab.source] + start[lab.target]) / 2
    return {"z": lab.link_vectors(rho * agreed), "q": lab.inbox()}


@dataclass(frozen=True)
class Penalized(Protocol):
    rho: float | None = None

    schedules: ClassVar[bool | None] = False

    def __post_init__(self) -> None:
        if self.rho is not None:
            number("rho", self.rho, 0, strict=True)

    def tunable(self, lab: Setup) -> dict[str, float]:
        return {"rho": self.chosen_rho(lab)}

    def chosen_rho(self, lab: Setup) -> float:
        """By default, the penalty at which agreeing and descending take about equally long."""
        convexity, smoothness = lab.problem.curvature()
        balance = np.sqrt(convexity / (smoothness * lab.spectral_gap))
        return self.rho or float(balance * lab.problem.lipschitz.mean() / max(lab.degree.mean(), 1))


@dataclass(frozen=True)
class Subproblems(Penalized):
    accuracy: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.accuracy is not None:
            number("accuracy", self.accuracy, 0, 1, strict=True)

    def tunable(self, lab: Setup) -> dict[str, float]:
        return super().tunable(lab) | {"accuracy": self.accuracy or _ACCURACY}

    def solver_variables(self, lab: Setup, rho: float) -> dict[str, Any]:
        """What `minimize` needs. The number of steps is fixed, so that rounding cannot change the counts."""
        stiffness = rho * lab.degree
        t = 1 / (lab.problem.lipschitz + stiffness)
        rate = np.where(lab.degree > 0, np.sqrt(stiffness * t), 1.0)
        inner = np.maximum(np.ceil(-np.log(self.accuracy or _ACCURACY) / rate), 1)
        if inner.max() > _MOST_STEPS:
            raise InputError(f"With rho = {rho:.3g} one local solve takes {inner.max():.1e} gradients. Raise rho.")
        return {"rho": rho, "t": t, "momentum": (1 - rate) / (1 + rate), "inner": inner}
