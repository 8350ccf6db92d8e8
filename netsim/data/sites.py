"""Rows that belong to an agent already: by their source, by a label each, or by a column."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from netsim.arrays import Ints
from netsim.data import columns
from netsim.data.dataset import Dataset
from netsim.data.reading.table import Table
from netsim.errors import InputError, one_of


def by_source(data: Dataset, agents: int) -> Ints:
    """Each row's agent, in data that was made from a list."""
    sizes = data.provenance.sizes
    _check_order(data)
    if len(sizes) != agents:
        raise InputError(
            f"The data is a list of {len(sizes)} sites, and there are {agents} agents. Give one entry for each agent, "
            "with None for one that has no data."
        )
    return np.repeat(np.arange(agents), sizes)[_places(data, sum(sizes))]


def by_label(data: Dataset, agents: int, labels: Any) -> Ints:
    """Agent n gets the nth label in sorted order. A site counts even if all its rows were held out or dropped."""
    places = _places(data, len(labels))
    values = list(labels.tolist() if hasattr(labels, "tolist") else labels)
    try:
        distinct = set(values)
    except TypeError:
        raise InputError("partition must hold one plain label for each row, such as a number or a name.") from None
    missing = set(filter(_is_missing, distinct))
    for row in places.tolist() if missing else ():
        if values[row] in missing:
            raise InputError(f"Row {row} (counting from 0) has no site. Give it one, or remove the row.")
    sites = sorted(distinct - missing, key=_sorting)
    declared = getattr(getattr(labels, "dtype", None), "categories", None)  # pandas keeps its own order
    if declared is not None:
        sites = [site for site in declared.tolist() if site in distinct or len(declared) == agents]
    if len(sites) != agents:
        listed = ", ".join(f"{site!r:.20}" for site in sites[:6]) + ", ..." * (len(sites) > 6)
        raise InputError(
            f"The partition has {len(sites)} sites ({listed}), and there are {agents} agents. Use a graph with "
            f"{len(sites)} nodes." + " For agents with no data, give a list of sites with None." * (len(sites) < agents)
        )
    agent_of = {site: n for n, site in enumerate(sites)}
    return np.array([agent_of[values[row]] for row in places.tolist()], dtype=np.int64)


def _places(data: Dataset, count: int) -> Ints:
    places = data.provenance.among(count, len(data.y))
    if places is None:
        earlier = "".join(f", or for the {rows} that were read" for rows in sorted(data.provenance.places)[-1:])
        raise InputError(
            f"The partition gives the site of {count} rows. Give one label for each of the data's {len(data.y)} "
            f'rows{earlier}; or for shards of unequal size, write their shares as in "iid:3/2/1".'
        )
    if count != len(data.y):
        _check_order(data)
    return places


def _check_order(data: Dataset) -> None:
    if data.provenance.is_outdated(data.y):
        raise InputError(
            f"The rows of {data.name} were reordered after they were loaded, so their sites are not known. "
            "Leave them in order, or give partition one label for each row as they are now."
        )


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas' NA is neither equal nor unequal to itself
        return True


def _sorting(label: Any) -> tuple[Any, ...]:
    """An order for labels of any mix of types."""
    if isinstance(label, tuple):
        return 2, tuple(map(_sorting, label))
    return (0, label) if isinstance(label, numbers.Real) else (1, str(label))


def column_of(data: Dataset, wanted: str) -> tuple[str, np.ndarray]:
    """A column's proper name, and its value in each row as a label."""
    table, features = data.provenance.table, data.features
    if not wanted:
        raise InputError("The site partition needs a column, as in site:hospital.")
    if table is None and features is None:
        raise InputError(f"{data.name} has no named columns, so none is {wanted!r}. Give one label for each row.")
    if table is not None:
        n = table.find(wanted)
        name = table.names[n]
        if len(table.columns[n]):
            _check_order(data)
            return name, _labels(table, n)
    name = one_of("column", wanted if table is None else name, features or ())
    values = data.X[:, [(features or []).index(name)]]  # standardizing keeps their order
    return name, (values.toarray() if sparse.issparse(values) else values).ravel()


def _labels(table: Table, column: int) -> np.ndarray:
    """Numbers if all the cells are, so that site 10 comes after site 2."""
    try:
        values = columns.numbers(table, column)
    except InputError:
        values = columns.categories(table, column)
    return np.where(columns.absent(values), None, values)  # type: ignore[call-overload]


def without(data: Dataset, column: str, features: list[str] | None) -> Dataset:
    """The data less the features that come from a column. `features` are their names, should it have none."""
    names = data.features or (features if features and len(features) == data.X.shape[1] else [])
    kept = [n for n, name in enumerate(names) if data.provenance.categories.get(name, name) != column]
    if len(kept) == len(names):
        return data
    if not kept:
        raise InputError(f"{data.name} has no features beside the site's column {column!r}. Choose another column.")
    smaller = Dataset(data.X[:, kept], data.y, data.name, [names[n] for n in kept])
    smaller.provenance = replace(data.provenance, table=None)
    return smaller
