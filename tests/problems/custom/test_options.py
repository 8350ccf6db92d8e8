"""The options of `custom` and `averaging`, from the problem to the end of a run."""

import math

import cloudpickle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import netsim
import protocols
from netsim import Cost, custom
from netsim.results.collect import inputs_of
from netsim.support.fingerprint import identify
from tests.helpers import small_problem
from tests.problems.own_costs import CENTRES, logistic, noisy_quadratics, quadratics, relu_net, rows_of, run


def test_the_gradient_is_that_of_the_smooth_part():
    x = [0.3, -1, 0.5, 2]
    problem, smooth = small_problem(3, l1=0.5, batch=2), small_problem(3)
    slopes = [(smooth.objective(x + step) - smooth.objective(x - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(problem.gradient(x), slopes, atol=1e-8)
    np.testing.assert_allclose(custom(quadratics(), 2, constraint=netsim.Ball(1)).gradient((5, 5)), [12, 16])


def test_an_agent_without_a_cost_only_relays():
    problem = custom([None, *quadratics(CENTRES[1:])], 2)
    assert problem.rows.tolist() == [0, 1, 1, 1]
    np.testing.assert_allclose(run(protocols.DAPD(), problem, tol=1e-14).x, [[7 / 3, 7 / 3]] * 4, atol=1e-5)


def test_private_terms_add_up():
    prox = [lambda v, t: v - v.clip(-2 * t, 2 * t), None, netsim.Box(-9, [1.2, 9]), lambda v, t: v.clip(0.75, None)]
    problem = custom(quadratics(), 2, prox=prox, penalty=[lambda x: 2 * abs(x).sum(), None, None, None])
    best = [1.2, 0.75]  # the mean, shrunk by 1/2 and then clipped
    np.testing.assert_allclose(problem.optimum.x, best, atol=1e-9)
    assert problem.objective(best) == pytest.approx(np.square(CENTRES - best).sum() / 2 + 2 * 1.95)
    np.testing.assert_array_equal(problem.start, [[0, 0]] * 3 + [[0.75, 0.75]])
    np.testing.assert_allclose(run(protocols.DAPD(), problem).x, [best] * 4, atol=1e-3)


@pytest.mark.parametrize(
    "build", [lambda **options: custom(quadratics(), 2, **options), lambda **o: netsim.averaging(CENTRES, **o)]
)
def test_a_constraint_and_a_start(build):
    problem = build(constraint=netsim.Ball(1), start=CENTRES / 9)
    np.testing.assert_allclose(problem.optimum.x, np.array([2, 1]) / math.sqrt(5))
    np.testing.assert_array_equal(run(protocols.DAPD(), problem, gradients=0).x, CENTRES / 9)
    np.testing.assert_allclose(run(protocols.DAPD(), problem, tol=1e-14).x, [problem.optimum.x] * 4, atol=1e-5)


def test_a_penalty_within_a_constraint():
    terms = {"prox": lambda v, t: v / (1 + 4 * t), "penalty": lambda x: 2 * x @ x, "constraint": netsim.Ball(0.5)}
    np.testing.assert_allclose(custom(quadratics(), 2, **terms).optimum.x, np.array([1, 0.5]) / math.sqrt(5))
    np.testing.assert_allclose(netsim.averaging(CENTRES, l1=1.5).optimum.x, [0.5, 0])


@pytest.mark.parametrize("start", [1e-3, 1, 100])
def test_a_cost_that_is_undefined_at_zero_is_solved_from_its_start(start):
    costs = [Cost(lambda x, c=c: c * x[0] - math.log(x[0]), lambda x, c=c: c - 1 / x) for c in (1, 2, 3, 6)]
    problem = custom(costs, 1, start=start)
    assert problem.optimum.x == pytest.approx(1 / 3) and problem.flaw is None
    if start == 1:
        assert run(protocols.EXTRA(step=0.02), problem).status == "converged"


def test_a_net_costs_few_calls_before_its_first_round():
    calls = []

    def counted(function):
        return lambda x: calls.append(1) or function(x)

    nets = [relu_net(seed, inputs=49, hidden=48) for seed in range(4)]
    start = np.random.default_rng(0).standard_normal(2400) / 10
    problem = custom([Cost(*map(counted, net[:2])) for net in nets], 2400, convex=False, start=start)
    trace = run(protocols.GradientTracking(), problem, rounds=5).trace
    assert len(calls) < 800 and problem.reference is None and trace["gap"].isna().all()
    assert trace["objective"].iloc[-1] < trace["objective"][0]


def test_a_given_optimum_takes_the_place_of_a_search():
    wells = [Cost(lambda x: ((x * x - 1) ** 2).sum(), lambda x: 4 * x * (x * x - 1), 44)] * 4
    result = run(protocols.EXTRA(), custom(wells, 2, convex=False, start=[2, 0.5], optimum=[1, 1]))
    assert result.status == "converged" and result.trace["distance"].iloc[-1] < 1e-12
    with pytest.warns(netsim.NetsimWarning, match="not a stationary point"):
        assert custom(quadratics(), 2, optimum=[2, 1.1]).optimum.x.tolist() == [2, 1.1]
    with pytest.warns(netsim.NetsimWarning, match="not a stationary point"):
        custom(quadratics(), 2, optimum=[2, 1], constraint=netsim.Box(0, 1))
    custom(quadratics(CENTRES - [2, 1]), 2, optimum=[0, 1e-9])


@given(st.integers(0, 1000), st.sampled_from([1e-3, 1, 1e3]), st.sampled_from([np.float32, np.float64]))
def test_an_estimated_lipschitz_constant_is_just_above_the_true_one(seed, scale, dtype):
    A, y = rows_of(seed, scale)
    value, gradient = logistic(A, y, 0, dtype)
    problem = custom([Cost(value, gradient, rows=30, batch_gradient=gradient)], 4)
    assert 1 <= problem.lipschitz[0] / (np.linalg.norm(A, 2) ** 2 / 120) < 1.25
    assert 1 <= problem.row_lipschitz[0] / (np.square(A).sum(axis=1).max() / 4) < 1.25


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_costs_in_single_precision_get_an_honest_verdict(scale):
    single, double = (
        custom([Cost(*logistic(*rows_of(n, scale), 0.01 * scale**2, dtype)) for n in range(4)], 4)
        for dtype in (np.float32, np.float64)
    )
    np.testing.assert_allclose(single.optimum.x, double.optimum.x, atol=1e-5 / scale)
    result = run(protocols.EXTRA(), single, tol=1e-9)
    excess, first = (double.objective(x) - double.optimum.value for x in (result.x.mean(axis=0), np.zeros(4)))
    assert result.status == "converged" and excess < 1.1e-9 * first
    if scale == 1:
        with pytest.warns(netsim.NetsimWarning, match="single precision"):
            assert run(protocols.EXTRA(), single, tol=1e-20, rounds=400).status == "budget"


def test_a_search_that_is_flung_far_off_finds_no_optimum_there():
    value, gradient = logistic(*rows_of(0), 0, np.float32)  # nearly separable, and so nearly flat far out
    best = custom([Cost(*logistic(*rows_of(0), 0))], 4).optimum.x
    np.testing.assert_allclose(custom([Cost(value, gradient)] * 2, 4).optimum.x, best, atol=1e-3)
    jumping = Cost(lambda x, t: value(x) if t else x @ x / 2, lambda x, t: gradient(x) if t else x, 0.4244)
    np.testing.assert_allclose(custom([jumping] * 2, 4, moving=True).at(1).optimum.x, best, atol=1e-3)


def test_starts_whose_mean_is_optimal_do_not_put_the_tolerance_out_of_reach():
    result = run(protocols.EXTRA(), custom(quadratics(), 2, start=CENTRES + 1e-9), rounds=500, tol=1e-8)
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, [[2, 1]] * 4, atol=1e-3)


def test_measuring_leaves_a_random_gradient_alone():
    plain, measured = (custom(noisy_quadratics(), 2) for _ in range(2))
    np.testing.assert_allclose(measured.optimum.x, [2, 1], atol=1e-8)
    np.testing.assert_allclose(measured.gradient([3, 3]), [4, 8], atol=1e-8)
    first = run(protocols.DGD(step=0.5), plain, rounds=50)
    second = run(protocols.DGD(step=0.5), measured, rounds=50, metrics=["gradient_norm", "worst_gap"])
    np.testing.assert_array_equal(first.x, second.x)
    with pytest.warns(netsim.NetsimWarning, match="outside its theory with minibatch"):
        run(protocols.EXTRA(), plain, rounds=1)


def test_a_random_gradient_of_many_weights_is_not_replaced_at_every_sample():
    value, gradient, dimension = relu_net(0)
    random, calls = np.random.default_rng(0), []
    cost = Cost(lambda x: calls.append(1) or value(x), lambda x: gradient(x, random.integers(30, size=8)))
    options = {"convex": False, "start": random.standard_normal(dimension) / 4}
    problem, exact = custom([cost] * 4, dimension, **options), custom([Cost(value, gradient)] * 4, dimension, **options)
    np.testing.assert_allclose(problem.lipschitz, exact.lipschitz, rtol=0.4)
    calls.clear()
    trace = run(protocols.DGD(), problem, rounds=5).trace
    assert len(calls) < dimension and trace["objective"].iloc[-1] < trace["objective"][0]


def with_rows(**options):
    pairs = [logistic(*rows_of(n), 0.1) for n in range(4)]
    return custom([Cost(*pair, rows=30, batch_gradient=pair[1]) for pair in pairs], 4, **options)


def test_minibatches_are_those_of_a_built_in_cost():
    data = [netsim.Dataset(*rows_of(n)) for n in range(4)]
    built_in = run(protocols.DGD(step=2), netsim.logistic(data, 4, l2=0.1, batch=3), epochs=2, seed=5)
    own = run(protocols.DGD(step=0.5), with_rows(batch=3), epochs=2, seed=5)  # whose F is four times as large
    np.testing.assert_allclose(own.x, built_in.x)
    assert own.trace["rows"].iloc[-1] == 240
    assert run(protocols.GTSAGA(), with_rows(), tol=1e-4).status == "converged"


def circling(radii=(1, 2, 3, 6), **options):
    def target(t):
        return np.array([math.cos(t / 5), math.sin(t / 5)])

    costs = [
        Cost(lambda x, t, r=r: np.square(x - r * target(t)).sum() / 2, lambda x, t, r=r: x - r * target(t), 1)
        for r in radii
    ]
    return custom(costs, 2, moving=True, **options)


@pytest.mark.parametrize("options", [{}, {"optimum": lambda t: [3 * math.cos(t / 5), 3 * math.sin(t / 5)]}])
def test_the_tracking_error_is_that_of_the_closed_form(options):
    network = netsim.Network(graphs.complete(4), clock=netsim.Periodic(1.0))
    result = run(protocols.DGD(step=0.4, decay=0), circling(**options), network, rounds=80)
    # x_k = 0.6 x_{k-1} + 0.4 x*(k), where x* is the complex number 3 exp(ik / 5).
    lag = abs(1 - 0.4 / (1 - 0.6 * np.exp(-0.2j)))
    assert result.trace["distance"].iloc[-1] == pytest.approx(lag**2)
    assert result.trace["gap"].iloc[-1] == pytest.approx(lag**2)


@given(st.floats(0, 50))
def test_the_optimum_of_a_moment_obeys_the_terms(time):
    free = 3 * np.array([math.cos(time / 5), math.sin(time / 5)])
    shrunk = circling(prox=lambda v, t: v - v.clip(-4 * t, 4 * t), penalty=lambda x: 4 * abs(x).sum())
    np.testing.assert_allclose(shrunk.at(time).optimum.x, free - free.clip(-1, 1), atol=1e-13)
    bounded = circling(constraint=[netsim.Box(-1, 9), None, netsim.Box(-9, 2), None])
    np.testing.assert_allclose(bounded.at(time).optimum.x, free.clip(-1, 2), atol=1e-13)


def stepping(**options):
    """New rows arrive every second."""
    stages = [[logistic(*rows_of(4 * k + n), 0.05) for k in range(8)] for n in range(4)]
    costs = [
        Cost(
            lambda x, t, own=own: own[int(t)][0](x),
            lambda x, t, own=own: own[int(t)][1](x),
            rows=30,
            batch_gradient=lambda x, t, rows, own=own: own[int(t)][1](x, rows),
        )
        for own in stages
    ]
    return custom(costs, 4, moving=True, **options), stages


def test_a_moment_is_the_still_problem_of_that_time_whatever_was_asked_before():
    problem, stages = stepping()
    first = problem.at(5.5).optimum.x
    np.testing.assert_allclose(first, custom([Cost(*own[5]) for own in stages], 4).optimum.x, atol=1e-13)
    assert not np.allclose(problem.at(2).optimum.x, first)
    np.testing.assert_array_equal(problem.at(5.0).optimum.x, first)


@pytest.mark.parametrize("convex", [True, False])
def test_a_continued_run_on_moving_minibatches_is_the_same_run(tmp_path, convex):
    def until(time, **options):
        return run(protocols.DGD(step=0.3, decay=0), stepping(batch=5, convex=convex)[0], time=time, **options)

    until(3, checkpoint=tmp_path / "run.npz")
    continued, whole = until(7, checkpoint=tmp_path / "run.npz"), until(7)
    np.testing.assert_array_equal(continued.x, whole.x)
    np.testing.assert_array_equal(continued.trace.iloc[-1], whole.trace.iloc[-1])


def test_every_option_is_part_of_a_problems_identity():
    def clip(v, t):
        return v.clip(0, 9)

    def variants():
        yield from (with_rows(**options) for options in ({}, {"batch": 2}, {"batch": 3}, {"convex": False}))
        yield from (custom([Cost(*logistic(*rows_of(n), 0.1)) for n in range(4)], 4), circling(), circling().at(1))
        for options in (
            *({"optimum": [2, 1 + miss]} for miss in (0, 1e-9)),
            *({"start": start} for start in (None, [1, 2], [1, 3], CENTRES)),
            *({"prox": prox} for prox in (clip, [clip] * 4, [clip, None, None, None], [None, clip, None, None])),
            *({name: netsim.Ball(radius)} for name in ("constraint", "penalty") for radius in (1, 2)),
        ):
            yield custom(quadratics(), 2, **options)
        for options in ({}, {"l1": 1}, {"l1": [1] * 4}, {"constraint": netsim.Ball(1)}, {"start": [1, 2]}):
            yield netsim.averaging(CENTRES, **options)

    def key(problem):
        return identify(*inputs_of(problem), across_releases=True).digest

    keys = list(map(key, variants()))
    used = [problem for problem in variants() if problem.at(2).reference or problem.lipschitz.any()]
    assert len(set(keys)) == len(keys) and list(map(key, used)) == keys


def test_a_moving_problem_that_has_been_used_can_be_sent_to_a_worker():
    problem, protocol = stepping(batch=5)[0], protocols.DGD(step=0.3, decay=0)
    here = run(protocol, problem, time=2)
    there = run(protocol, cloudpickle.loads(cloudpickle.dumps(problem)), time=2)
    np.testing.assert_array_equal(there.trace, here.trace)
