"""The time of a compiled gradient with a loss or a penalty in NumPy, over that with the built-in logistic loss.

The rest of a run takes the same time with any loss, so whole runs differ by less.
"""

import functools
import timeit
from typing import Any

import numba
import numpy as np
from scipy import sparse

import netsim
from benchmarks import workload
from netsim.engine.compiled.mirrors import mirror_maker
from netsim.engine.compiled.shapes import Shape, cells_of, shape_of

AGENTS, TURNS = 16, 200
# Rows for each agent, features, and the share of the entries that are filled.
DATA = {
    "dense, 5 features": (500, 5, 1),
    "dense, 54 features": (500, 54, 1),
    "dense, 784 features": (100, 784, 1),
    "sparse, 14 of 123": (500, 123, 14 / 123),
    "sparse, 50 of 5,000": (500, 5000, 0.01),
}


class OwnLogistic(netsim.Loss):
    curvature = 0.25

    @staticmethod
    def value(z, y):
        return np.logaddexp(0, -y * z)

    @staticmethod
    def derivative(z, y):
        return -y / (1 + np.exp(y * z))


class OwnHuber(netsim.Loss):
    """With more temporary arrays than it needs."""

    curvature = 1.0

    @staticmethod
    def value(z, y):
        return np.where(np.abs(z - y) <= 1, (z - y) ** 2 / 2, np.abs(z - y) - 0.5)

    @staticmethod
    def derivative(z, y):
        r = z - y
        return np.where(np.abs(r) <= 1, r, np.sign(r))


def problems(rows: int, features: int, filled: float) -> dict[str, netsim.Problem]:
    X, y = workload.rows_and_labels(AGENTS * rows, min(features, 784))
    X = X if filled == 1 else sparse.random_array((len(y), features), density=filled, rng=0)
    data = netsim.Dataset(X, y > 0)
    options = {"l2": 1e-2}
    losses = {"own logistic": OwnLogistic(), "own Huber": OwnHuber(), "Huber": netsim.Huber()}
    return {
        "logistic": netsim.logistic(data, AGENTS, **options),
        **{name: netsim.linear_model(loss, data, AGENTS, **options) for name, loss in losses.items()},
        "Poisson": netsim.linear_model(netsim.PoissonLoss(), data, AGENTS, **options),
        "Saturating": netsim.logistic(data, AGENTS, penalty=netsim.Saturating(0.01), **options),
    }


@functools.cache
def compiled(shape: Shape) -> Any:
    """Every agent's gradient, as the compiled engine computes it."""
    make = mirror_maker(shape)

    @numba.njit
    def gradients(cells, x):
        total = 0.0
        for agent in range(AGENTS):
            total += make(cells).gradient(agent, x)[0]
        return total

    return gradients


def ratios(found: list[netsim.Problem]) -> np.ndarray:
    """The problems take many short turns, and the quickest of each counts."""
    size, held = found[0].dimension, list[np.ndarray]()
    x, shapes = np.random.default_rng(0).standard_normal(size) / size**0.5, [shape_of(each.local) for each in found]
    calls = [
        functools.partial(compiled(shape), cells_of(problem.local, shape, held), x)
        for problem, shape in zip(found, shapes, strict=True)
    ]
    least = np.min([[timeit.timeit(call, number=1) for call in calls] for _ in range(TURNS)], axis=0)
    return least / least[0]


if __name__ == "__main__":
    for row, (title, size) in enumerate(DATA.items()):
        found = problems(*size)
        if not row:
            print("| Data |", " | ".join(found), "|\n|---" + "|---" * len(found) + "|")
        print(f"| {title} |", " | ".join(f"{ratio:.2f}" for ratio in ratios(list(found.values()))), "|", flush=True)
