"""How far the default steps of DAPD and PDAPDS are from the best, in gradients to a gap of 1e-8.

`python -m benchmarks.defaults FOLDER` uses the LIBSVM files in FOLDER. Without one, it uses bundled data.
"""

import itertools
import math
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import graphs
import netsim
import protocols

FILES = [
    ("heart_scale", netsim.logistic, 1e-2, 0),
    ("heart_scale", netsim.logistic, 1e-3, 1e-2),
    ("a1a", netsim.logistic, 1e-2, 0),
    ("a1a", netsim.logistic, 1e-4, 0),
    ("mushrooms", netsim.logistic, 1e-3, 0),
    ("w1a.txt", netsim.logistic, 1e-3, 0),
    ("housing_scale", netsim.least_squares, 1e-2, 0),
    ("housing_scale", netsim.least_squares, 0, 0.5),
    ("a9a", netsim.logistic, 1e-3, 0),
    ("cocoa_small_train.dat", netsim.logistic, 1e-4, 0),
]
BUNDLED = [("breast_cancer", netsim.logistic, 1e-2, 0), ("diabetes", netsim.least_squares, 1e-2, 0)]
GRAPHS = {"ring": graphs.ring(16), "torus": graphs.torus(4, 4), "complete": graphs.complete(16)}


def rescaled(kind: type, dual: float, curvature: float) -> netsim.Protocol:
    """The default protocol with its dual step, and the curvature that its primal step allows for, scaled."""

    @dataclass(frozen=True)
    class Rescaled(kind):
        factors: tuple[float, float] = (float(dual), float(curvature))  # shown when it is printed

        def setup(self, lab: netsim.Setup) -> dict[str, Any]:
            variables = super().setup(lab)
            s = variables["s"]
            if hasattr(s, "initial"):
                links = np.add.reduceat(s.initial, np.cumsum(lab.degree) - lab.degree)
                s = lab.per_link(dual * s.initial)
            else:
                links, s = s * lab.degree, dual * s
            own = 0.99 / variables["t"] - links
            return variables | {"s": s, "t": 0.99 / (dual * links + curvature * own)}

    return Rescaled()


def cost(
    protocol: netsim.Protocol, problem: netsim.Problem, network: netsim.Network, budget: float = 1e8, tol: float = 1e-8
) -> float:
    run = netsim.simulate(protocol, problem, network, tol=tol, gradients=int(budget), engine="compiled", record=0)
    return run.summary()["gradients"] if run.status == "converged" else math.inf


def tuned(kind: type, problem: netsim.Problem, network: netsim.Network, default: float) -> tuple[float, float, float]:
    """Walk downhill on a grid of powers of 2, then of √2, also beyond the proven range."""
    costs = {(0.0, 0.0): default}
    for stride in (1.0, 0.5):
        centre = None
        while (best := min(costs, key=costs.__getitem__)) != centre:
            centre = best
            for i, j in itertools.product((-stride, 0, stride), repeat=2):
                point = (centre[0] + i, centre[1] + j)
                if point not in costs and point[1] > -8:
                    costs[point] = cost(
                        rescaled(kind, 2 ** point[0], 2 ** point[1]), problem, network, min(costs.values())
                    )
    return costs[best], 2 ** best[0], 2 ** best[1]


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    print(
        "| Data | l2, l1 | Graph | Protocol | Default | Tuned | Its dual step | Its curvature "
        "| Default ÷ tuned | Adaptive ÷ tuned |"
    )
    print("|---" * 10 + "|")
    ratios: dict[str, list[float]] = {}
    for name, build, l2, l1 in FILES if folder else BUNDLED:
        data = netsim.load_data(folder / name) if folder else netsim.load_data(name, standardize=True)
        problem = build(data, 16, l2=l2, l1=l1)
        for (shape, graph), kind in itertools.product(GRAPHS.items(), (protocols.DAPD, protocols.PDAPDS)):
            network = netsim.Network(graph)
            default = cost(kind(), problem, network)
            adaptive = cost(kind(adaptive=True), problem, network, 3 * default)
            best, dual, curvature = tuned(kind, problem, network, default)
            ratios.setdefault(kind.name, []).append(default / best)
            ratios.setdefault(f"{kind.name}:adaptive=true", []).append(adaptive / best)
            print(
                f"| {name} | {l2:g}, {l1:g} | {shape} | {kind.name} | {default:,} | {best:,} | × {dual:.2g} "
                f"| × {curvature:.2g} | {default / best:.2f} | {adaptive / best:.2f} |",
                flush=True,
            )
    for name, values in ratios.items():
        print(f"\n{name}: median {statistics.median(values):.2f} ×, worst {max(values):.2f} ×")


if __name__ == "__main__":
    main()
