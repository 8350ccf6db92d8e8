"""The reference optimum on unscaled and shifted data, and the warning that there is none."""

import math
import warnings

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

import netsim
from netsim import solvers

pytestmark = pytest.mark.filterwarnings("ignore:The features differ widely")

random = np.random.default_rng(0)
X = random.standard_normal((60, 4))
y = X @ [1.0, -2.0, 0.0, 0.5] + random.standard_normal(60)
# Correlated features, with offsets and with units 10,000 times apart.
RAW = (X + 3 * X[:, :1] + 10) * [0.01, 1, 5, 100]
LABELS = {"least_squares": y, "logistic": y > 0, "softmax": np.digitize(y, [-1, 1])}


def by_cvxpy(cost, l1, constraint):
    """On rescaled variables, which Clarabel needs."""
    A, labels = np.c_[RAW, np.ones(60)], LABELS[cost]
    scaled = cp.Variable((5, 3 if cost == "softmax" else 1))
    x, z = cp.multiply(1 / A.max(axis=0)[:, None], scaled), A / A.max(axis=0) @ scaled
    if cost == "softmax":
        loss = cp.sum(cp.log_sum_exp(z, axis=1)) - cp.sum(cp.multiply(np.eye(3)[labels], z))
    elif cost == "logistic":
        loss = cp.sum(cp.logistic(cp.multiply(1 - 2 * labels, z[:, 0])))
    else:
        loss = cp.sum_squares(z[:, 0] - labels) / 2
    rules = [x >= constraint.lower, x <= constraint.upper] if isinstance(constraint, netsim.Box) else []
    rules += [cp.norm(x, "fro") <= constraint.radius] if isinstance(constraint, netsim.Ball) else []
    return cp.Problem(cp.Minimize(loss / 60 + l1 * cp.sum(cp.abs(x[:4]))), rules).solve(solver="CLARABEL")


@pytest.mark.parametrize("constraint", [None, netsim.Ball(3), netsim.Ball(1e4), netsim.Box(-1, 2)], ids=repr)
@pytest.mark.parametrize("l1", [0, 0.003])
@pytest.mark.parametrize("cost", LABELS)
def test_unscaled_data(cost, l1, constraint):
    problem = getattr(netsim, cost)(netsim.Dataset(RAW, LABELS[cost]), 3, l1=l1, constraint=constraint, intercept=True)
    assert problem.optimum.value == pytest.approx(by_cvxpy(cost, l1, constraint), rel=2e-7)


def test_an_active_ball_on_raw_measurements():
    data = netsim.load_data("breast_cancer")
    x = netsim.logistic(data, 4, constraint=netsim.Ball(5)).optimum.x
    rows = data.X * np.where(data.y == data.y.max(), 1, -1)[:, None]
    descent = rows.T @ (1 / (1 + np.exp(rows @ x)))
    # On the sphere, with the way down pointing straight out.
    np.testing.assert_allclose(x, 5 * descent / np.linalg.norm(descent), atol=1e-4)


@given(
    st.sampled_from([0, 1e5, -1e9]),
    st.sampled_from([1e-9, 1, 1e9]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([0, 0.1]),
    st.booleans(),
)
def test_an_offset_in_the_targets_moves_only_the_intercept(shift, unit, l1, l2, boxed):
    def optimum(shift, unit):
        box = netsim.Box([-unit] * 4 + [-np.inf]) if boxed else None
        data = netsim.Dataset(X + 1, unit * (y + shift))
        return netsim.least_squares(data, 3, l1=unit * l1, l2=l2, constraint=box, intercept=True).optimum.x / unit

    moved = optimum(shift, unit) - [0, 0, 0, 0, shift]
    np.testing.assert_allclose(moved, optimum(0, 1), rtol=0, atol=1e-14 + 2e-15 * abs(shift))


@pytest.mark.parametrize("shift", [1e3, 1e6])
def test_an_offset_in_the_features_leaves_the_slopes(shift):
    found = netsim.least_squares(netsim.Dataset(X + shift, y), 3, intercept=True).optimum.x
    np.testing.assert_allclose(found[:4], np.linalg.lstsq(np.c_[X, np.ones(60)], y)[0][:4], atol=1e-14 * shift)


@given(st.sampled_from([0, 1e5, 1e12]), st.sampled_from([1e-9, 1, 1e9]), st.integers(2, 60))
def test_the_mean_is_exact(shift, unit, agents):
    values = unit * (y[:agents] + shift)
    found = netsim.averaging(values).optimum.x[0]
    assert abs(found - math.fsum(values) / agents) <= 1e-15 * np.abs(values).max()


def test_a_users_cost_far_from_the_start():
    bends, centres = np.array([1, 1e-3]), 1e9 + X[:3, :2]
    costs = [netsim.Cost(lambda x, c=c: bends @ (x - c) ** 2 / 2, lambda x, c=c: bends * (x - c), 1) for c in centres]
    np.testing.assert_allclose(netsim.custom(costs, 2).optimum.x, centres.mean(axis=0), rtol=1e-12)


def warns_of_separation(call):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        call()
    return any("has no minimizer" in str(warning.message) for warning in said)


@pytest.mark.parametrize("build", [netsim.logistic, netsim.softmax])
def test_a_far_row_is_not_separation(build):
    problem = build(netsim.Dataset(np.r_[X, [[90, -90, 0, 0]]], np.r_[y > 0, True]), 3)
    assert problem.optimum.residual < 1e-13


def test_separation_of_a_few_rows_is_found():
    """Two features agree except in two rows of one class, so only their difference separates."""
    other = X[:, 0] + 1e-3 * np.isin(np.arange(60), np.flatnonzero(y > 0)[:2])
    data = netsim.Dataset(np.c_[X, other], y > 0)
    assert warns_of_separation(lambda: netsim.logistic(data, 3).optimum)
    assert warns_of_separation(lambda: solvers.solve(solvers.FISTA(), netsim.logistic(data, 3), epochs=5))
    assert not warns_of_separation(lambda: netsim.logistic(data, 3, constraint=netsim.Box(0)).optimum)


def test_one_class_apart_from_two_that_mix():
    labels = np.where(X[:, 2] + X[:, 3] > 1, 2, y > 0)
    assert warns_of_separation(lambda: netsim.softmax(netsim.Dataset(X, labels), 3, intercept=True).optimum)
    assert not warns_of_separation(lambda: netsim.softmax(netsim.Dataset(X, labels), 3).optimum)


@given(st.integers(0, 1000), st.integers(6, 40), st.booleans())
def test_the_warning_follows_stiemkes_alternative(seed, rows, thin):
    """There is a minimizer exactly if positive weights on the signed rows make them cancel."""
    random = np.random.default_rng(seed)
    A, signs = random.standard_normal((rows, 3)), np.resize([1, -1], rows)
    A[:, 0] += signs
    cancel = optimize.linprog(np.zeros(rows), A_eq=A.T * signs, b_eq=np.zeros(3), bounds=(1, None)).success
    A = A * 10.0 ** random.integers(-4, 5, 3)
    data = netsim.Dataset(sparse.csr_array(np.c_[A, np.zeros((rows, 4))]) if thin else A, signs)
    assert warns_of_separation(lambda: netsim.logistic(data, 2).optimum) != cancel
