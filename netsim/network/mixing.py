"""The weights with which agents average."""

import numpy as np
from scipy import sparse

from netsim.arrays import Floats
from netsim.network.topology import Topology


class Mixing:
    """W[n, j] is the weight that agent n gives to what it hears from j.

    Attributes:
        chosen: Whether the user chose them. If not, they are Metropolis weights.
        heard: W off its diagonal, one entry per link, sorted by receiver and then by sender. With a schedule
            there is a column for each round of the cycle.
        matrices: W for each round of the cycle.
    """

    def __init__(self, topology: Topology) -> None:
        self.chosen = False
        order = np.argsort(topology.target, kind="stable")
        receiver, sender = topology.target[order], topology.source[order]
        self.heard: Floats = 1 / (1 + np.maximum(topology.degree[receiver], topology.degree[sender]))
        between = sparse.csr_array((self.heard, (receiver, sender)), shape=(topology.agents,) * 2)
        self.matrices = [between + sparse.diags_array(1 - between.sum(axis=1))]
