"""CHOCO-SGD with the step a/(t + τ): compression costs few epochs and saves many bytes (Koloskova et al.)."""

from pathlib import Path

import graphs
import netsim
import protocols

AGENTS, EPOCHS = 9, 100
COMPRESSORS = {
    "exact messages": None,
    "4 bits": netsim.Quantize(4),
    "top 3": netsim.TopK(3),
    "random 3": netsim.RandomK(3),
}


def main(data: str = "breast_cancer", out: str | Path = "results/compressed-sgd") -> netsim.Comparison:
    rows = netsim.load_data(data, standardize=True)
    l2 = 0.1
    # Sorted by label, most agents see one class only, which is the paper's hard case.
    problem = netsim.logistic(rows, AGENTS, l2=l2, partition="sorted", batch=1)
    # An agent's cost is 1/N of the whole, so the step is N times that of the paper's mean cost.
    a, tau = 2 * AGENTS / l2, 10 * problem.dimension
    method = {"CHOCO-SGD": protocols.ChocoSGD(step=lambda t: a / (t + tau))}
    networks = {name: netsim.Network(graphs.ring(AGENTS), compress=kind) for name, kind in COMPRESSORS.items()}
    result = netsim.compare(method, problem, networks, seeds=3, tol=None, epochs=EPOCHS)
    print(result.to_string(["epochs", "bytes_sent", "gap", "consensus"]))
    figure, panels = netsim.pictures.subplots(1, 2, sharey=True)
    for cost, ax in zip(["epochs", "bytes_sent"], panels, strict=True):
        result.plot(x=cost, y="agent_gap", ax=ax)
    panels[1].set_xscale("log")
    Path(out).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(out) / "compressed_sgd.png", dpi=160)
    return result


if __name__ == "__main__":
    main()
