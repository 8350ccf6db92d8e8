"""A verdict is true whatever the units and the origin, and says what a user must know."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import graphs
import netsim
import protocols
from tests.helpers import small_problem

RING = netsim.Network(graphs.ring(5))
TOL = 1e-8
units = st.integers(-12, 12).map(lambda power: 10.0**power)
origins = st.sampled_from([0, 0.5, -3, 40, 1013, -101325, 1e9, 1e10])
seeds = st.integers(0, 99)


def quadratics(centres):
    return [netsim.Cost(lambda x, c=c: (x - c) @ (x - c) / 2, lambda x, c=c: x - c, 1) for c in centres]


@given(seeds, units, origins, st.sampled_from([protocols.PairwiseGossip(), protocols.DAPD(), protocols.Metropolis()]))
def test_averaging_ends_as_well_in_any_unit_and_from_any_origin(seed, unit, origin, protocol):
    values = np.random.default_rng(seed).standard_normal(5)
    values = unit * (origin + (values - values.mean()) / values.std())
    run = netsim.simulate(protocol, netsim.averaging(values), RING, tol=TOL, engine="compiled")
    assert run.status == "converged"
    assert np.mean(np.square(run.x - values.mean())) <= 50 * TOL * values.var()


def test_each_column_of_values_may_have_a_unit_of_its_own():
    values = np.random.default_rng(0).standard_normal((5, 2)) * [1000, 1e-6] + [0, 1]
    run = netsim.simulate(protocols.DAPD(), netsim.averaging(values), RING)
    assert run.status == "converged"
    assert (np.abs(run.x - values.mean(axis=0)) < 1e-3 * values.std(axis=0)).all()


@given(seeds, units, origins, st.sampled_from(["option", "column", "sparse column"]))
def test_a_fit_with_an_intercept_ends_as_well_in_any_unit_and_from_any_origin(seed, unit, origin, intercept):
    random = np.random.default_rng(seed)
    X = random.standard_normal((60, 8)) * (random.random((60, 8)) < 0.3)
    y, A = X.sum(axis=1) + 0.1 * random.standard_normal(60), np.column_stack([X, np.ones(60)])
    given = {"option": X, "column": A, "sparse column": sparse.csr_array(A)}[intercept]
    problem = netsim.least_squares(netsim.Dataset(given, unit * (y + origin)), 5, intercept=intercept == "option")
    run = netsim.simulate(protocols.DAPD(), problem, RING, tol=TOL, engine="compiled")
    assert run.status == "converged"
    assert np.abs(run.x[:, :8] / unit - np.linalg.lstsq(A, y)[0][:8]).max() < 5e-3


def test_indicators_that_span_the_constant_do_not_hide_the_error():
    random = np.random.default_rng(0)
    X = np.column_stack([np.eye(3)[np.arange(60) % 3], random.standard_normal(60)])
    y = X @ [1, 2, 3, 1] + 0.1 * random.standard_normal(60)
    run = netsim.simulate(protocols.DAPD(), netsim.least_squares(netsim.Dataset(X, y + 1e5), 5), RING)
    assert np.abs(run.x - [1e5, 1e5, 1e5, 0] - np.linalg.lstsq(X, y)[0]).max() < 1e-3


@settings(max_examples=8)
@given(seeds, units, origins)
def test_ones_own_costs_end_as_well_in_any_unit_and_from_any_origin(seed, unit, origin):
    centres = unit * (origin + np.random.default_rng(seed).standard_normal((5, 2)))
    run = netsim.simulate(protocols.EXTRA(), netsim.custom(quadratics(centres), 2), RING, tol=TOL, engine="simpy")
    assert run.status == "converged"
    assert np.square(run.x - centres.mean(axis=0)).sum(axis=1).mean() <= 2e4 * TOL * centres.var(axis=0).sum()


def regression_costs(noise, offset):
    random = np.random.default_rng(0)
    rows = np.concatenate([random.standard_normal((5, 20, 3)), np.ones((5, 20, 1))], axis=2)
    return [
        netsim.Cost(lambda x, A=A, y=y: np.square(A @ x - y).sum() / 2, lambda x, A=A, y=y: A.T @ (A @ x - y), 40)
        for A, y in zip(rows, rows @ [1, -2, 0.5, 1 + offset] + noise * random.standard_normal((5, 20)), strict=True)
    ]


def test_an_intercept_in_ones_own_costs_does_not_hide_the_slopes():
    run = netsim.simulate(protocols.DAPD(), netsim.custom(regression_costs(0, 1e5), 4), RING, engine="simpy")
    assert np.abs(run.x[:, :3] - [1, -2, 0.5]).max() < 1e-3


def test_each_coordinate_of_ones_own_costs_may_have_a_unit_of_its_own():
    centres = np.random.default_rng(0).standard_normal((5, 2)) * [1e4, 0.01] + [0, 101325]
    run = netsim.simulate(protocols.DAPD(), netsim.custom(quadratics(centres), 2), RING, engine="simpy")
    assert (np.abs(run.x - centres.mean(axis=0)) < 1e-2 * centres.std(axis=0)).all()


@pytest.mark.parametrize("noise", [0, 0.1, 1])
def test_a_good_fit_is_not_taken_for_an_offset(noise):
    trace = netsim.simulate(protocols.DAPD(), netsim.custom(regression_costs(noise, 0), 4), RING, engine="simpy").trace
    np.testing.assert_allclose(trace["error"], trace[["gap", "consensus"]].max(axis=1), atol=1e-15)


def test_a_continued_run_is_judged_by_its_present_state(tmp_path):
    network = netsim.Network(graphs.ring(5), faults=[netsim.Crash(0, at=200, until=200.01, forget=True)])
    setting = protocols.DAPD(), netsim.averaging(range(5)), network
    before = netsim.simulate(*setting, time=200.02, checkpoint=tmp_path / "state.npz").trace["error"]
    assert before.iloc[-2] < TOL < before.iloc[-1]
    run = netsim.simulate(*setting, tol=TOL, checkpoint=tmp_path / "state.npz")
    assert run.status == "converged" and np.abs(run.x - 2).max() < 1e-3


def test_costs_that_share_their_minimizer_converge():
    rows, best = np.random.default_rng(0).standard_normal((5, 4, 3)), np.array([1.0, 2.0, 3.0])
    costs = [
        netsim.Cost(lambda x, A=A: np.square(A @ (x - best)).sum() / 2, lambda x, A=A: A.T @ A @ (x - best), 20)
        for A in rows
    ]
    assert netsim.simulate(protocols.EXTRA(), netsim.custom(costs, 3), RING, engine="simpy").status == "converged"
    for values in ([7.0] * 5, [0.3, 0.1 + 0.2, 0.3, 0.3, 0.3]):
        assert netsim.simulate(protocols.DAPD(), netsim.averaging(values), RING).status == "converged"


@pytest.mark.parametrize("problem", [small_problem(5, intercept=True), netsim.averaging(range(5))], ids=repr)
def test_the_error_of_a_well_scaled_problem_is_the_larger_of_its_two_columns(problem):
    trace = netsim.simulate(protocols.DAPD(), problem, RING).trace
    np.testing.assert_array_equal(trace["error"], trace[["gap", "consensus"]].max(axis=1))


@pytest.mark.parametrize("protocol", [protocols.PairwiseGossip(), protocols.DAPD()], ids=repr)
@pytest.mark.parametrize(("budget", "status"), [({}, "stalled"), ({"rounds": 500}, "budget")])
def test_rounding_that_bars_the_tolerance_is_named(protocol, budget, status):
    problem = netsim.averaging(1.7e15 + np.array([0.0, 1, 5, 2, 9]))
    with pytest.warns(netsim.NetsimWarning, match="Rounding bars"):
        run = netsim.simulate(protocol, problem, RING, tol=1e-8, engine="compiled", **budget)
    assert run.status == status and "Rounding bars" in run.reason


NOT_CONVEX = {
    "maximum": (lambda x: np.cos(x).sum(), lambda x: -np.sin(x), 1, 1),
    "two wells": (lambda x: (x**4 / 4 - x**2 + x / 3).sum(), lambda x: x**3 - 2 * x + 1 / 3, 10, 1),
    "far from the minimum": (lambda x: np.log1p((x - 1) ** 2).sum(), lambda x: 2 * (x - 1) / (1 + (x - 1) ** 2), 2, 3),
    "saddle": (lambda x: x[1:] @ x[1:] / 2 + np.cos(x[0]), lambda x: np.append(-np.sin(x[0]), x[1:]), 20, 200),
}


@pytest.mark.parametrize("name", NOT_CONVEX)
def test_a_cost_that_is_not_convex_is_reported_in_every_run(name):
    *cost, dimension = NOT_CONVEX[name]
    problem = netsim.custom([netsim.Cost(*cost)] * 5, dimension)
    for _ in range(2):
        with pytest.warns(netsim.NetsimWarning, match="not convex"):
            assert "not convex" in netsim.simulate(protocols.EXTRA(), problem, RING, rounds=3).reason


def test_convex_costs_are_not_accused():
    huber = netsim.Cost(lambda x: np.sqrt(1 + (x - 1e5) ** 2).sum(), lambda x: (x - 1e5) / np.hypot(1, x - 1e5), 1)
    flat = netsim.Cost(lambda x: (x.sum() - 1) ** 2 / 2, lambda x: np.full(3, x.sum() - 1), 3)
    cubic = netsim.Cost(lambda x: (x**3 / 3 - x).sum(), lambda x: x**2 - 1, 4)  # convex only where it is feasible
    barrier = netsim.Cost(lambda x: (x**2 / 2 - np.log1p(x)).sum(), lambda x: x - 1 / (1 + x), 2)
    for cost, prox in ((barrier, None), (huber, None), (flat, None), (cubic, lambda v, t: v.clip(0, 2))):
        assert netsim.custom([cost] * 2, 3, prox=prox).flaw is None


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (netsim.Crash(3, at=900), "crash of node 3 at 900"),
        (netsim.LinkFailure((1, 2), at=900), "link from 1 to 2 at 900"),
        (netsim.Churn(1e9, 1), "random faults"),
    ],
)
def test_a_fault_that_never_came_is_reported(fault, named):
    network = netsim.Network(graphs.ring(5), faults=[fault])
    with pytest.warns(netsim.NetsimWarning, match=named):
        assert named in netsim.simulate(protocols.DAPD(), netsim.averaging(range(5)), network).reason


def test_a_fault_that_came_is_not():
    network = netsim.Network(graphs.ring(5), faults=[netsim.Crash(3, at=2, until=900), netsim.Flapping(3, 1)])
    assert "fault" not in netsim.simulate(protocols.DAPD(), netsim.averaging(range(5)), network, time=9).reason


class OnceVeryLong(netsim.Delay):
    """One message in fifty takes very long."""

    def sample(self, random):
        return 2e4 if random.uniform() < 0.02 else 0.01

    def expected(self):
        return 0.01


@pytest.mark.parametrize(
    ("protocol", "links"),
    [
        (protocols.DAPD(), {"delay": OnceVeryLong(), "fifo": True}),
        (protocols.DAPD(), {"compute": OnceVeryLong()}),
        (protocols.DADMMPlus(), {"delay": OnceVeryLong(), "fifo": True, "drop": 0.01}),
    ],
    ids=["held up", "busy", "resending"],
)
def test_no_stall_while_something_is_on_its_way(protocol, links):
    network = netsim.Network(graphs.path(3), **links)
    run = netsim.simulate(protocol, netsim.averaging([0, 1, 5]), network, tol=1e-6, engine="compiled")
    assert run.status == "converged"


def test_a_fixed_point_short_of_the_optimum_is_a_stall_despite_delay():
    network = netsim.Network(graphs.path(3), delay=netsim.Exponential(2), faults=[netsim.LinkFailure((0, 1), at=0)])
    assert netsim.simulate(protocols.DAPD(), netsim.averaging([0, 1, 5]), network).status == "stalled"


def test_a_decaying_step_may_overshoot_and_come_back():
    # On one agent the error is the product of the squares of 1 - step / k^0.75, which is zero at k = 81.
    alone = netsim.averaging([1.0]), netsim.Network(graphs.path(1))
    run = netsim.simulate(protocols.DGD(step=27.1), *alone)
    factors = np.cumprod(np.square(1 - 27.1 / np.arange(1, 200) ** 0.75))
    assert run.status == "converged" and run.trace["gap"].max() > 1e20
    assert run.summary()["gradients"] == np.argmax(factors <= 1e-8) + 1
    with pytest.warns(netsim.NetsimWarning, match="overshot"):
        assert netsim.simulate(protocols.DGD(step=27.1), *alone, rounds=30).status == "budget"
    assert netsim.simulate(protocols.DGD(step=1e6), *alone).status == "diverged"


def test_an_untuned_step_that_ends_far_away_says_how_to_tune_it():
    problem = small_problem(5, l2=1e-3)
    with pytest.warns(netsim.NetsimWarning, match="netsim.tune"):
        netsim.simulate(protocols.DGD(), problem, RING, rounds=100)
    assert "tune" not in netsim.simulate(protocols.DGD(step=5), problem, RING, rounds=100).reason


class Walk(netsim.Protocol):
    """A token carries x to and fro, and each holder takes a small gradient step."""

    def setup(self, lab):
        return {"token": lab.inbox(), "begun": 0}

    @staticmethod
    def on_wake(a):
        if a.id == 0 and a.begun == 0:
            a.begun = 1
            a.send(0, a.x)

    @staticmethod
    def on_message(a, j):
        a.x = a.token[j] - 0.01 * a.gradient(a.token[j])
        a.send(0, a.x)


@pytest.mark.parametrize("delay", [1, 1e-3, 1e-7, 0])
def test_work_between_wake_ups_is_billed_as_it_is(delay):
    """Each hop multiplies the error by 0.995, and the gap is the square of the mean of the last two errors."""
    run = netsim.simulate(Walk(), netsim.averaging([3.0, 3.0]), netsim.Network(graphs.path(2), delay=delay))
    hops = np.arange(1, 5000)
    needed = hops[np.square(0.995**hops * (1 + 1 / 0.995) / 2) <= 1e-8][0]
    facts = run.summary()
    assert facts["gradients"] * (1 - facts["resolution"]) < needed <= facts["gradients"] <= 1.003 * needed


def test_an_interval_holds_the_crossings_that_sampling_left_open():
    problem = small_problem(5)
    table = netsim.sweep(protocols.DAPD(), problem, RING, seeds=1, tol=1e-6, jobs=1, engine="simpy")
    simulation = netsim.Simulation(protocols.DAPD(), problem, RING)
    counts = range(int(0.95 * table["gradients"][0]), 10**4)
    crossing = next(count for count in counts if simulation.run(gradients=count).summary()["error"] <= 1e-6)
    row = netsim.studies.summarize(table).iloc[0]
    assert row["low"] < crossing <= row["high"] < 1.005 * row["low"] + 1
