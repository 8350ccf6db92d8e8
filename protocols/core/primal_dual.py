"""The local update of the ADMM+ family, and its steps.

Notation: d is an agent's degree, s = 1/rho the dual step, and t = tau/d the primal one.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from netsim import Agent, Protocol, Setup
from netsim.arrays import Floats, Values
from netsim.errors import in_range, number, warn
from netsim.support.twins import compiled_as
from protocols.core import loops
from protocols.core.adaptive import adapt, adaptive_variables

RULES = ("local", "big", "global")
_MARGIN = 0.99


def primal_dual_step(a: Agent, x: Floats, lam: Floats, x_j: Floats, nu: Floats) -> Floats:
    """The new estimate, from the agent's (x, lam) and its neighbours' (x_j, nu). `lam` becomes the new duals."""
    gradient = a.gradient(x)
    if hasattr(a, "allowance") and a.adaptive:  # Numba knows the first, and so compiles this only where it is used
        adapt(a, x, gradient, a.allowance)  # as an argument, its absence spares even a try at compiling that
    return a.prox(descend(x, lam, x_j, nu, gradient, a.s, a.t), a.t)


@compiled_as(loops.descend)
def descend(x: Floats, lam: Floats, x_j: Floats, nu: Floats, gradient: Floats, s: Values, t: Values) -> Floats:
    pull = nu + s * (x_j - x)
    lam -= pull
    lam *= 0.5
    return x - t * (gradient - np.add.reduce(pull))


def inertial_step(a: Agent, w_j: Floats, v: Floats) -> None:
    """The same step from the extrapolated point (w, u), then relaxation and the next extrapolation."""
    lam = a.u.copy()
    x = primal_dual_step(a, a.w, lam, w_j, v)
    x = a.w + a.relaxation * (x - a.w)
    lam = a.u + a.relaxation * (lam - a.u)
    a.w = x + a.inertia * (x - a.x)
    a.u = lam + a.inertia * (lam - a.lam)
    a.x = x
    a.lam = lam


def scalar_steps(
    lab: Setup, tau: Values, rho: float | None, rule: str = "local", kappa: float = 0.5, adaptive: bool = False
) -> dict[str, Any]:
    """The variables s and t. What is not given is set so that 1/tau - s just exceeds the rule's bound."""
    d = np.maximum(lab.degree, 1)
    L = lab.problem.lipschitz
    proven = kappa * L / d
    bound = {"local": proven, "big": L / d, "global": kappa * L.max() / d.min()}[rule]
    s = 1 / rho if rho else _balance(lab, scaled=False) * L.mean() / d.mean()
    if tau is None:
        t = _MARGIN / (s + bound) / d
        return {"s": s, "t": t} | adaptive_variables(lab, adaptive, t, L, bound * d / _MARGIN)
    tau = lab.per_agent("tau", tau)
    if rho is None and (room := np.min(_MARGIN / tau - bound)) > 0:
        s = min(s, room)
    limit = 1 / (s + proven)
    if (tau >= limit).any():
        n = int(np.argmax(tau / limit))
        warn(
            f"tau = {tau[n]:.4g} is outside the proven range, so the run may diverge. With rho = {1 / s:.4g}, "
            f"the bound 1/tau - 1/rho > {kappa:.3g} L/d needs tau < {limit[n]:.4g} at agent {n}."
        )
    return {"s": s, "t": tau / d} | adaptive_variables(lab, adaptive, tau / d, L, np.minimum(proven, 1 / tau) * d)


def diagonal_steps(lab: Setup, kappa: float, adaptive: bool) -> dict[str, Any]:
    """s per link and coordinate, the same at both ends of a link, and t per agent and coordinate."""
    metric, factor = lab.problem.diagonal
    # An agent without data has next to no curvature, and a link between two of them must still carry agreement.
    has_data = lab.problem.rows > 0
    share = np.where(has_data, factor, factor[has_data].mean()) / np.maximum(lab.degree, 1)
    s = _balance(lab, scaled=True) * (share[lab.source] + share[lab.target]) / 2
    D = np.outer(factor, metric)
    own = np.where(lab.degree > 0, kappa, 1)[:, None] * D
    t = _MARGIN / (np.outer(np.bincount(lab.source, s, lab.agents), metric) + own)
    return {"s": lab.per_link(np.outer(s, metric)), "t": t} | adaptive_variables(lab, adaptive, t, D, own / _MARGIN)


@dataclass(frozen=True)
class PrimalDual(Protocol):
    tau: Values = None
    rho: float | None = None

    schedules: ClassVar[bool | None] = False

    def __post_init__(self) -> None:
        if self.tau is not None:
            in_range("tau", list(self.tau.values()) if isinstance(self.tau, dict) else self.tau, 0, strict=True)
        if self.rho is not None:
            number("rho", self.rho, 0, strict=True)

    def tunable(self, lab: Setup) -> dict[str, float]:
        """Only rho, since the default tau follows it."""
        return {"rho": float(self.rho or 1 / scalar_steps(lab, self.tau, None)["s"])}


@dataclass(frozen=True)
class Inertial(PrimalDual):
    inertia: float = 0.3
    relaxation: float = 1.0
    precondition: bool = True
    adaptive: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        number("inertia", self.inertia, 0, 1)
        number("relaxation", self.relaxation, 0, 2, strict=True)

    def inertial_variables(self, lab: Setup) -> dict[str, Any]:
        """All that `inertial_step` needs. Inertia tightens the bound on the step, through kappa."""
        if self.inertia >= 1 / 3 or self.relaxation > 1:
            warn("The safe range is inertia < 1/3 and relaxation <= 1. Outside it the run may diverge.")
        kappa = (1 + 2 * self.inertia) / (2 + 2 * self.inertia)
        if self.precondition and self.tau is None and self.rho is None and lab.problem.separable:
            steps = diagonal_steps(lab, kappa, self.adaptive)
        else:
            steps = scalar_steps(lab, self.tau, self.rho, kappa=kappa, adaptive=self.adaptive)
        state = {"w": lab.vectors(lab.problem.start), "lam": lab.link_vectors(), "u": lab.link_vectors()}
        return steps | state | {"inertia": self.inertia, "relaxation": self.relaxation}


def _balance(lab: Setup, scaled: bool) -> float:
    """The ratio of dual to primal stiffness at which agreeing and descending take about equally long."""
    convexity, smoothness = lab.problem.curvature(scaled)
    return float(np.sqrt(convexity / (smoothness * lab.spectral_gap)))
