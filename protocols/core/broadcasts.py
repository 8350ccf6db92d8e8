"""How much each agent counts in the consensus when a broadcast moves its receivers and not its sender."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import gmres, spsolve

from netsim import GilbertElliott, Poisson, Scripted, Setup
from netsim.arrays import Floats
from netsim.errors import warn
from protocols.core.gossip import gradients_take_time, received_rates

_FAINT = 200  # how many times less than average an agent may count before its steps take too long to make up for it
_LEAK = 1e-13  # makes the singular system solvable, and is far below the spectral gap of any usable graph


def say(lab: Setup) -> Floats:
    """The stationary distribution of the walk that goes from each listener to a speaker, scaled to a mean of 1."""
    heard = received_rates(lab, lab.rates[lab.source])
    if not heard.all():
        if lab.agents > 1:
            warn(
                f"Agent {heard.argmin()} hears nobody, so ABG never descends on its cost. Lower the loss on its links."
            )
        return np.ones(lab.agents)
    _warn_of_timing(lab, heard)
    # In say / rate, the balance equations are solved by all ones if each link loses as much as its reverse.
    flow = lab.rates[lab.target] * lab.delivery / heard[lab.source]
    identity = sparse.eye_array(lab.agents, format="csr")
    balance = identity - sparse.csr_array((flow, (lab.source, lab.target)), shape=identity.shape)
    result = lab.rates * _null_vector(balance)
    result = np.maximum(result / result.mean(), _LEAK)
    if result.min() * _FAINT < 1:
        warn(
            f"With these clocks and losses, agent {result.argmin()} has less than 1/{_FAINT} of the average say in "
            "ABG's consensus. Debiasing makes up for that only in a very long run, and a shorter one settles at the "
            "wrong point. protocols.DAPD has no such bias."
        )
    return result


def _warn_of_timing(lab: Setup, heard: Floats) -> None:
    """Mean rates decide the say only if each message is heard independently of the others."""
    network = lab.network
    alike = all(np.allclose(values, values[0], atol=0) for values in (heard, lab.rates, lab.delay))
    causes = {
        "clocks other than Poisson": not isinstance(network.clock, Poisson | Scripted),
        "gradients that take time": not alike and gradients_take_time(lab),
        "a shared uplink": not (alike or np.array_equal(network.uplink, np.inf)),
        "losses in bursts": not alike and isinstance(network.drop, GilbertElliott),
    }
    if met := [cause for cause, present in causes.items() if present]:
        warn(
            f"ABG is outside its theory with {' and '.join(met)}, which change how much each agent counts, so it may "
            "settle at the wrong point. protocols.DAPD has no such bias."
        )


def _null_vector(matrix: sparse.sparray) -> Floats:
    """Iteration settles on well-connected graphs, where factors would be dense, and the others factor sparsely."""
    ones = np.ones(matrix.shape[0])
    change, unsettled = gmres(matrix, matrix @ ones, rtol=0, atol=1e-12 * len(ones) ** 0.5, restart=50, maxiter=10)
    if not unsettled:
        return ones - change
    return spsolve((matrix + _LEAK * sparse.eye_array(len(ones))).tocsc(), ones)
