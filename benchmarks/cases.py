"""The cases that `against` times. They use only what the first release had, so that any commit can run them.

As a script it prepares one case, or its limit, and then prints a measurement for each line that it reads.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

import graphs
import netsim
import protocols
from benchmarks import files, workload

Measure = Callable[[], dict[str, float]]


class Case(NamedTuple):
    title: str
    prepare: Callable[[], Measure]
    turns: int = 30  # short ones, so that both commits meet the same machine


def dense(rows: int, features: int = workload.FEATURES) -> netsim.Dataset:
    return netsim.Dataset(*workload.rows_and_labels(rows, features))


def like_rcv1() -> netsim.Dataset:
    X = sparse.random_array((20_242, 47_236), density=0.0016, format="csr", rng=0) / 5
    return netsim.Dataset(X, X @ np.random.default_rng(0).standard_normal(47_236) > 0)


def a9a() -> netsim.Dataset:
    return netsim.load_data(os.environ["NETSIM_A9A"])


def delayed(graph: Any) -> netsim.Network:
    return netsim.Network(graph, delay=netsim.Exponential(0.1))


def per_update(protocol: Any, problem: Any, network: Any, updates: int, engine: str = "compiled") -> Measure:
    def measure() -> dict[str, float]:
        summary = netsim.simulate(protocol, problem, network, gradients=updates, engine=engine).summary()
        return {"µs": 1e6 * summary["wall_seconds"] / summary["gradients"]}

    return measure


def dapd(data: netsim.Dataset, updates: int, graph: Any = None, engine: str = "compiled") -> Measure:
    problem = netsim.logistic(data, 100, l2=workload.L2)
    return per_update(protocols.DAPD(), problem, delayed(graph or graphs.torus(10, 10)), updates, engine)


def choco(compress: netsim.Compressor | None) -> Measure:
    problem = netsim.logistic(dense(2000, 2000), 100, l2=workload.L2, batch=1)
    return per_update(protocols.ChocoSGD(), problem, netsim.Network(graphs.torus(10, 10), compress=compress), 20_000)


def sparse_products(data: netsim.Dataset) -> Measure:
    """A x and Aᵀ z by SciPy, for one agent's share of the rows."""
    A, x = data.X, np.ones(data.X.shape[1])
    return lambda: {"µs": 1e6 / workload.rate(lambda: [A.T @ (A @ x) for _ in range(100)], 100 * 100)}


def copying(degree: int, features: int, rounds: int) -> Measure:
    """Writing an update's messages, of two vectors each, into the inboxes of 100 agents."""
    inboxes, messages = np.ones((100, degree, 2, features)), np.ones((degree, 2, features))
    return lambda: {
        "µs": 1e6 / workload.rate(lambda: [np.copyto(inboxes, messages) for _ in range(rounds)], 100 * rounds)
    }


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def crowd(side: int, rows: int, updates: int) -> Measure:
    """Everything from the data on, in processor time, with the peak memory of the process."""
    data = dense(rows * side * side, 10)
    dapd(dense(100), 10)()
    netsim.simulate(  # so that nothing is left to compile
        protocols.DAPD(),
        netsim.logistic(dense(6000, 2), 6000),
        delayed(graphs.ring(6000)),
        gradients=1,
        engine="compiled",
    )

    def measure() -> dict[str, float]:
        began = time.process_time()
        problem, network = netsim.logistic(data, side * side, l2=workload.L2), delayed(graphs.torus(side, side))
        netsim.simulate(protocols.DAPD(), problem, network, gradients=updates, engine="compiled")
        return {"s": time.process_time() - began} | ({"GB": peak_gigabytes()} if updates > 1 else {})

    return measure


def bare_crowd(side: int, rows: int, sweeps: int) -> Measure:
    """The least that `crowd` must do and hold: an eigenvalue and so many gradients per agent, and DAPD's variables."""
    X, y = workload.rows_and_labels(rows * side * side, 10)
    groups = list(zip(X.reshape(side, side, rows, 10), y.reshape(side, side, rows), strict=True))

    def measure() -> dict[str, float]:
        began = time.process_time()
        variables = np.ones((side, 1 + 3 * 4, side, 10))  # x, and three vectors for each neighbour
        for (A, labels), (x, *_) in zip(groups, variables, strict=True):
            step = 1 / np.linalg.eigvalsh(A @ A.mT if rows < 10 else A.mT @ A)[:, -1:]
            for _ in range(sweeps):
                x += step * np.einsum("nr,nri->ni", labels / (1 + np.exp(labels * np.einsum("nri,ni->nr", A, x))), A)
        return {"s": time.process_time() - began, "GB": peak_gigabytes()}

    return measure


def demo(is_first: bool) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "scenarios.cli", "demo", "--out", Path(folder) / "out"]
        began = time.perf_counter()
        subprocess.run(
            command, env=os.environ | ({"NETSIM_CACHE": folder} if is_first else {}), check=True, capture_output=True
        )
        return {"s": time.perf_counter() - began}


CASES = {
    "dense": Case("Dense, 20 rows, 54 features", lambda: dapd(dense(2000), 500_000)),
    "tall": Case("Dense, 5,810 rows", lambda: dapd(dense(581_000), 2000), 10),
    "a9a": Case("a9a", lambda: dapd(a9a(), 50_000), 15),
    "complete": Case("Dense, on the complete graph", lambda: dapd(dense(2000), 20_000, graphs.complete(100)), 15),
    "rcv1": Case("rcv1's shape", lambda: dapd(like_rcv1(), 5000), 3),
    "top-k": Case("CHOCO-SGD, top 20 of 2,000", lambda: choco(netsim.TopK(20)), 5),
    "set-up": Case("Set-up of 40,000 agents", lambda: crowd(200, 20, 1), 5),
    "million": Case("A million agents", lambda: crowd(1000, 5, 3_000_000), 1),
    "demo": Case("`netsim demo` with an empty cache", lambda: lambda: demo(is_first=True), 7),
    "simpy": Case("Dense, on SimPy", lambda: dapd(dense(2000), 20_000, engine="simpy"), 30),
    "edges": Case("Reading a million edges", files.edges, 3),
    "csv": Case("Reading 500,000 mixed CSV rows", files.mixed_rows, 3),
}

# What a case cannot beat, or the nearest thing to hold it against.
LIMITS = {
    "a9a": Case("SciPy's two products", lambda: sparse_products(a9a())),
    "complete": Case("copying the messages", lambda: copying(99, workload.FEATURES, 200)),
    "rcv1": Case("copying the messages", lambda: copying(4, 47_236, 10)),
    "top-k": Case("no compression", lambda: choco(None)),
    "set-up": Case("the eigenvalues alone", lambda: bare_crowd(200, 20, 0)),
    "million": Case("the eigenvalues, gradients and variables alone", lambda: bare_crowd(1000, 5, 3)),
    "demo": Case("a warm cache", lambda: lambda: demo(is_first=False)),
    "edges": Case("NetworkX's reader", lambda: files.edges(lambda path: nx.read_edgelist(path, nodetype=int))),
    "csv": Case("pandas' reader", lambda: files.mixed_rows(pd.read_csv)),
}

if __name__ == "__main__":
    workload.pin_to_one_core()
    measure = (LIMITS if sys.argv[2:] else CASES)[sys.argv[1]].prepare()
    for _ in sys.stdin:
        print(json.dumps(measure()), flush=True)
