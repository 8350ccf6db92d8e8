"""Vũ-Condat splitting, and its inertial form IPDS."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.solvers.composite import Composite, form_of
from netsim.solvers.form import Form
from netsim.solvers.matrices import scale_rows, squared_norm
from netsim.solvers.solver import MARGIN, Random, Solver, extrapolated, kappa, primal_step, refuse_h

Step = Callable[[Floats, Floats], tuple[Floats, Floats]]


def primal_dual_step(form: Form, tau: Values, sigma: Values) -> Step:
    def step(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        new = form.ascend(x, y, sigma)
        return form.g.prox(x - tau * (form.f.gradient(x) + form.pull(2 * new - y)), tau), new

    return step


def dual_steps(form: Form, metric: Floats, stiffness: float, precondition: bool) -> Floats:
    """The steps sigma for which Mᵀ diag(sigma) M reaches stiffness * diag(metric) and no further."""
    shape = form.row_shape(metric) if precondition else np.ones(form.h.size)
    return shape * stiffness / (squared_norm(scale_rows(form.M, np.sqrt(shape)), metric**-0.5) or 1.0)


@dataclass(frozen=True)
class IPDS(Solver):
    """Inertial primal-dual splitting: Vũ-Condat's step, taken from an extrapolated point.

    Args:
        tau: The primal step. By default 0.95 of its bound, 1/tau > sigma |M|² + L (1 + 2 inertia)/(2 + 2 inertia).
        sigma: The dual step. By default its part of that bound equals f's.
        inertia: How far to extrapolate, below 1/3.
        relaxation: The share of each step that is taken.
        precondition: Use one step per coordinate and per row of M, unless `tau` or `sigma` is given.
    """

    tau: float | None = None
    sigma: float | None = None
    inertia: float = 0.3
    relaxation: float = 1.0
    precondition: bool = False

    name = "ipds"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Any]:
        form = form_of(problem)
        diagonal = self.precondition and self.tau is None and self.sigma is None
        return _split(self, form, self.inertia, diagonal)


@dataclass(frozen=True)
class VuCondat(Solver):
    """The primal-dual method of Vũ and Condat: `IPDS` without inertia. It takes every problem."""

    tau: float | None = None
    sigma: float | None = None
    relaxation: float = 1.0

    name = "vu-condat"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Any]:
        return _split(self, form_of(problem), 0.0, False)


@dataclass(frozen=True)
class ForwardBackward(Solver):
    """Proximal gradient descent, which is ADMM+ without h. The step `tau` is 0.95 of 2/L by default."""

    tau: float | None = None

    name = "forward-backward"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Any]:
        form = form_of(problem)
        refuse_h(self, form)
        tau = primal_step(self, self.tau, form.f.lipschitz / 2 or form.stiffness(0.0))
        return extrapolated(primal_dual_step(form, tau, 1.0), form.start(), 0.0, 1.0)


def _split(solver: IPDS | VuCondat, form: Form, inertia: float, diagonal: bool) -> Iterator[Any]:
    metric = form.g.levelled(form.f.metric(diagonal))
    curvature = kappa(inertia) * form.f.factor(metric)
    coupling = form.stiffness(curvature * metric.mean()) / metric.mean()
    if solver.sigma:
        coupling = solver.sigma * form.norm
    elif solver.tau and MARGIN / solver.tau > curvature:
        coupling = MARGIN / solver.tau - curvature
    sigma = solver.sigma or dual_steps(form, metric, coupling, diagonal)
    tau = primal_step(solver, solver.tau, (curvature + coupling if form.h.size else curvature or coupling) * metric)
    return extrapolated(primal_dual_step(form, tau, sigma), form.start(), inertia, solver.relaxation)
