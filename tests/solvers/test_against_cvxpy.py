"""Every solver reaches CVXPY's optimum on every problem that it takes, and refuses the others by name."""

import functools

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import netsim
from netsim import solvers as s
from tests.helpers import classes

random = np.random.default_rng(0)
A = random.standard_normal((20, 12)) * np.linspace(0.7, 1.5, 12)
b = A @ np.repeat([0.0, 1.0, -1.0], 4) + 0.3 * random.standard_normal(20)
labels = np.sign(b + random.standard_normal(20))
B, c = random.standard_normal((3, 12)), random.standard_normal(3)
thin = sparse.csr_array(A * (random.random(A.shape) < 0.3))
scattered = np.arange(12) % 4
x = cp.Variable(12)
squares, fit = s.Smooth(A, b), cp.sum_squares(A @ x - b) / 2
logistic = cp.sum(cp.logistic(-cp.multiply(labels, A @ x)))
group_norms = sum(cp.norm(x[scattered == k]) for k in range(4))
data = classes(30, 4)
signs, w, bias = np.where(data.y, 1, -1), cp.Variable(4), cp.Variable()


def variation(shape, norm):
    """Written point by point, so that it shares nothing with `total_variation`."""
    index, total = np.arange(12).reshape(shape), 0
    for point in np.ndindex(shape):
        ahead = [tuple(point + step) for step in np.eye(len(shape), dtype=int) if all(point + step < shape)]
        total += cp.norm(cp.hstack([x[index[p]] - x[index[point]] for p in ahead]), norm) if ahead else 0
    return total


def hinge(offset):
    return cp.sum(cp.pos(1 - cp.multiply(signs, data.X @ w + offset))) / 30 + 0.05 * cp.sum_squares(w)


# Each problem, then CVXPY's objective and constraints.
CASES = {
    "least squares": (s.Composite(squares), fit),
    "lasso": (s.Composite(squares, s.L1(2.0)), fit + 2 * cp.norm1(x)),
    "sparse logistic net": (
        s.Composite(s.Smooth(thin, labels, loss="logistic", l2=0.1), s.L1(0.2)),
        cp.sum(cp.logistic(-cp.multiply(labels, thin @ x))) + 0.05 * cp.sum_squares(x) + 0.2 * cp.norm1(x),
    ),
    "l1 in a box": (s.Composite(squares, [s.Box(0.1, 0.8), s.L1()]), fit + cp.norm1(x), x >= 0.1, x <= 0.8),
    "ball": (s.Composite(squares, [s.L1(), s.Ball(1.0)]), fit + cp.norm1(x), cp.norm(x) <= 1),
    "groups across blocks": (s.Composite(squares, s.GroupL21(scattered, 9.0), blocks=2), fit + 9 * group_norms),
    "sparse groups as blocks": (
        s.Composite(s.Smooth(A, labels, loss="logistic"), [s.GroupL21(scattered), s.L1(0.3)], blocks=scattered),
        logistic + group_norms + 0.3 * cp.norm1(x),
    ),
    "groups in h": (s.Composite(squares, s.Box(0), s.GroupL21(scattered, 5.0)), fit + 5 * group_norms, x >= 0),
    "equality, g = 0": (s.Composite(squares, None, s.Equality(c), B), fit, B @ x == c),
    "simplex": (s.Composite(squares, s.Box(0), s.Equality(1), np.ones(12)), fit, x >= 0, cp.sum(x) == 1),
    "inequalities in blocks": (
        s.Composite(squares, s.L1(), s.Box(upper=c), B, blocks=10),
        fit + cp.norm1(x),
        B @ x <= c,
    ),
    "hinge in h": (
        s.Composite(s.Smooth(l2=1.0), s.L1(0.1), s.Hinge(), labels[:, None] * A),
        cp.sum_squares(x) / 2 + 0.1 * cp.norm1(x) + cp.sum(cp.pos(1 - cp.multiply(labels, A @ x))),
    ),
    "basis pursuit": (s.Composite(None, s.L1(), s.Equality(c), B), cp.norm1(x), B @ x == c),
    "1-D variation": (s.Composite(squares, None, *s.total_variation(12, 3.0)), fit + 3 * variation((12,), 1)),
    "2-D variation": (
        s.Composite(squares, s.Hinge(0.5), *s.total_variation((3, 4), 2.0, isotropic=False), blocks=3),
        fit + 0.5 * cp.sum(cp.pos(1 - x)) + 2 * variation((3, 4), 1),
    ),
    "3-D variation": (
        s.Composite(squares, s.L1(), *s.total_variation((3, 2, 2), 2.0)),
        fit + cp.norm1(x) + 2 * variation((3, 2, 2), 2),
    ),
    "svm": (s.svm(data, 0.1), hinge(bias)),
    "svm without bias": (s.svm(data, 0.1, bias=False), hinge(0)),
}
WITH_H = {name for name, case in CASES.items() if case[0].h}
REFUSED = {
    "admm": {"sparse logistic net", "sparse groups as blocks"},
    "forward-backward": WITH_H,
    "minibatch-padmm+": WITH_H,
    "psmpds": WITH_H,
    "random-km": WITH_H - {"groups in h"},
    "smart-cd": {"ball", "groups across blocks"},
    "rcd": set(CASES) - {"simplex", "svm"},
    "sdca": set(CASES) - {"svm", "svm without bias"},
}
SOLVERS = [
    *(s.VuCondat(), s.IPDS(), s.IPDS(precondition=True, relaxation=0.9), s.ForwardBackward()),
    *(s.ADMM(), s.ADMMPlus(), s.IADMMPlus(), s.PADMMPlus(), s.RandomKM(), s.RandomKM(inertia=0.3)),
    *(s.MinibatchPADMMPlus(2), s.PSMPDS(2), s.PSMPDS(2, precondition=False, inertia=0)),
    *(s.PDCD(), s.PDCD(duplicate=False), s.PDCD(steps="small"), s.SMARTCD(), s.SMARTCD(sampling=1, restart=30)),
    *(s.FISTA(), s.ChambollePock(), s.LBFGS(), s.RCD(), s.SDCA()),
]


@functools.cache
def optimum(name):
    _, objective, *constraints = CASES[name]
    value = cp.Problem(cp.Minimize(objective), constraints).solve(solver="CLARABEL")
    return value, None if "svm" in name else x.value.copy()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("solver", SOLVERS, ids=repr)
def test_optimum(solver, name):
    problem = CASES[name][0]
    if name in REFUSED.get(solver.name, ()):
        with pytest.raises(netsim.InputError, match=f"^{solver.name} cannot take".replace("+", r"\+")):
            s.solve(solver, problem)
    elif (solver.name, name) == ("sdca", "svm"):
        with pytest.warns(netsim.NetsimWarning, match="ignores the SVM's bias"):
            solution = s.solve(solver, problem)
        assert solution.status == "stalled"
        assert solution.objective > 1.001 * optimum(name)[0]
    else:
        solution, (value, point) = s.solve(solver, problem, tol=1e-6), optimum(name)
        assert solution.status == "converged"
        assert solution.objective == pytest.approx(value, rel=2e-5)
        assert solution.objective == pytest.approx(problem.objective(solution.x), rel=1e-12)
        assert point is None or np.abs(solution.x - point).max() < 1e-2
        if "gap" in solution.trace:  # a gap must bound the error at every sample, not only at the end
            trace = solution.trace
            assert (trace.objective * (1 - trace.gap) <= value * (1 + 1e-7)).all()
