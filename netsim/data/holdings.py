"""Which agent holds which rows."""

from collections.abc import Collection, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsim.arrays import Ints
from netsim.data import sites
from netsim.data.dataset import Dataset
from netsim.data.partitions import deal
from netsim.data.pooling import arranged, pool, unmatched
from netsim.errors import InputError, warn

Data = Dataset | list[Dataset | None] | list[Dataset] | tuple[Dataset | None, ...]


class Holdings(NamedTuple):
    """Agent n holds the rows order[cuts[n]:cuts[n + 1]] of `data`, which may be none."""

    data: Dataset
    order: Ints
    cuts: Ints
    partition: str  # for descriptions
    test: Dataset | None  # with the features of `data`


def hold(data: Any, agents: int, partition: Any = None, seed: int = 0, test: Any = None) -> Holdings:
    """Read a builder's `data`, `partition` and `test`."""
    if isinstance(data, list | tuple) and partition is not None:
        raise InputError("A list of data sets says already which agent holds what. Leave out the partition.")
    data, test = _as_one(data), None if test is None else _as_one(test)
    if partition is None and data.provenance.sizes:
        partition, owners = "sites", sites.by_source(data, agents)
    elif isinstance(partition, str) and partition.partition(":")[0] == "site":
        column, labels = sites.column_of(data, partition.partition(":")[2])
        partition, owners = f"site:{column}", sites.by_label(data, agents, labels)
        data, test = sites.without(data, column, None), test and sites.without(test, column, data.features)
    elif isinstance(partition, str | None) or (shares := _as_shares(partition, agents, len(data.y))):
        partition = "iid" if partition is None else partition if isinstance(partition, str) else shares
        return Holdings(data, *deal(data.y, agents, partition, seed), partition, test and _like(data, test))
    else:
        partition, owners = "sites", sites.by_label(data, agents, partition)
    cuts = np.append(0, np.cumsum(np.bincount(owners, minlength=agents)))
    return Holdings(data, np.argsort(owners, kind="stable"), cuts, partition, test and _like(data, test))


def _as_one(given: Any) -> Dataset:
    if isinstance(given, Dataset):
        return given
    if isinstance(given, list | tuple) and all(isinstance(site, Dataset | None) for site in given):
        if not any(given):
            raise InputError("No agent has any data. Put at least one Dataset in the list.")
        return pool(given)
    raise InputError(
        f"Data must come from netsim.load_data(...) or netsim.Dataset(X, y), or be a list with one of those or None "
        f"for each agent, not be {given!r:.60}."
    )


def _as_shares(partition: Any, agents: int, rows: int) -> str:
    """The partition's name if it is each agent's number of rows or fraction of them, and "" if it is labels."""
    is_sequence = isinstance(partition, Collection) and not isinstance(partition, Mapping | Set | bytes)
    if not is_sequence or getattr(partition, "ndim", 1) != 1:
        raise InputError(
            f"partition must be a name such as 'iid', or a list with one label for each row, not {partition!r:.60}."
        )
    if len(partition) != agents or agents == rows:
        return ""
    sizes = np.array([size if isinstance(size, int | float | np.number) else np.nan for size in partition], float)
    total = 1 if (sizes % 1).any() else rows
    return "iid:" + "/".join(f"{size:.15g}" for size in sizes) if abs(sizes.sum() - total) < 1e-6 else ""


def _like(data: Dataset, test: Dataset) -> Dataset:
    """Held-out rows with the training data's features."""
    names, width = data.features, data.X.shape[1]
    categories = data.provenance.categories | test.provenance.categories
    odd = unmatched(test.features, names, categories) if names and test.features else None
    by_place = odd or not (names and test.features)
    if by_place and test.X.shape[1] != width and not sparse.issparse(test.X):
        raise InputError(
            f"The test data has {test.X.shape[1]} features and the training data {width}. "
            "Read both in one call, with load_data's test= (--test)."
        )
    scalings, firsts = (
        {getattr(part.provenance, fact) for part in (data, test)} for fact in ("scaling", "first_index")
    )
    if odd or len(scalings - {None}) > 1 or len(firsts - {None}) > 1:
        how = f"named differently (see {odd!r}), and are matched by place" if odd else "scaled or numbered differently"
        warn(
            f"The features of the test data and the training data are {how}, so the accuracy may be wrong. "
            "Read both in one call, with load_data's test= (--test)."
        )
    return Dataset(arranged(test, None if by_place else names, width), test.y, test.name, names)
