"""Checks on a user's mixing matrices: that they fit the links, have sums of 1, and bring the agents to agree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.network.topology import Topology

ROUNDING = 1e-5  # what single precision, six decimals or a solver may leave
EXACT = 1e-12
_NEGLIGIBLE = 1e-6  # a solver returns such entries where it was told to put 0
_DENSE_UP_TO = 400
_TRIAL_ROUNDS = 4000


def on_links(W: sparse.csr_array, used: np.ndarray, name: str, topology: Topology) -> Floats:
    """W's entry for each link. It may have none elsewhere, save on its diagonal."""
    entries = W.tocoo()
    row, column = entries.row.astype(np.int64), entries.col.astype(np.int64)
    links, usable = topology.find(column, row), np.append(used, False)
    matters = (row != column) & (np.abs(entries.data) > _NEGLIGIBLE)
    if (stray := matters & ~usable[links]).any():
        n, j = topology.labels[row[stray.argmax()]], topology.labels[column[stray.argmax()]]
        transposed = usable[topology.find(row, column)][matters].all()
        remedy = "Its transpose fits the links: give W.T." if transposed else "Make that entry 0, or add the link."
        raise InputError(
            f"{name} has {entries.data[stray.argmax()]:g} in row {n!r}, column {j!r}, which is what {n!r} gives to "
            f"what it hears from {j!r}, but there is no link from {j!r} to {n!r}. {remedy}"
        )
    heard = np.zeros(topology.links)
    kept = usable[links] & (np.abs(entries.data) > EXACT)
    heard[links[kept]] = entries.data[kept]
    return heard


def wrong_sum(matrices: Sequence[Any], line: str, labels: list[Any], slack: float) -> str:
    """A "row" or "column" whose sum is not 1, in words, or nothing."""
    for k, W in enumerate(matrices, 1):
        sums = W.sum(axis=int(line == "row"))
        if not abs(sums[worst := np.abs(sums - 1).argmax()] - 1) <= slack:
            return f"{line} {labels[worst]!r} sums to {sums[worst]:.12g}" + f" in round {k}" * (len(matrices) > 1)
    return ""


def without_rounding(heard: Floats, topology: Topology) -> Floats:
    """Weights that are nearly symmetric, or nearly doubly stochastic, made exactly so. A drift would move the limit."""
    source, target, size = topology.source, topology.target, topology.agents
    slack = ROUNDING * (np.bincount(source, np.abs(heard), size) + np.bincount(target, np.abs(heard), size))
    back = np.append(heard, 0.0)[topology.reverse]
    if (np.abs(heard - back) <= np.minimum(slack[source], slack[target])).all():
        return np.where(heard * back != 0, (heard + back) / 2, 0.0)
    excess = np.bincount(target, heard, size) - np.bincount(source, heard, size)
    if (np.abs(excess) > slack).any() or np.abs(excess).max() < 1e-15:
        return heard

    from scipy.sparse import linalg

    # The excess flows off as a current would, through links that conduct in proportion to their weights.
    conductance = sparse.csr_array((np.abs(heard), (target, source)), shape=(size, size))
    laplacian = csgraph.laplacian(conductance + conductance.T) + EXACT * sparse.eye_array(size)
    potential = linalg.cg(laplacian, excess, rtol=0, atol=1e-15)[0]
    return heard + np.abs(heard) * (potential[source] - potential[target])


def check_mixes(matrices: Sequence[sparse.csr_array], labels: list[Any]) -> None:
    """Refuse stochastic matrices whose product over a cycle does not lead to agreement."""
    size, rounds = len(labels), len(matrices)
    starts, ends, negative = [], [], False
    for k, entries in enumerate(W.tocoo() for W in matrices):
        real = np.abs(entries.data) > np.where(entries.row == entries.col, ROUNDING, 0)
        starts.append(entries.col[real].astype(np.int64) + k * size)
        ends.append(entries.row[real].astype(np.int64) + (k + 1) % rounds * size)
        negative |= (entries.data[real] < 0).any()
    # This graph has a node for each agent in each round, so the product itself, which may be dense, is not needed.
    start, end = np.concatenate(starts), np.concatenate(ends)
    flow = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(size * rounds,) * 2)
    hops, back = (csgraph.dijkstra(each, indices=0, unweighted=True) for each in (flow, flow.T))
    inside = np.isfinite(hops + back)
    if not inside[:size].all():
        other = inside.argmin()
        u, v = (0, other) if np.isinf(hops[other]) else (other, 0)
        raise InputError(
            f"The weights do not mix: the value of node {labels[u]!r} never reaches node {labels[v]!r}. Give weight "
            "to enough links to connect all the agents."
        )
    within = inside[start] & inside[end]
    period = np.gcd.reduce((hops[start[within]] + 1 - hops[end[within]]).astype(np.int64))
    if period > rounds:
        raise InputError(
            f"The weights do not mix: they are periodic, and pass values round every {period} rounds for ever. Let "
            "the agents keep some of their own value, as (I + W) / 2 does."
        )
    if negative and not (modulus := _second_modulus(matrices)) < 1 - 1e-10:
        raise InputError(
            f"The weights do not mix: {'their product over a cycle has' if rounds > 1 else 'they have'} a second "
            f"eigenvalue of size {modulus:.4g}, which must be below 1. Give the links smaller, positive weights."
        )


def _second_modulus(matrices: Sequence[sparse.csr_array]) -> float:
    """Exact for a small network, and from trying the weights on a random vector for a large one."""
    size = matrices[0].shape[0]
    small = size <= _DENSE_UP_TO
    x = np.eye(size) if small else np.random.default_rng(0).standard_normal(size)
    cycles = 1 if small else max(_TRIAL_ROUNDS // len(matrices), 2)
    growth = np.zeros(cycles)  # in logarithms, since a long cycle may overflow
    for cycle in range(cycles):
        for W in matrices:
            x = W @ x
            x -= x.mean(axis=0)  # which takes the eigenvalue 1 away, whether rows or columns sum to 1
            if not (largest := np.abs(x).max()):
                return 0.0
            x /= largest
            growth[cycle] += np.log(largest)
    with np.errstate(over="ignore"):
        return float(np.exp(growth[cycles // 2 :].mean()) * (np.abs(np.linalg.eigvals(x)).max() if small else 1))
