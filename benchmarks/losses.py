"""The time of a compiled run with a loss or a penalty in NumPy, over that with the built-in logistic loss."""

import time

import numpy as np
from scipy import sparse

import graphs
import netsim
import protocols
from benchmarks import workload

AGENTS, TURNS = 16, 5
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
    options = {"l2": 1e-2, "convex": False}  # which saves the search for the optimum
    losses = {"own logistic": OwnLogistic(), "own Huber": OwnHuber(), "Huber": netsim.Huber()}
    return {
        "logistic": netsim.logistic(data, AGENTS, **options),
        **{name: netsim.linear_model(loss, data, AGENTS, **options) for name, loss in losses.items()},
        "Poisson": netsim.linear_model(netsim.PoissonLoss(), data, AGENTS, **options),
        "Saturating": netsim.logistic(data, AGENTS, penalty=netsim.Saturating(0.01), **options),
    }


def seconds(problem: netsim.Problem, gradients: int) -> float:
    network, began = netsim.Network(graphs.ring(AGENTS)), time.process_time()
    run = netsim.simulate(protocols.DAPD(), problem, network, gradients=gradients, engine="compiled", record=2)
    assert run.status == "budget"
    return time.process_time() - began


def ratios(found: dict[str, netsim.Problem]) -> list[float]:
    """The runs take turns. The time of a short run, which sets up and checks as much, is taken off."""
    lengths = 1500, 1500 + int(1.5e8 / (found["logistic"].local.entries / AGENTS + 10_000))
    times = [[[seconds(problem, length) for length in lengths] for problem in found.values()] for _ in range(TURNS)]
    short, long = np.min(times, axis=0).T
    return list((long - short) / (long - short)[0])


if __name__ == "__main__":
    for row, (title, size) in enumerate(DATA.items()):
        found = problems(*size)
        if not row:
            print("| Data |", " | ".join(found), "|\n|---" + "|---" * len(found) + "|")
        print(f"| {title} |", " | ".join(f"{ratio:.2f}" for ratio in ratios(found)), "|", flush=True)
