"""Costs, partitions and the reference optimum."""

import dataclasses
import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import graphs
import netsim
import protocols
from netsim.data.partitions import deal
from tests.helpers import classes

DATA = classes(50, 5)
CONSTRAINTS = [None, netsim.Box(-0.1, 0.3), netsim.Box([0.2, -9, -9, -9, 0.5], 1), netsim.Ball(0.4)]


def by_cvxpy(cost, l2, l1, constraint):
    x, y = cp.Variable(5), DATA.y.astype(float)
    if cost == "logistic":
        loss = cp.sum(cp.logistic(-cp.multiply(2 * y - 1, DATA.X @ x)))
    else:
        loss = cp.sum_squares(DATA.X @ x - y) / 2
    rules = [x >= constraint.lower, x <= constraint.upper] if isinstance(constraint, netsim.Box) else []
    rules += [cp.norm(x) <= constraint.radius] if isinstance(constraint, netsim.Ball) else []
    return cp.Problem(cp.Minimize(loss / 50 + l2 / 2 * cp.sum_squares(x) + l1 * cp.norm1(x)), rules).solve()


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=repr)
@pytest.mark.parametrize(("l2", "l1"), [(0, 0), (0.01, 0.05)])
@pytest.mark.parametrize("cost", ["logistic", "least_squares"])
def test_the_optimum_equals_cvxpys_and_the_agents_reach_it(cost, l2, l1, constraint):
    problem = getattr(netsim, cost)(DATA, 5, l2=l2, l1=l1, constraint=constraint)
    assert problem.optimum.value == pytest.approx(by_cvxpy(cost, l2, l1, constraint), abs=2e-8)
    assert problem.optimum.residual < 1e-11
    for protocol in (protocols.DAPD(), protocols.PDAPDS()):
        run = netsim.simulate(protocol, problem, netsim.Network(graphs.ring(5)), tol=1e-12, engine="compiled")
        np.testing.assert_allclose(run.x, np.tile(problem.optimum.x, (5, 1)), atol=2e-5)


@pytest.mark.parametrize("labels", [2, 3])
def test_intercept_softmax_and_accuracy_agree_with_scikit_learn(labels):
    from sklearn.linear_model import LogisticRegression

    random = np.random.default_rng(0)
    X = random.standard_normal((200, 3)) + 1
    y = np.array(["a", "b", "c"])[(X[:, :labels] + random.standard_normal((200, labels))).argmax(axis=1)]
    fit = LogisticRegression(C=1 / (0.05 * 150), tol=1e-12).fit(X[:150], y[:150])
    build = netsim.logistic if labels == 2 else netsim.softmax
    problem = build(netsim.Dataset(X[:150], y[:150]), 3, l2=0.05, intercept=True, test=netsim.Dataset(X[150:], y[150:]))
    np.testing.assert_allclose(problem.optimum.x[: fit.coef_.size], fit.coef_.T.ravel(), atol=1e-6)
    run = netsim.simulate(protocols.DAPD(), problem, netsim.Network(graphs.ring(3)), engine="compiled")
    assert (run.status, run.summary()["accuracy"]) == ("converged", fit.score(X[150:], y[150:]))


def test_sparse_data_stays_sparse_and_gives_the_dense_result():
    X = sparse.random_array((40, 30), density=0.1, format="coo", rng=0)
    thin, full = (netsim.logistic(netsim.Dataset(A, np.arange(40) % 2), 4, l2=0.01) for A in (X, X.toarray()))
    assert sparse.issparse(thin._A)
    network = netsim.Network(graphs.ring(4))
    runs = [netsim.simulate(protocols.PDAPDS(), problem, network, gradients=60) for problem in (thin, full)]
    np.testing.assert_allclose(runs[0].x, runs[1].x, atol=1e-12)


@pytest.mark.parametrize("shape", [(30, 4), (8, 20), (1300, 700)])
def test_lipschitz_constants_follow_their_formula(shape):
    A = np.random.default_rng(0).standard_normal(shape)
    problem = netsim.logistic(netsim.Dataset(A, np.arange(len(A)) % 2), 2, l2=0.3, partition="contiguous")
    metric, factors = problem.diagonal
    for shard, L, factor in zip(np.split(A, 2), problem.lipschitz, factors, strict=True):
        hessian = shard.T @ shard / (4 * len(A)) + 0.15 * np.eye(shape[1])
        assert np.linalg.eigvalsh(hessian)[-1] == pytest.approx(L)
        assert np.linalg.eigvalsh(np.diag(factor * metric) - hessian)[0] > -1e-9


def test_minibatch_gradients_are_unbiased_and_their_rows_counted():
    class MeanGradient(netsim.Protocol):
        @staticmethod
        def on_wake(a):
            a.x = a.x + a.gradient(np.ones(5)) / 4000

    def run(batch):
        problem = netsim.least_squares(DATA, 2, l2=0.1, batch=batch)
        return netsim.simulate(
            MeanGradient(), problem, netsim.Network(graphs.path(2), clock=netsim.Periodic()), time=4000
        )

    noisy, exact = run(5), run(None)
    assert (noisy.summary()["rows"], exact.summary()["rows"]) == (40_000, 200_000)
    assert 1e-4 < np.abs(noisy.x - exact.x).max() < 0.03


@given(st.integers(1, 40), st.integers(0, 60), st.sampled_from(["iid", "contiguous", "sorted", "dirichlet:0.05"]))
def test_a_partition_gives_each_row_to_one_agent_and_each_agent_a_row(agents, extra, partition):
    labels = np.arange(agents + extra) % 3
    order, cuts = deal(labels, agents, partition, seed=extra)
    sizes = np.diff(cuts)
    assert sorted(order) == list(range(len(labels))) and (len(sizes), cuts[-1]) == (agents, len(labels))
    assert sizes.min() >= 1 and (partition.startswith("dirichlet") or np.ptp(sizes) <= 1)


def test_partitions_differ_in_how_mixed_their_shards_are():
    labels = np.repeat([1, 0], 1000)

    def shares(partition):
        order, cuts = deal(labels, 10, partition, 0)
        return np.array([shard.mean() for shard in np.split(labels[order], cuts[1:-1])])

    assert shares("contiguous").tolist() == [1] * 5 + [0] * 5 == shares("sorted").tolist()[::-1]
    assert shares("iid").std() < 0.06 and shares("dirichlet:1000").std() < 0.06 < 0.25 < shares("dirichlet:0.1").std()


def test_a_users_own_cost_and_prox():
    centres = np.array([[1.0, -3.0], [2.0, 1.0], [6.0, 1.5]])
    costs = [netsim.Cost(lambda x, c=c: ((x - c) ** 2).sum() / 2, lambda x, c=c: x - c, 1) for c in centres]
    problem = netsim.custom(costs, 2, prox=lambda v, t: v - v.clip(-3 * t, 3 * t), penalty=lambda x: 3 * abs(x).sum())
    run = netsim.simulate(protocols.PDAPDS(), problem, netsim.Network(graphs.path(3)), tol=1e-14, engine="simpy")
    np.testing.assert_allclose(run.x, [[2, 0]] * 3, atol=1e-6)  # the mean, shrunk by 1


def test_the_callers_arrays_and_graph_are_left_unchanged():
    X, y, graph = DATA.X.copy(), DATA.y.copy(), graphs.ring(5)
    problem = netsim.logistic(netsim.load_data(netsim.Dataset(X, y), standardize=True), 5, l2=0.1)
    netsim.simulate(protocols.DAPD(), problem, netsim.Network(graph), gradients=20)
    assert (X == DATA.X).all() and (y == DATA.y).all() and X.flags.writeable
    assert list(graph.edges(data=True)) == list(graphs.ring(5).edges(data=True))
    graph.add_node("still mine")


def test_a_start_that_is_optimal_leaves_the_errors_unscaled():
    problem = netsim.least_squares(DATA, 5, l1=100)
    summary = netsim.simulate(protocols.DAPD(), problem, netsim.Network(graphs.ring(5)), gradients=9).summary()
    assert (summary["gap"], summary["consensus"]) == (0, 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_the_optimum_follows_nearly_flat_directions(seed):
    t, y, jitter = np.random.default_rng(seed).random((3, 80))
    for A in (np.vander(t, 15), np.column_stack([t, t + 1e-9 * jitter, t**2]), np.column_stack([t, t, t**2])):
        best = np.square(A @ np.linalg.lstsq(A, y)[0] - y).mean() / 2
        assert netsim.least_squares(netsim.Dataset(A, y), 4).optimum.value == pytest.approx(best, rel=1e-6)


def test_the_optimum_survives_a_lipschitz_constant_that_is_too_small():
    cost = netsim.Cost(lambda x: 100 * x @ x - x.sum(), lambda x: 200 * x - 1, lipschitz=1)
    np.testing.assert_allclose(netsim.custom([cost], 2).optimum.x, 1 / 200)


def test_an_objective_below_the_reference_is_not_convergence():
    problem = netsim.averaging([2.0])
    problem.optimum = dataclasses.replace(problem.optimum, value=0.3)  # the true one is 0
    with pytest.warns(netsim.NetsimWarning, match="lower objective"):
        run = netsim.simulate(protocols.DAPD(), problem, netsim.Network(graphs.path(1)), tol=1e-3, gradients=50)
    assert run.status == "budget"


def test_doubtful_problems_warn():
    with pytest.warns(netsim.NetsimWarning, match="no minimizer"):
        assert netsim.logistic(netsim.Dataset(DATA.X, DATA.X[:, 0] > 0), 2, constraint=netsim.Box(0)).optimum.x[0] > 9
    with pytest.warns(netsim.NetsimWarning, match="no minimizer"):
        assert netsim.logistic(netsim.Dataset(DATA.X, DATA.X[:, 0] > 0), 2).optimum.value < 1e-3
    with pytest.warns(netsim.NetsimWarning, match="standardize"):
        problem = netsim.logistic(netsim.Dataset(DATA.X * [1, 1, 1, 1e3, 1e7], DATA.y), 2, l2=1e-3)
    assert problem.optimum.residual < 1e-10


BAD = {
    "more agents": lambda: netsim.logistic(DATA, 51),
    "have 3: 0, 1, 2": lambda: netsim.logistic(netsim.Dataset(DATA.X, np.arange(50) % 3), 2),
    "both classes": lambda: netsim.logistic(netsim.Dataset(DATA.X, np.ones(50)), 2),
    "Did you mean 'sorted'": lambda: netsim.logistic(DATA, 2, partition="sortd"),
    "Did you mean 'intercept'": lambda: netsim.logistic(DATA, 2, intersept=True),
    "needs a concentration": lambda: netsim.logistic(DATA, 2, partition="dirichlet"),
    "l2 must be at least 0": lambda: netsim.logistic(DATA, 2, l2=-1),
    "load_data": lambda: netsim.logistic(DATA.X, 2),
    "box is empty": lambda: netsim.Box(1, 0),
    r"one per coordinate \(5\)": lambda: netsim.logistic(DATA, 2, constraint=netsim.Box([0, 0])),
    "finite": lambda: netsim.averaging([1, np.nan]),
    "Pass penalty": lambda: netsim.custom([netsim.Cost(sum, np.ones_like, 1)], 2, prox=lambda v, t: v / (1 + t)),
    "must return shape": lambda: netsim.custom([netsim.Cost(sum, sum, 1)], 2).optimum,
    "not that of its value": lambda: netsim.custom([netsim.Cost(lambda x: x @ x, lambda x: x, 2)], 2),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(netsim.InputError, match=message):
        BAD[message]()


@given(st.integers(2990, 3040), st.sampled_from([1e-9, 1, 30, 200, 1e6]), st.booleans())
def test_a_long_logistic_sum_keeps_its_digits_at_any_margin(rows, size, is_separated):
    random = np.random.default_rng(rows)
    z = size * (1 + random.random(rows)) * random.choice([-1, 1], rows)
    y = np.sign(z) if is_separated else random.choice([-1.0, 1.0], rows)
    problem = netsim.logistic(netsim.Dataset(z[:, None] / size, y), 2)
    expected = math.fsum(np.logaddexp(0, -y * (z / size * size))) / rows
    assert problem.objective([size]) == pytest.approx(expected, rel=1e-14, abs=0)
