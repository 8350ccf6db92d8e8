"""Dealing the rows of a data set out to agents."""

import re

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.errors import InputError, in_range, number, one_of
from netsim.streams import generator

PARTITIONS = ("iid", "contiguous", "sorted", "dirichlet", "site")
_MOST_CLASSES = 100


def deal(labels: np.ndarray, agents: int, partition: str, seed: int) -> tuple[Ints, Ints]:
    """Return an order of the rows and its cuts: agent n holds order[cuts[n]:cuts[n + 1]].

    Only an agent whose share is zero holds none.
    """
    rows = len(labels)
    name, _, argument = partition.partition(":")
    shares = _shares(argument, agents) if one_of("partition", name, PARTITIONS) != "dirichlet" and argument else None
    if (holders := agents if shares is None else np.count_nonzero(shares)) > rows:
        raise InputError(f"There are more agents ({holders}) than rows ({rows}). Use a smaller graph or more data.")
    random = generator(seed, "partition")
    if name == "dirichlet":
        try:
            concentration = float(argument)
        except ValueError:
            raise InputError("The dirichlet partition needs a concentration, as in dirichlet:0.3.") from None
        owners = _dirichlet(labels, agents, number("The concentration", concentration, 0, strict=True), random)
        order, sizes = np.argsort(owners, kind="stable"), np.bincount(owners)
    else:
        sizes = rows // agents + (np.arange(agents) < rows % agents) if shares is None else _apportion(rows, shares)
        if name == "sorted":
            order = np.argsort(labels, kind="stable")
        else:
            order = random.permutation(rows) if name == "iid" else np.arange(rows)
    return order, np.append(0, np.cumsum(sizes))


def _shares(text: str, agents: int) -> Floats:
    try:
        shares = [float(share) for share in re.split("[/,]", text)]
    except ValueError:
        raise InputError(f"Cannot read the partition's shares {text!r:.60}. Write them as in iid:3/2/1.") from None
    if len(shares) != agents or not any(shares):
        raise InputError(f"The partition needs one share for each of the {agents} agents, not all 0, as in iid:3/2/1.")
    return in_range("Each share of the rows", shares, 0)


def _apportion(rows: int, shares: Floats) -> Ints:
    """By largest remainders. An agent whose share is too small for a row takes one from the largest."""
    exact = shares / shares.sum() * rows
    sizes = np.floor(exact).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: rows - sizes.sum()]] += 1
    for agent in np.flatnonzero((sizes == 0) & (shares > 0)):
        sizes[[sizes.argmax(), agent]] += -1, 1
    return sizes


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
