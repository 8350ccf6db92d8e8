"""What `custom` accepts and refuses."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import netsim
from netsim import Cost, custom
from tests.problems.own_costs import logistic, quadratics, relu_net, rows_of

seeds, scales = st.integers(0, 1000), st.sampled_from(10.0 ** np.arange(-4, 5))


def is_accepted(value, gradient, dimension, **options):
    try:
        return bool(custom([Cost(value, gradient, 1)], dimension, convex=False, **options))
    except netsim.InputError as error:
        assert "not that of its value" in str(error)
        return False


@given(seeds, scales, st.sampled_from([np.float32, np.float64]))
def test_a_logistic_gradient_is_judged_rightly_at_any_scale_and_precision(seed, scale, dtype):
    value, gradient = logistic(*rows_of(seed, scale), 0.1 * scale, dtype)
    assert is_accepted(value, gradient, 4) and is_accepted(
        lambda x: float(value(x) + 100) / 3, lambda x: gradient(x) / 3, 4
    )
    for wrong in (lambda x: 2 * gradient(x), lambda x: -gradient(x), lambda x: gradient(x) - 0.1 * scale * x):
        assert not is_accepted(value, wrong, 4)


@given(seeds, st.sampled_from([0, 0.05, 0.3, 1]))
@example(157, 0.05)  # where kinks mislead at the first point
def test_so_is_that_of_a_relu_net_in_single_precision(seed, size):
    value, gradient, dimension = relu_net(seed)
    start = size * np.random.default_rng(seed).standard_normal(dimension)
    assert is_accepted(value, gradient, dimension, start=start)
    assert is_accepted(lambda x: float(value(x)) + x @ x / 200, lambda x: gradient(x) + x / 100, dimension, start=start)
    for factor in (2, -1, np.arange(dimension) >= 12):
        assert not is_accepted(value, lambda x, factor=factor: factor * gradient(x), dimension, start=start)


@pytest.mark.parametrize(("rows", "batch"), [(2, 1), (30, 1), (30, 8)])
def test_a_minibatch_gradient_must_be_right_on_average(rows, batch):
    random = np.random.default_rng(0)
    value, gradient = logistic(*rows_of(0, rows=rows), 0.1)
    for seed in range(10):
        assert is_accepted(value, lambda x: gradient(x, random.integers(rows, size=batch)), 4, start=[seed, 0, 1, 1])
    assert not is_accepted(value, lambda x: 3 * gradient(x, random.integers(rows, size=batch)), 4)


def test_even_faint_noise_is_known_for_randomness():
    assert custom([Cost(lambda x: x @ x, lambda x: 2 * x + 1e-8 * NOISE.standard_normal(2), 2)], 2).local.noisy


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_single_precision_is_seen_through_a_conversion(dtype):
    value, gradient = logistic(*rows_of(0), 0, dtype)
    cost = Cost(lambda x: float(value(x)) + x @ x / 20, lambda x: gradient(x).astype(float) + x / 10)
    assert custom([cost], 4).precision == np.finfo(dtype).eps


@pytest.mark.slow
def test_functions_from_jax_and_pytorch_are_taken_as_they_are():
    jax, torch = pytest.importorskip("jax"), pytest.importorskip("torch")
    A, y = rows_of(0)

    def in_jax(x):
        return jax.numpy.logaddexp(0, -y * (A @ jax.numpy.asarray(x))).mean()

    def in_torch(x):
        x = torch.tensor(x, dtype=torch.float32, requires_grad=True)
        return torch.nn.functional.softplus(torch.tensor(-y[:, None] * A, dtype=torch.float32) @ x).mean(), x

    costs = [
        Cost(jax.jit(in_jax), jax.jit(jax.grad(in_jax))),
        Cost(lambda x: in_torch(x)[0], lambda x: torch.autograd.grad(*in_torch(x))[0]),
    ]
    best = custom([Cost(*logistic(A, y, 0))], 4).optimum.x
    np.testing.assert_allclose(custom(costs, 4).optimum.x, best, atol=1e-3)


def with_rows(batch_gradient):
    value, gradient = logistic(*rows_of(0), 0.1)
    return custom([Cost(value, gradient, rows=30, batch_gradient=lambda x, rows: batch_gradient(gradient, x, rows))], 4)


def shrink(v, t):
    return v / (1 + t)


BARRIER = Cost(lambda x: x[0] - math.log(x[0]), lambda x: 1 - 1 / x)
MOVING = Cost(lambda x, t: (x[0] - t) ** 2 / 2, lambda x, t: x - t)
NOISE = np.random.default_rng(0)
BAD = {
    "not all, may be None": lambda: custom([None, None], 2),
    "convex must be True or False": lambda: custom(quadratics(), 2, convex="no"),
    "fails at the start.*start=": lambda: custom([BARRIER], 1),
    "not finite at the start": lambda: custom([Cost(lambda x: -np.log(x), lambda x: -1 / x)], 1, start=-1),
    r"start has shape \(3,\)": lambda: custom(quadratics(), 2, start=[1, 2, 3]),
    r"optimum has shape \(3,\)": lambda: custom(quadratics(), 2, optimum=[1, 2, 3]),
    "optimum must be finite": lambda: custom(quadratics(), 2, optimum=[1, np.nan]),
    "not finite at the given optimum": lambda: custom(
        [Cost(lambda x: x - np.log(x), BARRIER.gradient)], 1, start=2, optimum=-1
    ),
    "function of the time": lambda: custom([MOVING], 1, moving=True, optimum=[0]),
    "a vector otherwise": lambda: custom(quadratics(), 2, optimum=lambda t: [2, 1]),
    r"must take the arguments \(x, t\)": lambda: custom(quadratics(), 2, moving=True),
    r"must take the arguments \(x\)": lambda: custom([MOVING], 1),
    "not that of its value": lambda: custom([Cost(MOVING.value, lambda x, t: x)], 1, moving=True),
    "must return one number": lambda: custom([Cost(lambda x: x * x, lambda x: 2 * x)], 2),
    "returned None": lambda: custom([Cost(lambda x: x @ x, lambda x: None)], 2),
    "value differs between two calls": lambda: custom([Cost(lambda x: x @ x + NOISE.random(), lambda x: 2 * x)], 2),
    "go together": lambda: Cost(sum, np.ones_like, rows=3),
    "batch needs costs that have rows": lambda: custom(quadratics(), 2, batch=4),
    "does not average to its gradient": lambda: with_rows(lambda gradient, x, rows: len(rows) * gradient(x, rows)),
    "fails on the rows 0 to 29": lambda: with_rows(lambda gradient, x, rows: gradient(x, rows + 1)),
    "Agent 1's cost fails": lambda: custom([BARRIER] * 2, 1, start=[5, -1]),
    "one entry for each of the 4 agents": lambda: custom(quadratics(), 2, prox=[shrink] * 4, penalty=sum),
    "Agent 1: This prox is not a projection": lambda: custom(quadratics(), 2, prox=[None, shrink, None, None]),
    "Agent 0: A penalty needs its prox": lambda: custom(quadratics(), 2, penalty=[sum] * 4),
    "as functions, or one of them as a term": lambda: custom(quadratics(), 2, prox=netsim.Box),
    "intersection is empty": lambda: custom(quadratics()[:2], 2, prox=[netsim.Box(2, 3), lambda v, t: v.clip(0, 1)]),
    "no reference optimum is sought": lambda: custom(quadratics(), 2, convex=False).optimum,
    r"x has shape \(1, 2\)": lambda: custom(quadratics(), 2).gradient([[1, 2]]),
    "x must be a vector of 1 numbers": lambda: netsim.averaging([1, 2]).gradient("x"),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(netsim.InputError, match=message):
        BAD[message]()
