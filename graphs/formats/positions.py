"""Tables of node positions, which a radius turns into a graph."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from graphs.builders import room_for
from graphs.formats.draft import Draft, node_names
from graphs.geography import EARTH_RADIUS, LATITUDES, LONGITUDES, on_sphere
from netsim.arrays import Floats
from netsim.data.reading import cells
from netsim.data.reading.table import Table
from netsim.errors import InputError, warn

_AXIS = ("", "location", "loc", "pos", "position", "coord", "coordinate", "m", "km", "cm", "mm", "ft")
_EARTH_KM = EARTH_RADIUS / 1000
_SLACK = 1 + 1e-9  # so that rounding cuts no link whose length is exactly the radius


def named_axes(header: list[str] | None) -> tuple[list[int], bool]:
    """The columns that a header calls coordinates, if any, and whether they are degrees."""
    keys = [cells.key(name) for name in header or ()]

    def columns(*spellings: Any) -> list[int]:
        return [found[0] for names in spellings if (found := [n for n, key in enumerate(keys) if key in names])]

    if len(degrees := columns(LATITUDES, LONGITUDES)) == 2:
        return degrees, True
    x, y, z = ({name for word in _AXIS for name in (axis + word, word + axis)} for axis in "xyz")
    return columns(x, y, z) if len(columns(x, y)) == 2 else [], False


def read_positions(table: Table, radius: float | None) -> Draft:
    """Link the nodes within `radius`, or within the least distance that connects them all."""
    axes, degrees = named_axes(table.header)
    width = len(table.columns)
    if not axes and width not in (2, 3):
        raise InputError(f"{table.source} has {width} columns. Name those of the positions x and y, or lat and lon.")
    axes = axes or [width - 2, width - 1]
    points = np.column_stack([table.numbers(axis) for axis in axes])
    if (bad := ~(np.abs(points) <= ([90, 360] if degrees else 1e150))).any():
        row, axis = np.argwhere(bad)[0]
        raise table.error(row, axes[axis], "the coordinate is missing or out of range. Correct it or remove the row.")
    nodes = _nodes(table, axes)
    space = _EARTH_KM * on_sphere(points) if degrees else points
    if radius is None:
        reach = _connecting_distance(space)
    else:
        reach = 2 * _EARTH_KM * np.sin(min(radius / _EARTH_KM, np.pi) / 2) if degrees else radius
    pairs, lengths = _within(space, reach)
    if degrees:  # from chords to arcs
        lengths = 2 * _EARTH_KM * np.arcsin(np.minimum(lengths / (2 * _EARTH_KM), 1))
    if radius is None:
        warn(
            f"{table.source} holds positions, so nodes within {lengths.max(initial=0):.6g}{' km' * degrees} are "
            "linked, the least radius that connects them. Choose another with radius=."
        )
    places = [{"latitude": a, "longitude": b} if degrees else {"pos": (a, b)} for a, b, *_ in points.tolist()]
    links = zip(pairs.tolist(), lengths.tolist(), strict=True)
    edges = [(nodes[u], nodes[v], {"distance": length}) for (u, v), length in links]
    return Draft(dict(zip(nodes, places, strict=True)), edges, both_ways=True)  # type: ignore[arg-type]


def _nodes(table: Table, axes: list[int]) -> list[Any]:
    """The names in the first column that is no coordinate, or else numbers from 0."""
    column = next((n for n in range(len(table.columns)) if n not in axes), None)
    if column is None or column > 0 and len(set(table.columns[column])) < len(table.lines):
        return list(range(len(table.lines)))
    names = node_names(table.columns[column])
    if not table.header and not isinstance(next(iter(names.values())), int) and all(map(cells.is_number, names)):
        raise table.error(0, column, "these do not look like names. If they are x, add the header x, y, z.")
    nodes: dict[Any, None] = {}
    for row, name in enumerate(table.columns[column]):
        if not name or names[name] in nodes:
            raise table.error(row, column, f"the name {name!r} is empty or repeated. Give each node its own.")
        nodes[names[name]] = None
    return list(nodes)


def _within(points: Floats, reach: float) -> tuple[np.ndarray, Floats]:
    from scipy.spatial import KDTree

    tree = KDTree(points)
    room_for(len(points), tree.count_neighbors(tree, reach * _SLACK) / 2)
    pairs = np.unique(tree.query_pairs(reach * _SLACK, output_type="ndarray"), axis=0)
    return pairs, np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)


def _connecting_distance(points: Floats) -> float:
    """The longest edge of the minimum spanning tree."""
    points = np.unique(points, axis=0)
    reach = np.ptp(points, axis=0).max() / len(points)
    while len(points) > 1:
        pairs, lengths = _within(points, reach)
        tree = csgraph.minimum_spanning_tree(sparse.csr_matrix((lengths, tuple(pairs.T)), shape=(len(points),) * 2))
        if tree.nnz == len(points) - 1:
            return float(tree.max())
        reach *= 1.5
    return 0.0
