"""The forms in which mixing weights are given: the name of a rule, matrices, or a value for each link."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Ints
from netsim.errors import InputError, in_range, one_of
from netsim.network.fastest import fastest
from netsim.network.topology import Topology


def _metropolis(receiver: Ints, sender: Ints) -> Floats:
    return 1 / (1 + np.maximum(np.bincount(receiver)[receiver], np.bincount(sender)[sender]))


# Each rule gives a weight to each link, from the ends of all that are in use.
RULES: dict[str, Callable[[Ints, Ints], Floats]] = {
    "metropolis": _metropolis,
    "lazy": lambda receiver, sender: _metropolis(receiver, sender) / 2,
    "max-degree": lambda receiver, sender: np.full(len(sender), _metropolis(receiver, sender).min(initial=1)),
    "uniform": lambda receiver, sender: 1 / (1 + np.bincount(receiver)[receiver]),
    "optimal": fastest,
}


def names_for(graph: nx.Graph) -> list[str]:
    """The rules, and the graph's edge attributes."""
    attributes = {name for *_, data in graph.edges(data=True) for name in data if isinstance(name, str)}
    return [*RULES, *sorted(attributes - RULES.keys())]


def own_copy(weights: Any, topology: Topology) -> Any:
    """A name as it is, and all else as a sparse matrix in node order, or a tuple of them with one for each round."""
    if isinstance(weights, str):
        return weights if weights in RULES else one_of("weights", weights, names_for(topology.graph))
    if isinstance(weights, nx.Graph) or callable(weights):
        raise InputError(
            f"weights must be a matrix, an edge attribute or one of {', '.join(RULES)}, not {weights!r:.80}."
        )
    if _axes(weights) == 3:
        return tuple(_matrix(W, f"Matrix {k} of the weights", topology) for k, W in enumerate(weights, 1))
    return _matrix(weights, "weights", topology) if _axes(weights) == 2 else from_links(weights, topology)


def from_links(values: Any, topology: Topology) -> sparse.csr_array:
    """An agent keeps what is left of 1, unless a self-loop says how much it keeps."""
    loops = {}
    if isinstance(values, str):
        loops = {u: x for u, _, x in nx.selfloop_edges(topology.graph, data=values) if x is not None}
    elif isinstance(values, Mapping):
        loops = {u: values[u, u] for u in topology.labels if (u, u) in values}
        values = {edge: x for edge, x in values.items() if not (_is_loop(edge) and edge[0] in loops)}
    heard = in_range("weights", topology.per_link("weights", values))
    own = 1 - np.bincount(topology.target, heard, topology.agents).astype(float)
    own[[topology.agent(u) for u in loops]] = in_range("weights", list(loops.values()))
    between = sparse.csr_array((heard, (topology.target, topology.source)), shape=(topology.agents,) * 2)
    return _matrix(between + sparse.diags_array(own), "weights", topology)


def _is_loop(edge: Any) -> bool:
    return isinstance(edge, tuple) and len(edge) == 2 and edge[0] == edge[1]


def _axes(values: Any) -> int:
    if isinstance(values, list | tuple):
        return 1 + (_axes(values[0]) if values else 0)
    return getattr(values, "ndim", 0)


def _matrix(given: Any, name: str, topology: Topology) -> sparse.csr_array:
    size, values = topology.agents, None
    with contextlib.suppress(TypeError, ValueError):
        if not np.iscomplexobj(given):
            values = given.astype(float) if sparse.issparse(given) else np.asarray(given, dtype=float)
    if values is None:
        raise InputError(f"{name} must hold real numbers only, in {size} rows of {size}.")
    if values.shape != (size, size):
        raise InputError(f"{name} has shape {values.shape}. Give a {size} x {size} matrix, with a row for each agent.")
    if hasattr(given, "columns") and hasattr(given, "index"):
        rows, columns = list(given.index), list(given.columns)
        if _are_counted(rows) and set(rows) != set(columns):  # only the columns are labelled
            rows = columns
        across = _places(columns, f"{name} has no column", topology)
        values = values[np.ix_(_places(rows, f"{name} has no row", topology), across)]
    W = sparse.csr_array(values, copy=True)
    W.sum_duplicates()
    W.eliminate_zeros()
    if not np.isfinite(W.data).all():
        entries, bad = W.tocoo(), np.isfinite(W.data).argmin()
        raise InputError(
            f"{name} has {W.data[bad]} in row {topology.labels[entries.row[bad]]!r}, column "
            f"{topology.labels[entries.col[bad]]!r}. Give finite numbers, and 0 where there is no link."
        )
    return W


def _places(labels: list[Any], complaint: str, topology: Topology) -> list[int]:
    """Where each node stands along an axis of a DataFrame. A table that was read from a file has text for labels."""
    for form in (lambda label: label, str):
        places = {form(label): place for place, label in enumerate(labels)}
        missing = [node for node in topology.labels if form(node) not in places]
        if not missing and len(places) == topology.agents:
            return [places[form(node)] for node in topology.labels]
    if _are_counted(labels):
        return labels
    raise InputError(
        f"{complaint} for node {(missing or topology.labels)[0]!r}. Label it with the graph's nodes, or give an "
        "array in node order."
    )


def _are_counted(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))
