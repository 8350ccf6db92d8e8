"""A change of units or of origin leaves the verdict, and an answer that is as good."""

import functools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.isotonic import isotonic_regression

from netsim import Dataset
from netsim import solvers as s

random = np.random.default_rng(0)
signal = np.linspace(0, 1, 12) + 0.2 * random.standard_normal(12)
EYE, D = np.eye(12), np.diff(np.eye(12), axis=0)
A, B, P = random.standard_normal((30, 6)), random.standard_normal((2, 6)), random.random((3, 6))
b = A @ random.standard_normal(6) + 0.3 * random.standard_normal(30)
c, q, way = random.standard_normal(2), random.standard_normal(6), random.standard_normal(6)
WITH_ONES, ones = np.c_[A, np.ones(30)], np.ones(6)
v, w, x = cp.Variable(12), cp.Variable(7), cp.Variable(6)
near, fit = cp.sum_squares(v - signal) / 2, cp.sum_squares(A @ x - b) / 2


def moved_fit(t, k):
    return s.Smooth(A, k * (b + t * A @ way))


# Each builds a problem whose minimizer is k (x* + t direction). Then come the direction, and x*'s problem in CVXPY.
CASES = {
    "isotonic": (lambda t, k: s.Composite(s.Smooth(EYE, k * (signal + t)), None, s.Box(0), D), 1, near, D @ v >= 0),
    "variation": (
        lambda t, k: s.Composite(s.Smooth(EYE, k * (signal + t)), None, s.L1(0.2 * k), D),
        *(1, near + 0.2 * cp.norm1(D @ v)),
    ),
    "variation, square expanded": (
        lambda t, k: s.Composite(s.Smooth(l2=1.0, linear=-k * (signal + t)), None, s.L1(0.2 * k), D),
        *(1, near + 0.2 * cp.norm1(D @ v)),
    ),
    "equality": (
        lambda t, k: s.Composite(moved_fit(t, k), None, s.Equality(k * (c + t * B @ way)), B),
        *(way, fit, B @ x == c),
    ),
    "band": (
        lambda t, k: s.Composite(moved_fit(t, k), None, s.Box(k * (t * B @ way - 0.1), k * (t * B @ way + 0.1)), B),
        *(way, fit, cp.abs(B @ x) <= 0.1),
    ),
    "lasso": (
        lambda t, k: s.Composite(s.Smooth(WITH_ONES, k * (b + t)), s.L1(k * np.r_[3 * ones, 0])),
        *(np.eye(7)[6], cp.sum_squares(WITH_ONES @ w - b) / 2 + 3 * cp.norm1(w[:6])),
    ),
    "program in a box": (
        lambda t, k: s.Composite(
            s.Smooth(linear=q), s.Box(k * t, k * (t + 1)), s.Equality(k * (t + 0.4) * B @ ones), B
        ),
        *(1, q @ x, x >= 0, x <= 1, B @ x == 0.4 * B @ ones),
    ),
    "packing": (
        lambda t, k: s.Composite(s.Smooth(linear=-abs(q)), s.Box(k * t), s.Box(upper=k * (1 + t * P @ ones)), P),
        *(1, -abs(q) @ x, x >= 0, P @ x <= 1),
    ),
}
SOLVERS = [
    *(s.VuCondat(), s.IPDS(), s.ADMM(), s.ADMMPlus(), s.IADMMPlus(), s.PADMMPlus()),
    *(s.PDCD(), s.SMARTCD(), s.FISTA(), s.ChambollePock(), s.LBFGS()),
]


@functools.cache
def minimizer(name):
    _, _, objective, *constraints = CASES[name]
    program = cp.Problem(cp.Minimize(objective), constraints)
    program.solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    return program.variables()[0].value.copy()


def outcome(solver, name, shift, unit):
    build, direction, *_ = CASES[name]
    solution = s.solve(solver, build(shift, unit), tol=1e-6, epochs=20_000)
    return solution, np.abs(solution.x / unit - shift * direction - minimizer(name)).max()


def check(solver, name, shift, unit):
    # With no curvature, the steps are set from the distance to the bounds, so the start must be at the same corner.
    solution, error = outcome(solver, name, abs(shift) if name == "packing" else shift, unit)
    assert solution.status == "converged" and error < 3e-5


@settings(max_examples=25, phases=[Phase.generate])
@given(st.sampled_from(SOLVERS), st.sampled_from(list(CASES)), st.floats(-1e7, 1e7), st.integers(-9, 9))
def test_shifted_and_scaled(solver, name, shift, power):
    check(solver, name, shift, 10.0**power)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("solver", SOLVERS, ids=repr)
def test_every_solver(solver, name):
    for shift, unit in [(0, 1), (1013, 1e-6), (-1e6, 1e6)]:
        check(solver, name, shift, unit)


@pytest.mark.parametrize("name", ["isotonic", "equality", "lasso", "program in a box"])
@pytest.mark.parametrize("solver", [s.FISTA(), s.ADMM(), s.PDCD(), s.LBFGS()], ids=repr)
def test_rounding_is_named_when_it_bars_the_tolerance(solver, name):
    solution, error = outcome(solver, name, 1e11, 1)
    assert solution.status == "stalled" and "rounding bars the tolerance" in solution.reason and error < 0.05


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("solver", [s.FISTA(), s.SMARTCD(), s.VuCondat()], ids=repr)
def test_an_exact_fit_converges(solver, shift):
    truth = way + shift
    solution = s.solve(solver, s.Composite(s.Smooth(A, A @ truth), None, s.Equality(B @ truth), B))
    assert solution.status == "converged" and np.abs(solution.x - truth).max() < 1e-6


@pytest.mark.parametrize("solver", SOLVERS, ids=repr)
def test_an_offset_that_a_constraint_holds_back_does_not_pass_for_convergence(solver):
    near_simplex = s.Composite(s.Smooth(np.eye(3), 1e7 + np.array([0.1, 0.2, 0.4])), s.Box(0), s.Equality(1), ones[:3])
    solution = s.solve(solver, near_simplex, tol=1e-6, epochs=150)
    assert solution.status != "converged" or solution.x == pytest.approx([0.2, 0.3, 0.5], abs=1e-5)


@pytest.mark.parametrize("solver", [s.FISTA(), s.VuCondat(), s.ADMM()], ids=repr)
def test_a_coordinate_pressed_against_its_bound_does_not_hide_the_others(solver):
    f = s.Smooth(sparse.block_diag([A, [[1.0]]]), np.r_[b, -1e7])
    solution = s.solve(solver, s.Composite(f, s.Box(np.r_[-np.inf * ones, 0])))
    assert solution.status == "converged" and solution.x[:6] == pytest.approx(np.linalg.lstsq(A, b)[0], abs=1e-5)


@pytest.mark.parametrize("solver", [s.PDCD(), s.ADMMPlus()], ids=repr)
def test_an_answer_that_is_the_start_converges(solver):
    solution = s.solve(solver, s.Composite(s.Smooth(A, np.sign(b), loss="logistic"), None, s.L1(50), A[:12]))
    assert solution.status == "converged" and np.abs(solution.x).max() < 1e-8


@pytest.mark.parametrize(("operator", "start"), [(np.cos, 0.7390851332151605), (lambda x: (x + 1e12) / 2, 1e12)])
def test_a_start_at_the_fixed_point_has_converged(operator, start):
    solution = s.solve(s.RandomKM(), s.FixedPoint(operator, [start]))
    assert (solution.status, solution.epochs) == ("converged", 0)


def test_a_constraint_in_small_units_is_not_overlooked():
    units = np.array([1e-8, 1])
    problem = s.Composite(s.Smooth(A, b), None, s.Equality(units * c), units[:, None] * B)
    assert s.solve(s.VuCondat(), problem, tol=1e-6, epochs=300).status == "budget"
    assert s.solve(s.PDCD(), problem).x == pytest.approx(minimizer("equality"), abs=1e-5)


@pytest.mark.parametrize("solver", [s.FISTA(), s.SMARTCD(), s.ADMM()], ids=repr)
def test_a_narrow_valley_does_not_pass_for_the_optimum(solver):
    problem = s.Composite(s.Smooth(np.c_[A + 1e7, np.ones(30)], b))
    solution = s.solve(solver, problem, tol=1e-6, epochs=300)
    best = np.linalg.lstsq(WITH_ONES, b)[1][0] / 2
    assert solution.status != "converged" or solution.objective == pytest.approx(best, rel=1e-4)


@given(st.sampled_from([s.SMARTCD(), s.PDCD(), s.RCD()]), st.floats(-3, 3), st.integers(-1, 1))
@settings(max_examples=4)
def test_the_svm_has_the_same_objective(solver, shift, power):
    def solved(shift, unit):
        return s.solve(solver, s.svm(Dataset(unit * (A + shift), b > 0), 0.1 * unit**2), tol=1e-5)

    moved = solved(shift, 1e4**power)
    assert moved.status == "converged" and moved.objective == pytest.approx(solved(0, 1).objective, rel=1e-5)


def test_smart_cd_denoises_as_well_without_g():
    noisy = np.pad(np.ones((8, 8)), 4) + 0.2 * np.random.default_rng(0).standard_normal((16, 16))
    problem = s.Composite(s.Smooth(sparse.eye(256), noisy.ravel()), None, *s.total_variation((16, 16), 0.2))
    best = s.solve(s.FISTA(), problem, epochs=100).objective
    assert s.solve(s.SMARTCD(), problem, epochs=200).objective == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("solver", [s.FISTA(), s.ADMM()], ids=repr)
def test_an_offset_that_a_constraint_supplies_hides_no_violation(solver):
    y, eye = np.random.default_rng(0).standard_normal(12) + np.linspace(0, 1, 12), np.eye(12)
    rising_and_high = s.Box(np.append(np.zeros(11), 12e6), np.inf), np.vstack([eye[1:] - eye[:-1], np.ones(12)])
    found = s.solve(solver, s.Composite(s.Smooth(eye, y), None, *rising_and_high), tol=1e-6)
    assert found.status == "converged"
    np.testing.assert_allclose(found.x - 1e6, isotonic_regression(y) - y.mean(), atol=1e-4)
