"""Telling apart the three kinds of table that hold a graph: edges, a matrix and positions."""

import numpy as np

from graphs.formats import edge_lists, matrices, positions
from netsim.data.reading import cells
from netsim.data.reading.layout import read_table, text_over_numbers
from netsim.data.reading.source import Source
from netsim.data.reading.table import Table
from netsim.errors import InputError

_WIDEST_BARE_EDGE_LIST = 4  # two ends, a weight and a time


def graph_table(source: Source, decimal: str | None) -> Table:
    text = edge_lists.DICTIONARY.sub("", source.text) if source.kind == "text" and "{" in source.text else None
    return read_table(source, _is_header, decimal=decimal, text=text, keep_text=True)


def _is_header(row: list[str], below: list[tuple[str, ...]]) -> bool:
    if not any(map(cells.is_number, row)):
        ends = edge_lists.named_ends(row)
        recurring = ends and any(row[end] in below[side] for end in ends for side in ends if below)
        return bool(ends and not recurring or positions.named_axes(row)[0] and not below) or text_over_numbers(
            row, below
        )
    # A corner, then the numbers of a matrix's nodes, which come again down its first column.
    if cells.is_number(row[0]) or len(row) < 3 or not below:
        return False
    repeated = row[1 : len(below[0]) + 1] == list(below[0]) and len(set(row)) == len(row)
    return repeated and (bool(below[1][0]) or row[1:3] in (["0", "1"], ["1", "2"]))


def kind_of(table: Table) -> str:
    """One of "edges", "matrix" and "positions"."""
    rows, width = len(table.lines), len(table.columns)
    if matrices.has_row_names(table) and table.header and set(table.columns[0]) == set(table.header[1:]):
        return "matrix"
    if edge_lists.named_ends(table.header):
        return "edges"
    if positions.named_axes(table.header)[0] and (rows != width or width <= _WIDEST_BARE_EDGE_LIST):
        return "positions"
    if width > _WIDEST_BARE_EDGE_LIST:
        return "matrix"
    named_rows = matrices.has_row_names(table)
    if width < 2 or any(cells.is_text(cell) for column in table.columns[named_rows:] for cell in column):
        return "edges"
    if named_rows:
        return "matrix"
    numbered = width > 2 and matrices.has_numbered_header(table)
    if rows != width and not numbered:
        return "edges"
    # A small square of numbers could be either. Edges would not have a zero diagonal, and seldom symmetry.
    values = np.nan_to_num(np.column_stack([table.numbers(n) for n in range(width)])[int(numbered) :])
    if not values.diagonal().any() or (values[:, :2] % 1).any():
        return "matrix"
    if (
        width == _WIDEST_BARE_EDGE_LIST
        or width > 2
        and (table.header or (values == values.T).all() or values.max() < 2)
    ):
        raise InputError(f"{table.source} may be a matrix or {rows} edges. Give format=matrix or format=edges.")
    return "edges"
