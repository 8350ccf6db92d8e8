"""Square matrices of adjacency, latency or weights."""

import io
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from graphs.builders import room_for
from graphs.formats.draft import Draft, counted, node_names
from netsim.arrays import Floats
from netsim.data.reading import cells
from netsim.data.reading.layout import mostly_numbers
from netsim.data.reading.source import Source
from netsim.data.reading.table import Table
from netsim.errors import InputError, warn


@dataclass
class Square:
    """`values` has NaN for empty cells. `names` may repeat."""

    source: str
    values: Floats
    names: list[Any] | None = None
    lines: list[str] = field(default_factory=list)

    def first(self, among: np.ndarray) -> str:
        """Where the first of these entries stands."""
        row, column = np.unravel_index(among.argmax(), among.shape)
        return f"{self.lines[row] if self.lines else f'{self.source}, row {row + 1}'}, entry {column + 1}"


def has_row_names(table: Table) -> bool:
    first = table.columns[0]
    if len(table.columns) != len(table.lines) + 1:
        return False
    if table.header:
        return not table.header[0] or set(first) == set(table.header[1:]) or not mostly_numbers(first)
    return all(cells.is_text(name.rstrip(":")) for name in first)


def has_numbered_header(table: Table) -> bool:
    """Whether a square stands below a row that counts its columns, which the table has taken for data."""
    first = [column[0] for column in table.columns]
    counts = any(first == [str(n + start) for n in range(len(first))] for start in (0, 1))
    return counts and not table.header and len(table.lines) == len(first) + 1


def from_table(table: Table) -> Square:
    named_rows = has_row_names(table)
    names = table.header[named_rows:] if table.header else None
    size = len(table.columns) - named_rows
    numbered = has_numbered_header(table)
    if len(table.lines) - numbered != size:
        raise InputError(
            f"{table.source} has {len(table.lines)} rows of {size} cells, so it is not a square matrix. Look for "
            "a missing row or column. If it lists edges, name the columns source and target, or give format=edges."
        )
    matrix = np.column_stack([table.numbers(n) for n in range(named_rows, len(table.columns))])[int(numbered) :]
    lines = [table.place(row) for row in range(numbered, len(table.lines))]
    if numbered:
        names = [column[0] for column in table.columns]
    if named_rows:
        rows = list(table.columns[0])
        own, above = [cells.key(name) for name in rows], [cells.key(name) for name in names or rows]
        if own != above and sorted(own) == sorted(above) and len(set(own)) == len(own):
            matrix = matrix[:, [above.index(name) for name in own]]
        elif own != above and all(map(cells.is_text, rows)) and all(map(cells.is_text, names or ())):
            row = next(row for row in range(len(rows)) if own[row] != above[row])
            column = (names or rows)[row]
            raise table.error(
                row, None, f"the row {rows[row]!r} does not match its column {column!r}. Name them alike."
            )
        names = rows if all(map(cells.is_text, rows)) else names or rows
    whole = node_names(names or ())
    return Square(table.source, matrix, names and [whole[name] for name in names], lines)


def rows_of(graph: nx.Graph, square: Square) -> list[int]:
    """The row of each node: by name if the file names them all, or their `label` attributes, or else by position."""
    size = len(square.values)
    rows = {str(name): row for row, name in enumerate(square.names or ())}
    candidates = [str(node) for node in graph], [str(label) for _, label in graph.nodes(data="label")]
    for names in candidates:
        if len(rows) == size and len(set(names)) == len(graph) and all(name in rows for name in names):
            return [rows[name] for name in names]
    if len(graph) != size:
        raise InputError(
            f"{square.source} is {size} x {size} but the graph has {len(graph)} nodes, and its names do not pick "
            f"them out. Use a graph of {size} nodes, or name the matrix's columns after the nodes."
        )
    for names in candidates:
        words = [name for name in names if not name.isdecimal()]
        if len(rows) == size and any(name in rows for name in words):
            stranger = next((name for name in names if name not in rows), names[0])
            raise InputError(f"{square.source} names some of the nodes, but not {stranger!r}. Spell them alike.")
    if square.names and not all(isinstance(node, int) for node in graph):
        warn(f"The names in {square.source} are not the graph's, so its rows are matched to the nodes by position.")
    return list(range(size))


def from_arrays(source: Source) -> Square:
    arrays = list(source.arrays().values())
    matrix = arrays[0]
    if len(arrays) > 1 or matrix.ndim != 2 or len(matrix) != len(matrix.T) or matrix.dtype.kind not in "biuf":
        raise source.error("it must hold one square array of real numbers, and nothing else.")
    return Square(source.name, matrix.astype(float))


def sparse_in(source: Source) -> sparse.coo_array | None:
    """The matrix, if `scipy.sparse.save_npz` wrote this file of arrays."""
    if "format" not in source.arrays():
        return None
    with source.blamed("a square sparse matrix of real numbers"):
        matrix = sparse.load_npz(io.BytesIO(source.content)).tocoo()
        if matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
            raise ValueError(f"its shape is {matrix.shape} and its type {matrix.dtype}")
    return matrix


def read_numpy(source: Source) -> Draft:
    """One array, dense or sparse."""
    if (matrix := sparse_in(source)) is None:
        return as_draft(from_arrays(source))
    room_for(matrix.shape[0], matrix.nnz)
    entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.astype(float).tolist(), strict=True)
    edges = [(u, v, {"weight": weight}) for u, v, weight in entries if weight]
    return paired(Draft({node: {} for node in range(matrix.shape[0])}, edges))


def as_draft(square: Square) -> Draft:
    """An entry above zero is an edge. One that is empty or infinite is none."""
    values, size = square.values, len(square.values)
    if (negative := values < 0).any():
        raise InputError(f"{square.first(negative)}: it is negative. Write 0 or nothing where there is no link.")
    linked = np.isfinite(values) & (values > 0)
    room_for(size, int(linked.sum()))
    names = square.names or []
    nodes = names if len(set(names)) == size else list(range(size))
    rows, columns = np.nonzero(linked)
    entries = zip(rows.tolist(), columns.tolist(), values[linked].tolist(), strict=True)
    edges = [(nodes[u], nodes[v], {"weight": weight}) for u, v, weight in entries]
    attributes = [{"label": name} for name in names] or [{} for _ in nodes]
    return paired(Draft(dict(zip(nodes, attributes, strict=True)), edges))


def paired(draft: Draft) -> Draft:
    """Join entries (u, v) and (v, u) in one edge with their mean weight, if all come in such pairs."""
    order = {node: n for n, node in enumerate(draft.nodes)}
    entries = {(u, v): attributes for u, v, attributes in draft.edges}
    if lone := [(u, v) for u, v in entries if (v, u) not in entries]:
        if len({order[u] < order[v] for u, v in entries if u != v}) == 1:
            return draft  # a triangle, which is half of a symmetric matrix
        why = f"for its {counted(len(lone), 'one-way link')} such as {lone[0][0]!r} to {lone[0][1]!r}"
        return Draft(draft.nodes, draft.edges, directed=True, why_directed=why)
    edges = [(u, v, attributes) for (u, v), attributes in entries.items() if order[u] <= order[v]]
    for u, v, attributes in edges:
        if "weight" in attributes and "weight" in entries[v, u]:
            attributes["weight"] = (attributes["weight"] + entries[v, u]["weight"]) / 2
    return Draft(draft.nodes, edges, both_ways=True)
