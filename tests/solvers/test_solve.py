"""Limits, results, bad input and awkward problems."""

import json
import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import sparse

import graphs
import netsim
from netsim import solvers as s
from netsim.solvers.matrices import squared_norm
from netsim.support import files
from tests.helpers import classes, small_problem

random = np.random.default_rng(0)
A, b = random.standard_normal((8, 4)), random.standard_normal(8)
fit = s.Smooth(A, b)
lasso = s.Composite(fit, s.L1(0.3))
GENERAL = [
    s.VuCondat(),
    s.ADMM(),
    s.ADMMPlus(),
    s.PADMMPlus(),
    s.PDCD(),
    s.SMARTCD(),
    s.FISTA(),
    s.ChambollePock(),
    s.LBFGS(),
]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"l1": 0.02, "l2": 0.0},
        {"intercept": True, "l1": 0.01},
        {"constraint": netsim.Ball(0.2)},
        {"constraint": netsim.Box(0.1, 1)},
    ],
)
def test_a_network_problem_has_the_same_optimum(options):
    problem = small_problem(5, **options)
    solution = s.solve(s.PDCD(), problem, tol=1e-9)
    assert solution.objective == pytest.approx(problem.optimum.value, rel=1e-8)
    assert solution.objective == pytest.approx(problem.objective(solution.x), rel=1e-12)


@pytest.mark.parametrize("solver", GENERAL, ids=repr)
def test_awkward_problems(solver):
    hollow = sparse.csr_array(np.diag([1.0, 0, 2, 0]))  # empty rows and columns
    problem = s.Composite(s.Smooth(hollow, [1, 5, 4, 0]), s.Box(-9, 9), s.L1(0.5), hollow)
    assert s.solve(solver, problem).x == pytest.approx([0.5, 0, 1.75, 0], abs=1e-4)
    assert s.solve(solver, s.Composite(s.Smooth([[2.0]], [4.0]), None, s.Box(upper=1))).x == pytest.approx(
        [1], abs=1e-4
    )
    assert s.solve(solver, s.Composite(s.Smooth(linear=[1, -1]), s.Box(-1, 2))).x == pytest.approx([-1, 2], abs=1e-4)
    assert s.solve(solver, s.Composite(fit, s.L1(1e3))).epochs == 0
    flattened = s.solve(solver, s.Composite(fit, None, s.L1(100.0)))
    assert (flattened.status, np.abs(flattened.x).max() < 1e-4) == ("converged", True)


@pytest.mark.parametrize("solver", GENERAL, ids=repr)
def test_a_problem_without_a_solution_never_converges(solver):
    infeasible = s.Composite(fit, s.Box(0, 1), s.Equality(9), np.ones(4))
    unbounded = s.Composite(s.Smooth(linear=[1, -1]), None, s.Equality(1), [1, 1])
    for problem in (infeasible, unbounded):
        assert s.solve(solver, problem, tol=1e-3, epochs=300).status != "converged"


@given(st.sampled_from(GENERAL), st.integers(-6, 6), st.integers(-6, 6), st.integers(-6, 6))
def test_steps_and_certificates_do_not_depend_on_units(solver, cost, length, rows):
    def problem(cost, length, rows):
        return s.Composite(s.Smooth(A / length, b, weight=cost), s.Box(0), s.Equality(length * rows), np.full(4, rows))

    usual, scaled = (
        s.solve(solver, problem(*10.0 ** np.array(e)), epochs=2000, tol=1e-6) for e in ((0, 0, 0), (cost, length, rows))
    )
    assert scaled.status == "converged"
    assert scaled.x / 10.0**length == pytest.approx(usual.x, abs=1e-4)


@given(st.integers(0, 1000), st.sampled_from([s.PDCD(), s.SMARTCD(), s.VuCondat(), s.RCD()]), st.integers(1, 30))
def test_the_svm_gap_comes_from_a_feasible_pair(seed, solver, epochs):
    data = classes(25, 3, seed)
    problem, signs = s.svm(data, 0.05), np.where(data.y, 1, -1)
    solution = s.solve(solver, problem, epochs=epochs, seed=seed)
    alpha, (*w, bias) = solution.dual, solution.x
    primal = np.maximum(1 - signs * (data.X @ w + bias), 0).mean() + 0.025 * np.dot(w, w)
    dual = alpha.sum() - np.sum((data.X.T @ (signs * alpha)) ** 2) / 0.1
    assert alpha.min() >= -1e-17 and alpha.max() <= 1 / 25 + 1e-17 and abs(signs @ alpha) < 1e-15
    assert (solution.objective, solution.summary()["gap"]) == pytest.approx((primal, 1 - dual / primal))
    assert all(problem.objective([*w, bias + shift]) >= primal - 1e-14 for shift in (-0.01, 0.01))


def test_limits():
    assert s.solve(s.PDCD(), lasso).summary()["gap"] <= 1e-6
    short = s.solve(s.PDCD(), lasso, epochs=37)
    assert (short.status, short.epochs, short.trace.epochs.iloc[0]) == ("budget", 37, 0)
    assert s.solve(s.VuCondat(), lasso, seconds=1e-12).reason == "The budget of seconds was used up."
    assert s.solve(s.VuCondat(), s.Composite(fit), tol=1e-300, epochs=10**4).status == "stalled"


@pytest.mark.parametrize("size", [50, 20_000])
def test_the_norm_of_differences_is_bounded_closely(size):
    exact = 4 * np.sin(np.pi * (size - 1) / (2 * size)) ** 2
    assert 1 - 1e-12 <= squared_norm(1e-9 * s.total_variation(size)[1]) / (1e-18 * exact) <= 1.01


def test_pd_cd_warns_of_a_costly_group(monkeypatch):
    monkeypatch.setattr("netsim.solvers.pd_cd._MUCH_WORK", 100)
    with pytest.warns(netsim.NetsimWarning, match="costs 12 passes"):
        s.solve(s.PDCD(), s.Composite(s.Smooth(np.eye(12), 1.0), s.Ball(1)))
    s.solve(s.PDCD(), s.Composite(s.Smooth(np.eye(12), 1.0), s.Ball(1), blocks=12))


def test_held_out_accuracy_of_the_svm():
    data = netsim.load_data("breast_cancer", standardize=True, test=0.3)
    solution = s.solve(s.SMARTCD(), s.svm(data, 0.01))
    right = (data.test.X @ solution.x[:-1] + solution.x[-1] > 0) == (data.test.y == data.y.max())
    assert solution.summary()["accuracy"] == right.mean() > 0.9


def test_the_default_budget_warns(monkeypatch):
    monkeypatch.setattr("netsim.solvers.driver._MOST_EPOCHS", 3)
    with pytest.warns(netsim.NetsimWarning, match="default budget"):
        assert s.solve(s.VuCondat(), lasso).epochs == 3


@pytest.mark.parametrize("solver", [s.PDCD(), s.SMARTCD(), s.PSMPDS(2), s.RandomKM()], ids=repr)
def test_the_seed_decides_the_run(solver):
    first, again, other = (s.solve(solver, lasso, epochs=4, seed=seed).x for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("solver", [s.SMARTCD(), s.LBFGS()], ids=repr)
def test_ctrl_c_keeps_what_was_computed(solver):
    def press(fraction):
        if fraction == 0.005:
            signal.raise_signal(signal.SIGINT)

    stopped = s.solve(solver, lasso, epochs=1000, progress=press)
    assert stopped.status == "interrupted" and 5 <= stopped.epochs <= 6
    assert np.array_equal(stopped.x, s.solve(solver, lasso, epochs=stopped.epochs).x)


def test_plot_and_save(tmp_path):
    solution = s.solve(s.VuCondat(), s.Composite(fit, None, s.Equality(1), np.ones(4)))
    ax = solution.plot()
    assert [line.get_ydata()[-1] for line in ax.lines] == solution.trace[["residual", "feasibility"]].iloc[-1].tolist()
    pyplot.close(ax.figure)
    solution.save(tmp_path)
    meta, arrays = files.read_archive(tmp_path / "solution.npz", "netsim solution", 1)
    assert np.array_equal(arrays["x"], solution.x) and meta["objective"] == solution.objective
    assert json.loads((tmp_path / "summary.json").read_text())["epochs"] == solution.epochs
    assert (tmp_path / "trace.csv").read_text().startswith("epochs,seconds,objective,residual,feasibility")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: s.Smooth([[np.nan]]), "A holds NaN"),
        (lambda: s.Smooth([["a"]]), "real numbers"),
        (lambda: s.Smooth(A, b[:3]), r"one per row of A \(8\)"),
        (lambda: s.Smooth(y=b), "need a matrix A"),
        (lambda: s.Smooth(A, b > 0, loss="logistic"), "-1 or"),
        (lambda: s.Smooth(A, b, loss="hinge"), "Unknown loss"),
        (lambda: s.Composite(s.L1()), "f must be"),
        (lambda: s.Composite(fit, abs), "g must be a term"),
        (lambda: s.Composite(fit, [s.Box(), s.Ball(1)]), r"Box \+ Ball has no simple prox"),
        (lambda: s.Composite(fit, M=A), "without h"),
        (lambda: s.Composite(fit, None, s.L1(), A.T), "M has 8 columns"),
        (lambda: s.Composite(None, s.L1()), "length of x"),
        (lambda: s.Composite(fit, s.L1([1, 2])), r"one per coordinate \(4\)"),
        (lambda: s.Composite(fit, None, s.Equality([1, 2]), A), r"one per row of M \(8\)"),
        (lambda: s.Composite(fit, s.GroupL21(2, [1, 2, 3])), r"one per group \(2\)"),
        (lambda: s.Composite(fit, blocks=[[0, 1], [2, 3]]), "one label per coordinate"),
        (lambda: s.GroupL21(0.5), "whole number"),
        (lambda: s.total_variation((3, 0)), "side of shape"),
        (lambda: s.svm(classes(), 0), "above 0"),
        (lambda: s.svm(netsim.Dataset(A, np.arange(8)), 1), "two classes"),
        (lambda: s.consensus(small_problem(3), graphs.ring(4)), "one node per agent"),
        (lambda: s.PDCD(steps="huge"), "Unknown step rule"),
        (lambda: s.SMARTCD(restart="often"), "restart must be"),
        (lambda: s.ADMM(rho=-1), "rho must be"),
        (lambda: s.solve(lasso, s.PDCD()), "first argument"),
        (lambda: s.solve(s.PDCD(), fit), "second argument"),
        (lambda: s.solve(s.PDCD(), lasso, tol=0), "tol must be"),
        (lambda: s.solve(s.PDCD(), netsim.averaging([1, 2])), "logistic and least-squares"),
        (lambda: s.solve(s.PDCD(), s.FixedPoint(np.cos, [0])), "pd-cd cannot take a FixedPoint"),
        (lambda: s.solve(s.RandomKM(), s.FixedPoint(np.sum, [0, 1])), "must return 2 numbers"),
        (lambda: s.solve(s.PSMPDS(9), lasso), "9 batches of 8 rows"),
        (lambda: s.solve(s.RCD(), s.Composite(fit, s.Box(0, 1), s.Equality(9), np.ones(4))), "no solution"),
    ],
)
def test_bad_input(mistake, message):
    with pytest.raises(netsim.InputError, match=message):
        mistake()
