"""Pushing and pulling with the network's own weights, or over the links of a round.

Messages always carry even shares. A receiver scales each by how much more or less than that its weight is.
"""

from typing import Any

import numpy as np
from scipy import sparse

from netsim import Agent, Setup
from netsim.arrays import Floats
from netsim.errors import InputError
from protocols.core.mixing import matrix


def gather(a: Agent, own: Any, theirs: Floats) -> Any:
    """The agent's row of C applied to a pushed variable, from its own even share and those that it received."""
    return a.kept_share[(a.round - 1) % len(a.kept_share)] * own + a.mix(a.received_share, 0 * own, theirs)


def push_variables(lab: Setup, cycle: list[sparse.sparray]) -> dict[str, Any]:
    """What `gather` needs."""
    even = 1 / (lab.degree + 1)
    kept = np.column_stack([C.diagonal() / even for C in cycle])
    return {"kept_share": kept, "received_share": per_sender(lab, cycle, even)}


def per_sender(lab: Setup, cycle: list[sparse.sparray], unit: Floats | None = None) -> Any:
    """The matrices as a variable for `a.mix`, in a `unit` for each sender."""
    order = np.argsort(lab.target, kind="stable")
    receiver, sender = lab.target[order], lab.source[order]
    rows = np.array([M[receiver, sender] if len(order) else np.zeros(0) for M in cycle])
    rows = rows if unit is None else rows / unit[sender]
    return lab.per_sender(rows[0] if lab.network.wiring.schedule is None else rows.T)


def pushes(lab: Setup) -> list[sparse.sparray]:
    """Each round's column-stochastic C: the network's weights if they are such, or else an even split."""
    mixing = lab.network.wiring.mixing
    if not mixing.chosen or mixing.lacks("column stochastic"):
        return _even(lab, lab.source)
    if any(C.min() < 0 for C in mixing.matrices) and mixing.lacks("row stochastic"):
        raise InputError(
            "Pushing negative shares can leave an agent with no weight at all. Give weights that are not negative, or "
            "whose rows sum to 1 as well."
        )
    return list(mixing.matrices)


def pulls(lab: Setup) -> list[sparse.sparray]:
    """Each round's row-stochastic R: the network's weights if they are such, or else a plain mean."""
    mixing = lab.network.wiring.mixing
    return list(mixing.matrices) if mixing.chosen and not mixing.lacks("row stochastic") else _even(lab, lab.target)


def is_even(lab: Setup) -> bool:
    """Whether C and R follow from the degrees alone."""
    return lab.network.wiring.schedule is None and not lab.network.wiring.mixing.chosen


def _even(lab: Setup, end: np.ndarray) -> list[sparse.sparray]:
    """For each round, equal weights for an agent itself and the links in use of which it is the `end`."""
    cycle = []
    for used in lab.schedule.T:
        share = 1 / (np.bincount(end, used, lab.agents) + 1)
        cycle.append(sparse.csr_array(matrix(lab, used * share[end], share)))
    return cycle
