"""Which agent holds which rows."""

from typing import Any, NamedTuple

from netsim.arrays import Ints
from netsim.data.dataset import Dataset
from netsim.data.partitions import deal


class Holdings(NamedTuple):
    """Agent n holds the rows order[cuts[n]:cuts[n + 1]] of `data`, which may be none."""

    data: Dataset
    order: Ints
    cuts: Ints
    partition: str  # for descriptions


def hold(data: Any, agents: int, partition: Any, seed: int) -> Holdings:
    """Read a builder's `data` and `partition`."""
    return Holdings(data, *deal(data.y, agents, partition, seed), partition)
