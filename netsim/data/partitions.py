"""Dealing the rows of a data set out to agents."""

import numpy as np

from netsim.arrays import Ints
from netsim.errors import InputError, number, one_of
from netsim.streams import generator

PARTITIONS = ("iid", "contiguous", "sorted", "dirichlet")
_MOST_CLASSES = 100


def deal(labels: np.ndarray, agents: int, partition: str, seed: int) -> tuple[Ints, Ints]:
    """Return an order of the rows and its cuts: agent n holds order[cuts[n]:cuts[n + 1]], never empty."""
    rows = len(labels)
    if agents > rows:
        raise InputError(f"There are more agents ({agents}) than rows ({rows}). Use a smaller graph or more data.")
    name, _, argument = str(partition).partition(":")
    random = generator(seed, "partition")
    if one_of("partition", name if name == "dirichlet" else partition, PARTITIONS) == "dirichlet":
        try:
            concentration = float(argument)
        except ValueError:
            raise InputError("The dirichlet partition needs a concentration, as in dirichlet:0.3.") from None
        owners = _dirichlet(labels, agents, number("The concentration", concentration, 0, strict=True), random)
        order, sizes = np.argsort(owners, kind="stable"), np.bincount(owners)
    else:
        sizes = rows // agents + (np.arange(agents) < rows % agents)
        if name == "sorted":
            order = np.argsort(labels, kind="stable")
        else:
            order = random.permutation(rows) if name == "iid" else np.arange(rows)
    return order, np.append(0, np.cumsum(sizes))


def _dirichlet(labels: np.ndarray, agents: int, concentration: float, random: np.random.Generator) -> Ints:
    """Split each class among the agents in Dirichlet shares. A real-valued target is cut into deciles."""
    names, classes = np.unique(labels, return_inverse=True)
    if len(names) > _MOST_CLASSES:
        classes = classes * 10 // len(names)
    owners = np.empty(len(labels), dtype=np.int64)
    for members in (np.flatnonzero(classes == label) for label in np.unique(classes)):
        owners[members] = random.choice(agents, len(members), p=random.dirichlet([concentration] * agents))
    # Agents that drew nothing take a row each from those that can spare one.
    shuffled = random.permutation(len(labels))
    spare = np.delete(shuffled, np.unique(owners[shuffled], return_index=True)[1])
    empty = np.setdiff1d(np.arange(agents), owners)
    owners[spare[: len(empty)]] = empty
    return owners
