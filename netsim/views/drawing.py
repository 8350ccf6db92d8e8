"""Where to draw a graph's nodes and links, for reports, pictures and notebooks alike."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from netsim.arrays import Floats, Ints

_BY_DISTANCES_UP_TO = 300


class Drawing(NamedTuple):
    """A graph in the unit square, with y upwards. Each edge is a quadratic Bézier curve."""

    places: Floats
    edges: Ints  # pairs of agents, the lower number first
    controls: Floats  # each edge's control point

    @property
    def radius(self) -> float:
        """A size for the nodes that leaves room for the links."""
        lengths = np.hypot(*(self.places[self.edges[:, 0]] - self.places[self.edges[:, 1]]).T)
        room = np.quantile(lengths, 0.2) / 4.5 if len(lengths) else 1
        return float(np.clip(min(0.17 / np.sqrt(len(self.places)), room), 0.007, 0.04))

    def along(self, source: Ints, target: Ints, share: Floats) -> Floats:
        """The points that lie a `share` of the way from each source to its target."""
        agents = len(self.places)
        codes = np.minimum(source, target) * agents + np.maximum(source, target)
        controls = self.controls[np.searchsorted(self.edges @ [agents, 1], codes)]
        s = share[:, None]
        return (1 - s) ** 2 * self.places[source] + 2 * s * (1 - s) * controls + s**2 * self.places[target]


def draw(given: Floats, source: Ints, target: Ints) -> Drawing:
    """Lay out a connected graph, keeping the given places if at least half of the nodes have one."""
    edges = np.unique(np.sort(np.column_stack([source, target]), axis=1), axis=0)
    graph = nx.empty_graph(len(given))
    graph.add_edges_from(edges.tolist())
    known = np.isfinite(given.sum(axis=1))
    placed = 2 * known.sum() >= len(given)
    places = _fitted(_apart(_fitted(_completed(graph, given, known) if placed else _laid_out(graph))))
    return Drawing(places, edges, _controls(places, edges))


def _laid_out(graph: nx.Graph) -> Floats:
    agents = len(graph)
    if nx.density(graph) > 0.75 or nx.is_path(graph, [*range(agents), 0]):
        found = nx.circular_layout(graph)
    elif agents <= _BY_DISTANCES_UP_TO:
        found = nx.kamada_kawai_layout(graph, pos=nx.spring_layout(graph, seed=0))
    else:
        found = nx.spring_layout(graph, seed=0)
    return np.array([found[n] for n in range(agents)], dtype=float)


def _completed(graph: nx.Graph, given: Floats, known: np.ndarray) -> Floats:
    """Put each node without a place at the middle of its neighbours, working outwards."""
    places, known = given.copy(), known.copy()
    for layer in list(nx.bfs_layers(graph, np.flatnonzero(known).tolist()))[1:]:
        for n in layer:
            places[n] = places[[m for m in graph[n] if known[m]]].mean(axis=0)
        known[layer] = True
    return places


def _apart(places: Floats) -> Floats:
    """Move nodes that share a place on to a small circle round it."""
    _, spot, crowds = np.unique(places.round(3), axis=0, return_inverse=True, return_counts=True)
    for crowded in np.flatnonzero(crowds > 1):
        angles = np.arange(crowds[crowded]) * 2 * np.pi / crowds[crowded]
        places[spot.ravel() == crowded] += 0.025 * np.column_stack([np.cos(angles), np.sin(angles)])
    return places


def _fitted(places: Floats) -> Floats:
    low, high = places.min(axis=0), places.max(axis=0)
    return (places - (low + high) / 2) / ((high - low).max() or 1) + 0.5


def _controls(places: Floats, edges: Ints) -> Floats:
    """Long edges bow outwards: drawn straight, those that close a torus would hide behind its rows."""
    first, second = places[edges[:, 0]], places[edges[:, 1]]
    middle, step = (first + second) / 2, second - first
    length = np.hypot(*step.T)
    usual = np.median(length) if len(edges) else 0.0
    normal = step[:, ::-1] * [1, -1] / np.maximum(length, 1e-12)[:, None]
    normal *= np.where(np.sum(normal * (middle - 0.5), axis=1) < -1e-9, -1, 1)[:, None]
    return middle + normal * np.where(length > 1.9 * usual, min(0.7 * usual, 0.16), 0)[:, None]
