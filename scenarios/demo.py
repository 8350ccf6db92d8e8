"""Compare protocols on a grid and a complete graph, over links with delay and loss."""

from pathlib import Path

import graphs
import netsim
import protocols


def main(data: str = "breast_cancer", out: str | Path = "netsim-demo") -> None:
    problem = netsim.logistic(netsim.load_data(data, standardize=True), agents=16, l2=0.01)
    networks = {
        label: netsim.Network(graph, delay=netsim.Exponential(0.1), drop=0.05)
        for label, graph in {"4 x 4 grid": graphs.grid(4, 4), "complete": graphs.complete(16)}.items()
    }
    methods = {"DAPD": protocols.DAPD(), "PDAPDS": protocols.PDAPDS(), "DGD": protocols.DGD(), "ABG": protocols.ABG()}
    print(f"Logistic regression on {data}, split over 16 agents. Messages take 0.1 s on average and 5% are lost.\n")

    with netsim.progress_bar("demo") as progress:
        result = netsim.compare(methods, problem, networks, seeds=3, gradients=20_000, out=out, progress=progress)
    print(result)
    print("On the complete graph a round of DGD averages exactly, so it is centralized gradient descent.")
    result.report(Path(out) / "report.html")
    print(f"\nFigure: {Path(out) / 'comparison.png'}\nReport, with a replay: {Path(out) / 'report.html'}")


if __name__ == "__main__":
    main()
