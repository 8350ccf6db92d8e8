"""Terms of the user's own: the full-vector solvers take them, and the compiled loops refuse them."""

import functools
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest

from netsim import Dataset, InputError
from netsim import solvers as s
from netsim.problems.linear import LinearModel
from netsim.problems.losses.squared import Squared
from netsim.problems.terms import Term

random = np.random.default_rng(0)
A, b, B = random.standard_normal((20, 4)) * [1, 2, 1, 0.5], random.standard_normal(20), random.standard_normal((3, 4))
FIT = s.Smooth(A, b, l2=1.0)
WITH_H = [
    *(s.VuCondat(), s.IPDS(precondition=True), s.ADMM(), s.ADMMPlus(), s.IADMMPlus(), s.PADMMPlus()),
    *(s.FISTA(), s.ChambollePock(), s.LBFGS()),
]
WITHOUT_H = [s.ForwardBackward(), s.RandomKM(), s.MinibatchPADMMPlus(batches=2), s.PSMPDS(batches=2)]


@dataclass(frozen=True)
class Elastic(Term):
    weight: float

    separable = True

    def value(self, x):
        return self.weight * np.sum(np.abs(x) + x * x / 2)

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step * self.weight, 0) / (1 + step * self.weight)


class UnitSum(Term):
    """It does not say that it ties the coordinates together, and it changes its argument."""

    def project(self, v):
        v += (1 - v.sum()) / v.size
        return v


class ByProx(Term):
    """The constraint x >= 0.2, which only its prox shows."""

    def prox(self, v, step):
        return np.maximum(v, 0.2)


class PositiveL1(s.L1):
    def prox(self, v, step):
        return np.maximum(v - step * self.weight, 0)


class Halved(s.Box):
    def project(self, v):
        return np.clip(v, self.lower / 2, self.upper / 2)


# Each term, and its penalty and constraints in CVXPY.
TERMS = {
    "elastic": (Elastic(0.5), lambda u: (0.5 * cp.norm1(u) + cp.sum_squares(u) / 4, [])),
    "unit sum": (UnitSum(), lambda u: (0, [cp.sum(u) == 1])),
    "by prox": (ByProx(), lambda u: (0, [u >= 0.2])),
    "positive l1": (PositiveL1(0.5), lambda u: (0.5 * cp.sum(u), [u >= 0])),
    "halved box": (Halved(-0.1, 0.1), lambda u: (0, [cp.abs(u) <= 0.05])),
}


@functools.cache
def minimizer(name, place):
    x = cp.Variable(4)
    penalty, constraints = TERMS[name][1](x if place == "g" else B @ x)
    objective = cp.sum_squares(A @ x - b) / 2 + cp.sum_squares(x) / 2 + penalty
    cp.Problem(cp.Minimize(objective), constraints).solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    return x.value


def problem(term, place):
    return s.Composite(FIT, term) if place == "g" else s.Composite(FIT, None, term, B)


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(("place", "solvers"), [("g", WITH_H + WITHOUT_H), ("h", WITH_H)], ids=["g", "h"])
def test_the_full_vector_solvers_find_the_minimizer(name, place, solvers):
    for solver in solvers:
        solution = s.solve(solver, problem(TERMS[name][0], place), tol=1e-6, epochs=5000)
        assert solution.status == "converged", solver
        assert solution.x == pytest.approx(minimizer(name, place), abs=1e-5), solver


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize("place", "gh")
def test_the_coordinate_solvers_refuse(name, place):
    term = TERMS[name][0]
    for solver in (s.PDCD(), s.SMARTCD(), s.RCD()):
        with pytest.raises(InputError, match=f"{solver.name} cannot take {place} = {type(term).__name__}.*full-vector"):
            s.solve(solver, problem(term, place))


def test_faulty_terms_are_named():
    class NoProx(Term):
        def value(self, x):
            return x @ x

    class Short(Term):
        def prox(self, v, step):
            return v[:1]

    with pytest.raises(InputError, match="NoProx has a value but no prox"):
        problem(NoProx(), "g")
    with pytest.raises(InputError, match="Short's prox and project must return 4 numbers"):
        s.solve(s.FISTA(), problem(Short(), "g"))
    with pytest.raises(InputError, match="Box \\+ PositiveL1 has no simple prox"):
        problem([PositiveL1(), s.Box(0, 1)], "g")


def test_a_problem_can_be_rebuilt_from_its_parts_but_not_changed():
    for first in (problem(s.L1(0.5), "g"), problem(s.L1(0.5), "h")):
        second = s.Composite(first.f, first.g, first.h, first.M, blocks=first.blocks)
        assert second.objective(A[0]) == first.objective(A[0])
    for owner, name in ((first, "g"), (first.f, "l2")):
        with pytest.raises(AttributeError):
            setattr(owner, name, None)


def test_a_subclass_of_a_loss_is_not_mistaken_for_it():
    class Clipped(Squared):
        @staticmethod
        def derivative(z, y):
            return np.clip(z - y, -1, 1)

    with pytest.raises(InputError, match="take logistic and least-squares problems"):
        s.solve(s.PDCD(), LinearModel(Clipped(), Dataset(A, b), 1))
