"""Losses and smooth penalties, the user's own and the lab's, and agents with no rows."""

import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.linear_model import PoissonRegressor

import graphs
import netsim
import protocols
from netsim import Dataset, linear_model, solvers
from netsim.results.collect import inputs_of
from netsim.support.fingerprint import identify
from tests.helpers import ENGINES

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((80, 4)) * (RANDOM.random((80, 4)) < 0.45)
SIGNAL = X @ [1, 0.5, 0, -1]
REAL = Dataset(X, SIGNAL + RANDOM.standard_t(2, 80))
WORDS = Dataset(X, np.where(SIGNAL + RANDOM.standard_normal(80) > 0, "yes", "no"))
SIGNS = np.where(WORDS.y == "yes", 1.0, -1.0)
COUNTS = Dataset(X, RANDOM.poisson(np.exp(1 + SIGNAL / 2)))
RING = netsim.Network(graphs.ring(4))


def loss(value, derivative, curvature=1.0, **more):
    members = {"value": staticmethod(value), "derivative": staticmethod(derivative), "curvature": curvature}
    return type("Own", (netsim.Loss,), members | more)()


def penalty(value, gradient, curvature=1.0):
    members = {"value": staticmethod(value), "gradient": staticmethod(gradient), "curvature": curvature}
    return type("Own", (netsim.Penalty,), members)()


class SquaredHinge(netsim.Loss):
    curvature = 2

    @staticmethod
    def value(z, y):
        return np.maximum(1 - y * z, 0) ** 2

    @staticmethod
    def derivative(z, y):
        return -2 * y * np.maximum(1 - y * z, 0)


@dataclass(frozen=True)
class Differences(netsim.Penalty):
    weight: float

    @property
    def curvature(self):
        return 4 * self.weight

    def value(self, x):
        return self.weight / 2 * np.sum(np.diff(x) ** 2)

    def gradient(self, x):
        total = np.zeros(len(x))
        total[1:] += self.weight * np.diff(x)
        total[:-1] -= self.weight * np.diff(x)
        return total


CAUCHY = (lambda z, y: np.log1p((z - y) ** 2) / 2, lambda z, y: (z - y) / (1 + (z - y) ** 2))
SQUARED = (lambda z, y: (z - y) ** 2 / 2, lambda z, y: z - y)
ENTROPY = (lambda z, y: np.log(1 + np.exp(z)) - y * z, lambda z, y: 1 / (1 + np.exp(-z)) - y, 0.25)


def test_a_loss_for_classes_and_a_smooth_penalty_reach_cvxpys_optimum():
    options = {"penalty": Differences(0.3), "l1": 0.02, "intercept": True, "test": WORDS}
    problem = linear_model(SquaredHinge(), WORDS, 4, **options)
    w, b = cp.Variable(4), cp.Variable()
    cost = cp.sum_squares(cp.pos(1 - cp.multiply(SIGNS, X @ w + b))) / 80 + 0.15 * cp.sum_squares(cp.diff(w))
    assert problem.optimum.value == pytest.approx(cp.Problem(cp.Minimize(cost + 0.02 * cp.norm1(w))).solve(), abs=1e-7)
    run = netsim.simulate(protocols.DAPD(), problem, RING, tol=1e-10, engine="simpy")
    np.testing.assert_allclose(run.x - np.append(w.value, b.value), 0, atol=1e-4)
    assert run.trace["accuracy"].iloc[-1] == np.mean(np.sign(X @ w.value + b.value) == SIGNS)


def test_labels_0_and_1_become_signs_only_for_a_loss_of_the_margin():
    data = Dataset(X, (SIGNS > 0).astype(int))
    wanted = netsim.logistic(data, 2, test=data)
    margin = loss(lambda z, y: np.logaddexp(0, -y * z), lambda z, y: -y / (1 + np.exp(y * z)), 0.25)
    for own in (margin, loss(*ENTROPY)):
        problem = linear_model(own, data, 2, test=data)
        np.testing.assert_allclose(problem.optimum.x, wanted.optimum.x, atol=1e-9)
        assert problem.accuracy(wanted.optimum.x + 0.1) == wanted.accuracy(wanted.optimum.x + 0.1)


@pytest.mark.parametrize("delta", [0.01, 2])
def test_huber_agrees_with_cvxpy_and_its_scales_ignore_an_offset(delta):
    near, far = (linear_model(netsim.Huber(delta), Dataset(X, REAL.y + c), 4, intercept=True) for c in (0, 1e6))
    w, b = cp.Variable(4), cp.Variable()
    best = cp.Problem(cp.Minimize(cp.sum(cp.huber(X @ w + b - REAL.y, delta)) / 160)).solve(cp.CLARABEL)
    flat = cp.Problem(cp.Minimize(cp.sum(cp.huber(b - REAL.y, delta)) / 160)).solve(cp.CLARABEL)
    for problem in (near, far):
        assert problem.optimum.value == pytest.approx(best, rel=1e-6)
        assert problem.scales[:2] == pytest.approx((flat - best, w.value @ w.value), rel=1e-3)


def test_poisson_agrees_with_scikit_learn_whatever_the_start():
    peer = PoissonRegressor(alpha=0.1, tol=1e-12, max_iter=1000).fit(X, COUNTS.y)
    for start in (None, np.full(5, 9.0)):
        problem = linear_model(netsim.PoissonLoss(), COUNTS, 4, l2=0.1, intercept=True, start=start)
        np.testing.assert_allclose(problem.optimum.x, [*peer.coef_, peer.intercept_], atol=1e-6)
    with pytest.warns(netsim.NetsimWarning, match="Start nearer to zero"):
        assert problem.lipschitz.min() > 1e9


@settings(max_examples=6, deadline=None)
@given(st.integers(0, 99), st.sampled_from([0.2, 3, 5000]), st.sampled_from([protocols.DAPD, protocols.NIDS]))
def test_poissons_default_steps_allow_for_the_largest_count_and_converge(seed, mean, protocol):
    counts = np.random.default_rng(seed).poisson(mean * np.exp(SIGNAL / 3))
    problem = linear_model(netsim.PoissonLoss(), Dataset(X, counts), 4, l2=0.1, intercept=True, partition="sorted")
    squared = netsim.least_squares(Dataset(X, counts), 4, intercept=True, partition="sorted")
    largest = max(counts.max(), np.exp(X @ problem.optimum.x[:4] + problem.optimum.x[4]).max())
    np.testing.assert_allclose(problem.lipschitz, 2 * largest * squared.lipschitz + 0.1 / 4, rtol=0.01)
    assert netsim.simulate(protocol(), problem, RING, tol=1e-4, engine="simpy").status == "converged"


def test_poissons_default_steps_allow_for_means_above_every_count():
    random = np.random.default_rng(1)
    wide = random.standard_normal((200, 100))
    data = Dataset(wide, wide @ random.standard_normal(100) + 5 * random.standard_normal(200) > 0)
    problem = linear_model(netsim.PoissonLoss(), data, 8, l2=0.01)
    for n in range(8):
        A = problem.shards.rows_of(n)
        assert np.linalg.eigvalsh(A.T * np.exp(A @ problem.optimum.x) @ A / 200)[-1] < problem.lipschitz[n] / 2
    run = netsim.simulate(protocols.PDAPDS(), problem, netsim.Network(graphs.ring(8)), rounds=120, engine="simpy")
    assert run.trace["gap"].iloc[-1] < run.trace["gap"].iloc[0] / 2


def test_a_feature_whose_counts_are_all_zero_leaves_no_minimizer():
    marked = np.column_stack([X, COUNTS.y == 0])
    with pytest.warns(netsim.NetsimWarning, match="no minimizer"):
        assert linear_model(netsim.PoissonLoss(), Dataset(marked, COUNTS.y), 2).optimum.x[-1] < -5
    assert linear_model(netsim.PoissonLoss(), COUNTS, 2).optimum.residual < 1e-9
    assert linear_model(SquaredHinge(), Dataset(X + 1, np.sign(X[:, 0] - X[:, 1] + 1e-9)), 2).doubt(np.ones(4)) is None


@pytest.mark.parametrize("build", [netsim.logistic, netsim.softmax])
def test_agents_share_the_saturating_penalty_which_spares_the_intercept(build):
    plain, problem = (build([WORDS, None], 2, intercept=True, penalty=p) for p in (None, netsim.Saturating(0.3)))
    x = np.linspace(-2, 1, problem.dimension)
    w, spared = x[: len(x) * 4 // 5], np.zeros(len(x) // 5)
    assert problem.objective(x) - plain.objective(x) == pytest.approx(0.3 * np.sum(w**2 / (1 + w**2)))
    pull = np.append(0.6 * w / (1 + w**2) ** 2, spared)
    np.testing.assert_allclose(problem.gradient(x) - plain.gradient(x), pull, atol=1e-15)
    np.testing.assert_allclose(problem.local.gradient(1, x), pull / 2, atol=1e-15)
    np.testing.assert_allclose(problem.lipschitz - plain.lipschitz, 0.3)
    assert plain.convex and not problem.convex and problem.reference is None


def test_convexity_is_declared_or_found_out():
    assert not linear_model(loss(*CAUCHY, convex=False), REAL, 2).convex
    assert not linear_model(loss(*CAUCHY), REAL, 2, convex=False).convex
    for own, more in (
        (loss(*CAUCHY), None),
        (loss(*SQUARED), penalty(lambda x: np.cos(x).sum(), lambda x: -np.sin(x))),
    ):
        with pytest.warns(netsim.NetsimWarning, match="Own is not convex"):
            assert not linear_model(own, REAL, 2, penalty=more).convex
    outweighed = netsim.least_squares(REAL, 2, l2=1, penalty=netsim.Saturating(0.1), convex=True)
    assert np.abs(outweighed.gradient(outweighed.optimum.x)).max() < 1e-12


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("offset", [0, 1e4])
def test_sound_losses_pass_the_checks_on_any_targets_and_unsound_ones_do_not(scale, offset):
    data = Dataset(X, scale * (REAL.y + offset))
    log_cosh = (lambda z, y: np.logaddexp(z - y, y - z), lambda z, y: np.tanh(z - y))
    huber = (netsim.Huber(scale).value, netsim.Huber(scale).derivative)
    quartic = (lambda z, y: (z - y) ** 4, lambda z, y: 4 * (z - y) ** 3, math.inf)
    for parts in (SQUARED, log_cosh, huber, quartic):
        assert linear_model(loss(*parts), data, 2).convex
    assert not linear_model(loss(*CAUCHY, convex=False), data, 2).convex
    with pytest.raises(netsim.InputError, match="not that of its value"):
        linear_model(loss(SQUARED[0], lambda z, y: 2 * (z - y), 2), data, 2)
    with pytest.warns(netsim.NetsimWarning, match="curvature is 0.5, but .* reaches 1"):
        linear_model(loss(*huber, 0.5), data, 2)


def in_place(z, y):
    z -= y
    return z


BAD = {
    "an instance of a netsim.Loss": lambda: linear_model(netsim.Huber, REAL, 2),
    r"value\(z, y\) is missing": lambda: linear_model(netsim.Loss(), REAL, 2),
    "needs `curvature`.* about 1": lambda: linear_model(loss(*SQUARED, lambda: 1), REAL, 2),
    "curvature must be above 0": lambda: linear_model(loss(*SQUARED, 0), REAL, 2),
    "np.where in place of": lambda: linear_model(loss(SQUARED[0], lambda z, y: 1 if z > y else -1), REAL, 2),
    "must return an array": lambda: linear_model(loss(lambda z, y: np.sum((z - y) ** 2), SQUARED[1]), REAL, 2),
    "Do not sum or average": lambda: linear_model(loss(SQUARED[0], lambda z, y: (z - y) / len(y)), REAL, 2),
    "changes its arguments": lambda: linear_model(loss(SQUARED[0], in_place), REAL, 2),
    "not finite at the start": lambda: linear_model(loss(lambda z, y: z - np.log(z), lambda z, y: 1 - 1 / z), REAL, 2),
    "set classifies = True": lambda: linear_model(loss(*SQUARED), WORDS, 2),
    "needs two classes": lambda: linear_model(SquaredHinge(), COUNTS, 2),
    "costs for classes": lambda: linear_model(netsim.Huber(), REAL, 2, test=REAL),
    "needs counts": lambda: linear_model(netsim.PoissonLoss(), REAL, 2),
    "delta must be above 0": lambda: netsim.Huber(0),
    "gradient of Own is not that": lambda: netsim.logistic(WORDS, 2, penalty=penalty(lambda x: x @ x, lambda x: x)),
    "must return shape": lambda: netsim.logistic(WORDS, 2, penalty=penalty(lambda x: x * x / 2, lambda x: x)),
    "share one smooth": lambda: netsim.logistic(WORDS, 2, penalty=[netsim.Saturating(), None]),
    "not the class": lambda: netsim.logistic(WORDS, 2, penalty=netsim.Saturating),
    "with a smooth penalty": lambda: solvers.solve(solvers.FISTA(), netsim.logistic(WORDS, 2, penalty=Differences(1))),
    "own terms": lambda: solvers.solve(solvers.FISTA(), netsim.logistic(WORDS, 2, constraint=[netsim.Ball(1), None])),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(netsim.InputError, match=message):
        BAD[message]()


def test_a_runs_key_follows_the_code_and_the_parameters():
    def keys():
        losses = [loss(*SQUARED), loss(lambda z, y: (z - y) ** 2 / 4, lambda z, y: (z - y) / 2)]
        problems = [linear_model(each, REAL, 2) for each in (*losses, netsim.Huber(1), netsim.Huber(2))]
        problems += [netsim.least_squares(REAL, 2, penalty=p) for p in (None, Differences(1), Differences(2))]
        problems += [netsim.least_squares(REAL, 2, convex=False), netsim.least_squares(REAL, 2, start=np.ones(4))]
        return [identify(*inputs_of(problem), across_releases=True).digest for problem in problems]

    assert keys() == keys() and len(set(keys())) == 9


def relayed(X, **options):
    """Two relays in a row part the sites."""
    return netsim.least_squares([Dataset(X[:50], REAL.y[:50]), None, None, Dataset(X[50:], REAL.y[50:])], 4, **options)


@pytest.mark.parametrize("protocol", ["DAPD", "PDAPDS", "NIDS", "ADMM", "GradientTracking", "GTSAGA"])
def test_default_steps_work_through_agents_with_no_rows_and_no_ridge(protocol):
    network = netsim.Network(graphs.path(4))
    run = netsim.simulate(getattr(protocols, protocol)(), relayed(X), network, tol=1e-8, rounds=3000, engine="simpy")
    np.testing.assert_allclose(run.x - np.linalg.lstsq(X, REAL.y)[0], 0, atol=1e-3)


def test_the_solvers_read_agents_with_no_rows_and_a_proximal_penalty():
    best, problem = np.linalg.lstsq(X, REAL.y)[0], relayed(X, penalty=solvers.GroupL21(2, 0.1))
    assert solvers.consensus(relayed(X), graphs.path(4)).objective(np.tile(best, 4)) == pytest.approx(
        np.mean((X @ best - REAL.y) ** 2) / 2
    )
    x = cp.Variable(4)
    cost = cp.sum_squares(X @ x - REAL.y) / 160 + 0.1 * (cp.norm(x[:2]) + cp.norm(x[2:]))
    wanted = pytest.approx(cp.Problem(cp.Minimize(cost)).solve(), abs=1e-6)
    assert problem.objective(solvers.solve(solvers.FISTA(), problem, epochs=300).x) == wanted == problem.optimum.value


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*outside its theory")
@pytest.mark.parametrize(
    "build",
    [
        lambda: relayed(sparse.csr_array(X), penalty=netsim.Saturating(0.1), batch=8, intercept=True),
        lambda: linear_model(SquaredHinge(), [WORDS, None, WORDS, None], 4, penalty=Differences(0.1)),
        lambda: linear_model(netsim.Huber(0.5), REAL, 4),
        lambda: linear_model(netsim.PoissonLoss(), COUNTS, 4),
    ],
)
def test_both_engines_give_the_same_run(build):
    slow, fast = (netsim.simulate(protocols.DAPD(), build(), RING, rounds=30, engine=engine) for engine in ENGINES)
    assert fast.summary()["engine"] == "compiled"
    np.testing.assert_allclose(fast.x, slow.x, rtol=0, atol=1e-11)
