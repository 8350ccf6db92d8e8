"""Where a graph says that its nodes are."""

import numbers

import networkx as nx
import numpy as np

from netsim.arrays import Floats


def given_places(graph: nx.Graph) -> Floats:
    """Each node's `pos`, or its longitude and latitude; NaN where it has neither."""
    found = np.full((len(graph), 2), np.nan)
    for n, (_, data) in enumerate(graph.nodes(data=True)):
        if data:
            place = data.get("pos", (data.get("longitude"), data.get("latitude")))
            if hasattr(place, "__len__") and len(place) == 2 and all(isinstance(v, numbers.Real) for v in place):
                found[n] = place
    return found
