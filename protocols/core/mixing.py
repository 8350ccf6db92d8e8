"""Mixing matrices, and the facts about them that default steps need. Large graphs stay sparse."""

import numpy as np
from scipy import sparse

from netsim import Protocol, Setup
from netsim.arrays import Floats
from netsim.errors import warn
from netsim.network.spectrum import normalized_gap
from netsim.protocol import name_of

_DENSE_UP_TO = 400
_ROUGHLY = 1e-3  # the least eigenvalue may lie in a tight cluster, which is slow to resolve


def metropolis(lab: Setup, lazy: bool = False) -> Floats:
    """Each link's weight in the Metropolis matrix W, or in the lazy (I + W) / 2. Users' files may import it."""
    return lab.metropolis / (2 if lazy else 1)


def is_symmetric(lab: Setup) -> bool:
    """Whether every round has the same symmetric W, whose eigenvalues then say which steps are stable."""
    wiring = lab.network.wiring
    return wiring.schedule is None and not wiring.mixing.lacks("symmetric")


def ignore_weights(protocol: Protocol, lab: Setup) -> None:
    """For a method whose definition fixes how it averages."""
    if lab.network.wiring.mixing.chosen:
        warn(
            f"{name_of(protocol)} averages with fixed shares of its own, so the network's weights have no effect on "
            "it. `netsim list` shows the protocols that use them."
        )


def spectrum(lab: Setup, weights: Floats) -> tuple[float, float]:
    """The least eigenvalue of a symmetric mixing matrix, and its gap: one minus the second largest."""
    if lab.agents == 1:
        return 1.0, 1.0
    given = np.bincount(lab.source, weights, lab.agents).astype(float)
    W = matrix(lab, weights, 1 - given)
    if lab.agents <= _DENSE_UP_TO:
        values = np.linalg.eigvalsh(W.toarray())
        return float(values[0]), float(1 - values[-2])

    from scipy.sparse import linalg

    start = np.random.default_rng(0).standard_normal(lab.agents)
    widest = linalg.eigsh(sparse.eye_array(lab.agents) - W, 1, which="LA", v0=start, tol=_ROUGHLY)[0][0]
    # Lanczos falls short of the end of the spectrum, and Gershgorin's bound is never too small.
    gershgorin = np.max(given + np.bincount(lab.source, np.abs(weights), lab.agents))
    return float(1 - min(widest * (1 + 2 * _ROUGHLY), gershgorin)), normalized_gap(W)


def matrix(lab: Setup, links: Floats, own: Floats) -> sparse.csr_array:
    """The sparse matrix whose entry (receiver, sender) is the link's weight."""
    between = sparse.csr_array((links, (lab.target, lab.source)), shape=(lab.agents, lab.agents))
    return between + sparse.diags_array(own)
