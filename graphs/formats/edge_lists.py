"""Tables with one edge to a row."""

import ast
import re
from typing import Any

import numpy as np

from graphs.formats.draft import Draft, node_names
from netsim.data.reading import cells
from netsim.data.reading.layout import mostly_numbers
from netsim.data.reading.source import Source
from netsim.data.reading.table import Table
from netsim.errors import warn

_ENDS = [("source", "target"), ("from", "to"), ("src", "dst"), ("u", "v"), ("1", "2"), ("tail", "head")]
_ENDS += [("src", "dest"), ("source", "destination"), ("origin", "destination")]
_DIRECTED = re.compile(r"\A(?:\s*[#%].*\n)*?\s*(?:#\s*directed graph|%\s*asym\b)", re.I)  # SNAP and KONECT
_NOTATION = re.compile(r"[-<=>]+|\w+:|[(\[][^)\]]*|[^(\[]*[)\]]")  # as in a -> b, a: b c and (a, b)
DICTIONARY = re.compile(r"(?m)[ \t,;]\{.*\}[ \t]*$")  # of attributes, as NetworkX ends each line


def named_ends(header: list[str] | None) -> tuple[int, int] | None:
    """The columns that a header calls the two ends, as in source and target, FromNodeId and ToNodeId, node1 and 2."""
    keys = [re.sub("node|id|name", "", cells.key(name)) if cells.is_text(name) else "" for name in header or ()]
    if len(keys) > 2 and "3" in keys or {"t", "u", "v"} <= set(keys) and len(keys) > 6:
        return None  # a matrix whose nodes are numbered or lettered
    return next(((keys.index(u), keys.index(v)) for u, v in _ENDS if u in keys and v in keys), None)


def read_edges(source: Source, table: Table, stated: bool) -> Draft:
    """Nodes are in numerical order if they are numbers, else as they appear. `stated` waives the doubts."""
    if len(table.columns) < 2:
        raise table.error(0, None, "an edge needs two nodes, parted by spaces, a tab, a comma or a semicolon.")
    ends = named_ends(table.header) or _first_two(table, stated)
    for end in ends:
        if "" in table.columns[end]:
            raise table.error(table.columns[end].index(""), end, "the node is missing. Name it or remove the row.")
    pairs = list(zip(*(table.columns[end] for end in ends), strict=True))
    rows = range(int(not stated and _is_unknown_header(table, pairs)), len(pairs))
    written = dict.fromkeys(name for row in rows for name in pairs[row])
    names = node_names(written)
    if not stated:
        _check_names(table, pairs, names)
    if table.header and all(table.header[end] in names for end in ends):
        raise source.error("its first row may be a header or an edge. Put the header source, target above the edges.")
    attributes = _attributes(source, table, ends)
    nodes = list(dict.fromkeys(names.values()))
    edges = [(names[pairs[row][0]], names[pairs[row][1]], attributes[row]) for row in rows]
    declared = source.kind == "text" and bool(_DIRECTED.match(source.text[:2000]))
    directed = declared or all(str(edge.get("Type")).lower() == "directed" for edge in attributes)  # as in Gephi
    return Draft({node: {} for node in (sorted(nodes) if isinstance(nodes[0], int) else nodes)}, edges, directed)


def _first_two(table: Table, stated: bool) -> tuple[int, int]:
    if not table.header or len(table.columns) == 2:
        return 0, 1
    u, v = (0, 1) if table.header[0] else (1, 2)  # after the row numbers that pandas and R write
    if not stated:
        warn(
            f"{table.source}: the columns {table.names[u]!r} and {table.names[v]!r} are taken as the edges' ends. "
            "If others are meant, name them source and target."
        )
    return u, v


def _is_unknown_header(table: Table, pairs: list[tuple[str, ...]]) -> bool:
    """Two names that never come again would be a component of their own."""
    if table.header or len(pairs) < 3 or any(cells.is_number(column[0]) for column in table.columns):
        return False
    if set(pairs[0]) & {name for pair in pairs[1:] for name in pair}:
        return False
    warn(f"{table.place(0)}: {' and '.join(pairs[0])} are taken as a header. If they are an edge, give format=edges.")
    return True


def _check_names(table: Table, pairs: list[tuple[str, ...]], names: dict[str, Any]) -> None:
    """Refuse what is more likely another kind of table than an edge list."""

    def row_of(name: str) -> int:
        return next(row for row, pair in enumerate(pairs) if name in pair)

    anyway = "If it is an edge, give format=edges."
    first = [names.get(name) for name in pairs[0]]
    if all(isinstance(name, int) for name in first) and not table.header:
        others = {names[name] for pair in pairs[1:] for name in pair}
        sizes = [cells.value(column[0], ".") for column in table.columns]
        counts_edges = sizes[-1] == len(pairs) - 1 > 3 and len(set(sizes[:-1])) == 1
        if counts_edges and first[0] in (len(others), max(others), max(others) + 1):
            raise table.error(0, None, f"this may count the nodes and edges. If so, remove the line. {anyway}")
    if isinstance(next(iter(names.values())), int):
        return
    for name in names:
        if _NOTATION.fullmatch(name):
            raise table.error(row_of(name), None, f"{name!r} looks like notation. Give two plain names a row. {anyway}")
        if re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*(e.\d+)?|-?\d+e-\d+", name):
            message = f"{name!r} is an odd name for a node. For positions give a radius, for a matrix format=matrix."
            raise table.error(row_of(name), None, f"{message} {anyway}")
    words = [name for name in names if not cells.is_number(name)]
    if 0 < 4 * len(words) < len(names):
        raise table.error(row_of(words[0]), None, f"{words[0]!r} is not a number, as the other nodes are. {anyway}")
    if twins := cells.near_twins(names):
        warn(f"{table.place(row_of(twins[0]))}: {twins[0]!r} and {twins[1]!r} are two nodes. If not, spell them alike.")


def _attributes(source: Source, table: Table, ends: tuple[int, int]) -> list[dict[str, Any]]:
    """Each row's other cells, by their column's name. With no header the third column is `weight`."""
    found: list[dict[str, Any]] = [{} for _ in table.lines]
    for n, column in enumerate(table.columns):
        name = table.header[n] if table.header else "weight" if n == 2 else ""
        name = name.lower() if name.lower() == "weight" else name
        if n not in ends and name:
            numeric = mostly_numbers(column[:100])
            for attributes, value in zip(found, table.numbers(n).tolist() if numeric else column, strict=True):
                if not (np.isnan(value) if numeric else value == ""):
                    attributes[name] = value
    if source.kind == "text" and "{'" in source.text:
        lines = source.text.split("\n")
        for attributes, line in zip(found, table.lines, strict=True):
            if written := DICTIONARY.search(lines[line - 1]):
                with source.blamed(f"a plain dictionary of attributes that ends line {line}"):
                    attributes.update(ast.literal_eval(re.sub(r"np\.\w+\(", "(", written[0][1:])))
    return found
