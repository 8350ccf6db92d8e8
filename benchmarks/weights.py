"""The CPU time that the fastest-mixing weights take: `python -m benchmarks.weights`."""

import time

import numpy as np

import graphs
import netsim


def main() -> None:
    for graph in (
        graphs.ring(200),
        graphs.erdos_renyi(100, 0.3),
        graphs.erdos_renyi(200, 0.3),
        graphs.geometric(200, 0.25),
        graphs.torus(20, 25),
        graphs.geometric(300, 0.25),
    ):
        start = time.process_time()
        W = netsim.Network(graph, weights="optimal").mixing_matrix().toarray()
        seconds, norm = time.process_time() - start, np.linalg.norm(W - 1 / len(W), 2)
        print(f"{graph.name:22} {graph.number_of_edges():6,} edges {seconds:6.1f} s   norm {norm:.6f}")


if __name__ == "__main__":
    main()
