"""A spanning tree whose paths are short."""

import numpy as np
from scipy.sparse import csgraph

from netsim import Setup
from protocols.core.mixing import matrix

_SWEEPS = 8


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


def mean_hops(lab: Setup) -> float:
    """The mean distance in that tree. A link lies between every agent on one side of it and every one on the other."""
    tree = matrix(lab, tree_links(lab).astype(float), np.zeros(lab.agents))
    tree.eliminate_zeros()
    order, parent = csgraph.breadth_first_order(tree, 0)
    beyond = np.ones(lab.agents)
    for n in order[:0:-1]:
        beyond[parent[n]] += beyond[n]
    return float(2 * beyond @ (lab.agents - beyond) / lab.agents**2)
