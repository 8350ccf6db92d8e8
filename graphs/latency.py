"""Delays from a matrix of measured latencies."""

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from graphs.formats import matrices, tabular
from netsim.arrays import Floats
from netsim.data.reading.source import Source
from netsim.errors import InputError, one_of, warn
from netsim.support.files import PathLike

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def read_latency(
    path: PathLike,
    *,
    unit: str | None = None,
    round_trip: bool | None = None,
    graph: nx.Graph | None = None,
    missing: str = "refuse",
    decimal: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """Read a square matrix of latencies as one-way seconds, for `netsim.Network(graph, delay=...)`.

    Entry [m, n] is the delay from agent m to agent n, and the diagonal is zero. `unit` and `round_trip`
    must be given: no file says them reliably.

    Args:
        path: A text, xlsx or npy table, with or without names. One triangle stands for both.
        unit: "s", "ms", "us" or "ns".
        round_trip: Whether the entries are there and back, as ping measures. If so they are halved.
        graph: Put the rows in this graph's node order. They are matched by name if the file names all its
            nodes, or their `label` attributes, and otherwise by position.
        missing: For an entry that is empty, negative or infinite: "refuse", or "route" to use the opposite
            direction, or failing that the quickest path through other nodes.
        decimal: "point" or "comma", for a file that leaves it open.
        encoding: That of a file that is not UTF-8 and has no byte-order mark.
    """
    if unit is None or round_trip not in (True, False):
        raise InputError(
            "State the latencies' unit (s, ms, us or ns) and whether they are round trips, as in unit='ms', "
            "round_trip=True, or on the command line latency:FILE,unit=ms,round_trip=true."
        )
    scale = _SECONDS[one_of("unit", unit, _SECONDS)] / (2 if round_trip else 1)
    one_of("rule for missing latencies", missing, ("refuse", "route"))
    source = Source(path, encoding)
    if source.kind in ("npy", "npz"):
        square = matrices.from_arrays(source)
    else:
        square = matrices.from_table(tabular.graph_table(source, decimal))
    seconds = scale * _complete(square, missing)
    if graph is None:
        return seconds
    order = matrices.rows_of(graph, square)
    return seconds[np.ix_(order, order)]


def _complete(square: matrices.Square, missing: str) -> Floats:
    values = square.values.copy()
    np.fill_diagonal(values, 0)
    measured = values[np.isfinite(values) & (values > 0)]
    if measured.size and np.median(np.nan_to_num(square.values.diagonal(), posinf=0)) > np.median(measured) / 2:
        warn(f"{square.source}: the diagonal is not small. Check that the rows are in the order of the columns.")
    for triangle in (np.triu, np.tril):
        if not triangle(np.nan_to_num(values)).any():
            values = np.where(triangle(np.ones_like(values)), values.T, values)
    unknown = ~np.isfinite(values) | (values < 0)
    if unknown.any() and missing == "route":
        values[unknown] = np.inf
        values = np.where(unknown, values.T, values)
        routes = csgraph.shortest_path(csgraph.csgraph_from_dense(values, null_value=np.inf))
        values = np.where(np.isinf(values), routes, values)
        unknown = np.isinf(values)
    if unknown.any():
        remedy = "No path joins the two nodes either." if missing == "route" else "Or give missing=route."
        raise InputError(f"{square.first(unknown)}: the latency is missing or negative. Fill it in. {remedy}")
    if (instant := (values == 0) & ~np.eye(len(values), dtype=bool)).any():
        warn(
            f"{square.first(instant)}: a latency of 0 is read as no delay, {instant.sum():,} times in all. "
            "If it means not measured, leave the cells empty and give missing=route."
        )
    return values
