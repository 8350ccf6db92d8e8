"""Network-SVRG from random starts, with the fastest-mixing weights: local work saves rounds (Li et al.)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import graphs
import netsim
import protocols


@dataclass(frozen=True)
class NetworkSVRG(netsim.Protocol):
    scale: float = 0.1  # the step, times the largest Lipschitz constant

    def setup(self, lab: netsim.Setup) -> dict:
        damping = 0.9 / np.bincount(lab.target, lab.weights).max()  # every agent keeps a tenth of its tracker or more
        weights = {"w": lab.per_link(lab.weights), "w_s": lab.per_link(damping * lab.weights)}
        vectors = {"s": lab.vectors(), "g": lab.vectors(), "x_j": lab.inbox(), "s_j": lab.inbox()}
        return weights | vectors | {"step": self.scale / lab.problem.lipschitz.max()}

    @staticmethod
    def on_round(a: netsim.Agent) -> None:
        a.broadcast(a.x, a.s)

    @staticmethod
    def on_round_end(a: netsim.Agent) -> None:
        anchor = a.mix(a.w, a.x, a.x_j)
        gradient = a.gradient(anchor)
        a.s = a.mix(a.w_s, a.s, a.s_j) + gradient - a.g  # tracks the mean of all agents' gradients
        a.g = gradient
        a.x = anchor - a.step * a.s
        for _ in range(49):
            row = a.minibatch(1)
            a.x = a.x - a.step * (a.gradient(a.x, row) - a.gradient(anchor, row) + a.s)


def main(out: str | Path = "results/network-svrg") -> netsim.Comparison:
    random = np.random.default_rng(0)
    A = random.standard_normal((20_000, 40)) * np.geomspace(1, 0.1, 40)  # a condition number of about 100
    data = netsim.Dataset(A, A @ random.random(40) + random.standard_normal(len(A)))
    problem = netsim.least_squares(data, 20, start=random.random((20, 40)))
    network = {"random graph, optimal weights": netsim.Network(graphs.erdos_renyi(20, 0.3), weights="optimal")}
    methods = {"Network-SVRG": NetworkSVRG(), "EXTRA": protocols.EXTRA(), "DIGing": protocols.GradientTracking()}
    result = netsim.compare(methods, problem, network, seeds=3, rounds=1500)  # tune=True hardly moves any row
    print(result.to_string(["rounds", "epochs", "floats_sent"]))
    figure, panels = netsim.pictures.subplots(1, 2, sharey=True)
    for cost, ax in zip(["rounds", "epochs"], panels, strict=True):
        result.plot(x=cost, ax=ax)
    Path(out).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(out) / "network_svrg.png", dpi=160)
    return result


if __name__ == "__main__":
    main()
