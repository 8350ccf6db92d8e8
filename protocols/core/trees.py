"""A spanning tree whose paths are short."""

import numpy as np
from scipy.sparse import csgraph

from netsim import Setup
from netsim.arrays import Floats
from protocols.core.mixing import matrix

_SWEEPS, _SOURCES = 8, 256


def tree_links(lab: Setup) -> np.ndarray:
    """Whether each link is in the breadth-first tree from a central agent. A graph that is a tree keeps them all."""
    links = matrix(lab, np.ones(len(lab.source)), np.zeros(lab.agents))
    # The exact centre takes a search from every agent. Searches from the rim bound how central each one can be.
    bound, depths = np.zeros(lab.agents), {}
    for _ in range(min(_SWEEPS, lab.agents)):
        root = int(np.lexsort((-lab.degree, bound))[0])
        hops = csgraph.dijkstra(links, indices=root, unweighted=True)
        depths[root] = hops.max(), hops.sum()
        bound = np.maximum(bound, csgraph.dijkstra(links, indices=hops.argmax(), unweighted=True))
        bound[root] = np.inf
    parent = csgraph.breadth_first_order(links, min(depths, key=depths.__getitem__))[1]
    return (parent[lab.source] == lab.target) | (parent[lab.target] == lab.source)


def lag_shares(lab: Setup) -> Floats:
    """The share of the pairs of agents that have 0, 1, 2, ... others between them in that tree."""
    tree = matrix(lab, tree_links(lab).astype(float), np.zeros(lab.agents))
    tree.eliminate_zeros()
    sources = np.random.default_rng(0).permutation(lab.agents)[:_SOURCES]
    lags = np.maximum(csgraph.dijkstra(tree, indices=sources, unweighted=True) - 1, 0)
    return np.bincount(lags.astype(int).ravel()) / lags.size


def mean_age(shares: Floats) -> float:
    """In rounds, from 1, of the models that an agent averages. Progress is slower by this factor."""
    return float(1 + shares @ np.arange(len(shares)))


def bearable_step(shares: Floats) -> float:
    """The step · L up to which averaging models of such ages is stable. Unlike ages damp an overshoot.

    By Nyquist's criterion it is 1 + 1 / the gain of that average at the frequencies whose sign it turns.
    """
    gain = np.fft.rfft(np.append(0, shares), 64 * len(shares))
    turns = (gain.imag[:-1] * gain.imag[1:] <= 1e-18) & (gain.real[1:] < 0)
    return 1 + 1 / max(np.abs(gain[1:][turns]).max(initial=0), 1 / mean_age(shares))
