"""ADMM+ and its relatives.

ADMM+ is Vũ-Condat's step with the primal move measured as |M dx|²/tau. That step is a prox of g when MᵀM is diagonal
and invertible. For any other M, g joins h under the matrix [M; sI], and the step is a solve with one factorization.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.arrays import Floats, Matrix, Values
from netsim.problems.norms import column_squares
from netsim.solvers.composite import Composite, form_of
from netsim.solvers.form import Form
from netsim.solvers.matrices import normal_inverse, scale_rows
from netsim.solvers.solver import MARGIN, Iterate, Random, Solver, extrapolated, kappa, primal_step, refuse
from netsim.solvers.splitting import dual_steps, primal_dual_step


def one_entry_per_row(M: Matrix) -> bool:
    return bool(((M != 0).sum(axis=1) <= 1).all())


def _diagonal_gram(form: Form) -> Floats | None:
    """The diagonal of MᵀM, if that is all of it and g's prox can take it. Without h, M is the identity."""
    if not form.h.size:
        return np.ones(form.dimension)
    squares = column_squares(form.M)
    usable = squares.all() and np.array_equal(form.g.levelled(squares), squares)
    return squares if usable and one_entry_per_row(form.M) else None


def _stacked(
    form: Form, sigma: Values, own: Values, parts: list[Matrix], diagonal: Floats, **motion: float
) -> Iterator[Iterate]:
    """g gets a dual of its own, with the step `own`. The primal metric is BᵀB + diag(diagonal), B being the parts."""
    inverse, g = normal_inverse(parts, diagonal), form.g

    def step(x: Floats, y: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
        new_y, new_v = form.ascend(x, y, sigma), g.dual_prox(v + own * x, own)
        return x - inverse(form.f.gradient(x) + form.pull(2 * new_y - y) + 2 * new_v - v), new_y, new_v

    for x, y, v in extrapolated(step, (*form.start(), np.zeros(form.dimension)), **motion):
        yield g.prox(x + v / own, 1 / own), y


def _admm_plus(solver: "ADMMPlus | IADMMPlus", form: Form, inertia: float) -> Iterator[Any]:
    squares = _diagonal_gram(form)
    metric = np.full(form.dimension, form.norm / 4) if squares is None else squares
    curvature = kappa(inertia) * form.f.factor(metric)
    sigma = form.stiffness(curvature * metric.mean()) / metric.mean() / (4 if squares is None else 1)
    if solver.rho:
        sigma = 1 / solver.rho
    elif solver.tau and MARGIN / solver.tau > curvature:
        sigma = MARGIN / solver.tau - curvature
    tau = primal_step(solver, solver.tau, curvature + sigma if form.h.size else curvature or sigma)
    motion = {"inertia": inertia, "relaxation": solver.relaxation}
    if squares is None:
        return _stacked(form, sigma, sigma * metric, [form.M / np.sqrt(tau)], metric / tau, **motion)
    return extrapolated(primal_dual_step(form, tau / squares, sigma), form.start(), **motion)


@dataclass(frozen=True)
class ADMMPlus(Solver):
    """ADMM with a gradient step on f. With f = 0 and tau = rho it is ADMM, and without h it is forward-backward.

    Args:
        tau: The primal step. By default 0.95 of its bound, 1/tau > 1/rho + L/2, where L belongs to f∘M⁻¹.
        rho: The inverse of the dual step.
        relaxation: The share of each step that is taken.
    """

    tau: float | None = None
    rho: float | None = None
    relaxation: float = 1.0

    name = "admm+"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Any]:
        return _admm_plus(self, form_of(problem), 0.0)


@dataclass(frozen=True)
class IADMMPlus(Solver):
    """`ADMMPlus` from an extrapolated point. `inertia` is as in `IPDS`."""

    tau: float | None = None
    rho: float | None = None
    inertia: float = 0.3
    relaxation: float = 1.0

    name = "iadmm+"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Any]:
        return _admm_plus(self, form_of(problem), self.inertia)


@dataclass(frozen=True)
class PADMMPlus(Solver):
    """`IADMMPlus` with diagonal steps, set from f's curvature along each coordinate and the lengths of M's rows."""

    inertia: float = 0.3
    relaxation: float = 1.0

    name = "padmm+"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Any]:
        form = form_of(problem)
        motion = {"inertia": self.inertia, "relaxation": self.relaxation}
        if one_entry_per_row(form.M):
            return extrapolated(primal_dual_step(form, *diagonal_steps(form, self.inertia)), form.start(), **motion)
        curvature, coupling, sigma = _preconditioner(form, self.inertia)
        own = coupling / 4
        parts = [scale_rows(form.M, np.sqrt(sigma / MARGIN))]
        return _stacked(form, sigma, own, parts, (curvature + own) / MARGIN, **motion)


def _preconditioner(form: Form, inertia: float) -> tuple[Floats, Floats, Floats]:
    """The diagonal that f adds to the primal metric, one that bounds M's part, and the dual steps."""
    metric = form.g.levelled(form.f.metric(True))
    curvature = kappa(inertia) * form.f.factor(metric)
    coupling = form.stiffness(curvature * metric.mean()) / metric.mean()
    return curvature * metric, coupling * metric, dual_steps(form, metric, coupling, True)


def diagonal_steps(form: Form, inertia: float) -> tuple[Floats, Floats]:
    """PADMM+'s primal and dual steps where M has one entry per row."""
    curvature, coupling, sigma = _preconditioner(form, inertia)
    stiffness = curvature + column_squares(scale_rows(form.M, np.sqrt(sigma)))
    return MARGIN / form.g.levelled(np.where(stiffness > 0, stiffness, coupling)), sigma


@dataclass(frozen=True)
class ADMM(Solver):
    """The classical method: ADMM+ with f moved into the exact step, so f must be quadratic. 1/`rho` is the penalty."""

    rho: float | None = None

    name = "admm"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Any]:
        form = form_of(problem)
        f, M = form.f, form.M
        if not f.quadratic:
            refuse(self, "the logistic loss, which it would have to minimize exactly at each step", "Use admm+.")
        squares = _diagonal_gram(form)
        mean_square = column_squares(M).mean() or 1.0
        sigma = 1 / self.rho if self.rho else form.stiffness(f.diagonal.mean()) / mean_square
        if form.h.size and squares is not None and not f.y.size:
            stiffness = form.g.levelled(f.l2) + sigma * squares
            return extrapolated(primal_dual_step(form, 1 / stiffness, sigma), form.start(), 0.0, 1.0)
        own, parts = sigma * mean_square, [np.sqrt(f.weight) * f.A, np.sqrt(sigma) * M]
        return _stacked(form, sigma, own, parts, f.l2 + own, inertia=0.0, relaxation=1.0)
