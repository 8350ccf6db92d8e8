"""Costs as users write them."""

import numpy as np
from scipy.special import expit

import graphs
import netsim

RING = netsim.Network(graphs.ring(4))
CENTRES = np.array([[1.0, -3.0], [2.0, 1.0], [6.0, 1.5], [-1.0, 4.5]])  # their mean is (2, 1)


def run(protocol, problem, network=RING, **options):
    return netsim.simulate(protocol, problem, network, engine="simpy", **options)


def quadratics(centres=CENTRES):
    return [netsim.Cost(lambda x, c=c: (x - c) @ (x - c) / 2, lambda x, c=c: x - c, 1) for c in centres]


def noisy_quadratics(seed=0, centres=CENTRES):
    random = np.random.default_rng(seed)
    return [
        netsim.Cost(cost.value, lambda x, exact=cost.gradient: exact(x) + random.standard_normal(len(x)), 1)
        for cost in quadratics(centres)
    ]


def rows_of(seed, scale=1.0, rows=30, features=4):
    random = np.random.default_rng(seed)
    A = random.standard_normal((rows, features))
    return scale * A, np.sign(A @ np.arange(features) + 2 * random.standard_normal(rows))


def logistic(A, y, ridge, dtype=np.float64):
    """The value, and the gradient on some rows or all."""
    A, y, ridge = A.astype(dtype), y.astype(dtype), dtype(ridge)

    def value(x):
        x = x.astype(dtype)
        return np.logaddexp(0, -y * (A @ x)).mean() + ridge * (x @ x) / 2

    def gradient(x, rows=slice(None)):
        x = x.astype(dtype)
        return A[rows].T @ (-y[rows] * expit(-y[rows] * (A[rows] @ x))) / len(y[rows]) + ridge * x

    return value, gradient


def relu_net(seed, inputs=10, hidden=12):
    """The same for a squared loss through one hidden layer, in single precision. Also the number of weights."""
    A, y = (each.astype(np.float32) for each in rows_of(seed, features=inputs))

    def layers(x, rows):
        x = x.astype(np.float32)
        units = np.maximum(A[rows] @ x[hidden:].reshape(inputs, hidden), 0)
        return x[:hidden], units, units @ x[:hidden] - y[rows]

    def gradient(x, rows=slice(None)):
        last, units, errors = layers(x, rows)
        return np.append(errors @ units, A[rows].T @ (np.outer(errors, last) * (units > 0))) / len(errors)

    return lambda x: np.mean(layers(x, slice(None))[2] ** 2) / 2, gradient, (inputs + 1) * hidden
