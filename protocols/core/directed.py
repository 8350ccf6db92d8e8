"""Default steps for one-way links, and for weights that change by round.

The published bounds on the step are far too small to use, and no step that ignores the graph will do: on a
directed ring of N agents, gradient tracking diverges unless step * L is of order 1 / N³. So the step is tried on
a sparse model, the same iteration on one-dimensional quadratic costs.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsim import Setup
from netsim.arrays import Floats
from protocols.core.mixing import matrix
from protocols.core.steps import balanced_step

_SETTLING_ROUNDS = 500
_WIPED_OUT = 0.1
_LIFETIMES = 120  # the model runs this many times as long as its most fragile mode lasts,
_MOST_ROUNDS = 20_000  # within these bounds on its rounds
_MOST_WORK = 1e8  # and its multiplications


class Round(NamedTuple):
    """The iteration x ← R x - step * along y, y ← C y + the change in the gradients."""

    R: sparse.sparray
    C: sparse.sparray
    along: sparse.sparray


def pushing(lab: Setup) -> sparse.csr_array:
    """The column-stochastic C: each agent splits what it has evenly between itself and those it sends to."""
    share = 1 / (lab.degree + 1)
    return matrix(lab, share[lab.source], share)


def pulling(lab: Setup) -> sparse.csr_array:
    """The row-stochastic R: each agent takes the plain mean of itself and those it hears from."""
    share = 1 / (lab.in_degree + 1)
    return matrix(lab, share[lab.target], share)


def masses(*cycle: sparse.sparray) -> tuple[Floats, Floats]:
    """The least that each agent ever holds as these matrices, in turn, spread a unit from each; and its last mass."""
    least = mass = np.ones(cycle[0].shape[0])
    for C in cycle * max(_SETTLING_ROUNDS // len(cycle), 2):
        mass = C @ mass
        least = np.minimum(least, mass)
    return least, mass


def tracking_step(lab: Setup, R: sparse.sparray, C: sparse.sparray, scale: Floats | float = 1.0) -> float:
    """A step for x ← R (x - step * scale * y), y ← C y + the change in the gradients."""
    load = np.mean(scale * masses(C)[1] * masses(R.T)[1])  # how far the agreed x moves, per step and mean gradient
    return min(stable_step(lab, R, C, scale), balanced_step(lab, mixing_gap(lab, R, C) ** 2) / float(load))


def modelled_step(lab: Setup, cycle: list[Round]) -> float:
    """A step for any weights, and any cycle of them."""
    gap = min(_cycle_damping([each.R for each in cycle]), _cycle_damping([each.C.T for each in reversed(cycle)]))
    flow, say = masses(*(each.C for each in cycle))[1], masses(*(each.R.T for each in reversed(cycle)))[1]
    for each in cycle[:-1]:
        flow = each.C @ flow
    load = float(np.mean(say * (cycle[-1].along @ flow)))
    gap = min(gap, lab.spectral_gap)  # on a large graph, the iteration is too short to find the slowest mode
    return min(_limit(lab, cycle, gap, circulates=True), balanced_step(lab, gap**2) / load)


def one_way(lab: Setup) -> bool:
    """Whether any link lacks its reverse."""
    links = matrix(lab, np.ones(len(lab.source)), np.zeros(lab.agents))
    return bool((links != links.T).nnz)


def mixing_gap(lab: Setup, R: sparse.sparray, C: sparse.sparray) -> float:
    """About the share of the slowest disagreement that one mixing removes."""
    gap = lab.spectral_gap * float(np.mean(lab.degree / (lab.degree + 1))) or 1.0
    if one_way(lab):  # directions can make a bottleneck that the spectral gap, which ignores them, does not show
        gap = min(gap, _damping(R), _damping(C.T))
    return gap


def stable_step(lab: Setup, R: sparse.sparray, C: sparse.sparray, scale: Floats | float = 1.0) -> float:
    """The largest safe step for the iteration of `tracking_step`."""
    along, directed = R @ sparse.diags_array(np.broadcast_to(scale, lab.agents)), one_way(lab)
    # Modes that alternate in sign can blow up. So can the slowest, but only if they circulate along one-way links.
    damping = min(_damping(R, alternating=True), mixing_gap(lab, R, C) if directed else 1)
    return _limit(lab, [Round(R, C, along)], damping, directed)


def _limit(lab: Setup, cycle: list[Round], damping: float, circulates: bool) -> float:
    """The largest step at which the model does not blow up, less some headroom."""
    L, identity = sparse.diags_array(lab.problem.lipschitz), sparse.eye_array(lab.agents)
    # In the variables x and y - L x, a round multiplies by mixing - step * descent.
    mixing = [sparse.block_array([[R, None], [(C - identity) @ L, C]], format="csr") for R, C, _ in cycle]
    descent = [sparse.block_array([[A @ L, A], [None, 0 * identity]], format="csr") for _, _, A in cycle]
    rounds = max(min(_LIFETIMES / damping, _MOST_ROUNDS, _MOST_WORK / mixing[0].nnz), _LIFETIMES, 2 * len(cycle))

    def blows_up(step: float) -> bool:
        return _blows_up([M - step * D for M, D in zip(mixing, descent, strict=True)], rounds)

    step = unstable = 2 / lab.problem.lipschitz.max()
    while blows_up(step):
        step, unstable = step / 4, step
    while unstable > 1.1 * step:
        middle = np.sqrt(step * unstable)
        step, unstable = (step, middle) if blows_up(middle) else (middle, unstable)
    # The shorter the run, the faster the growth that it misses. At worst, on a directed ring, growth is step^(2/3).
    lifetimes = rounds * damping
    return float(step / (1.2 * (1 + 30 / lifetimes) ** 1.5 if circulates else 1.1 * (1 + 10 / lifetimes)))


def _blows_up(cycle: list[sparse.sparray], rounds: float) -> bool:
    agents, models = cycle[0].shape[0] // 2, itertools.cycle(cycle)
    x = np.random.default_rng(0).standard_normal(agents)
    state, size = np.append(x / np.linalg.norm(x), np.zeros(agents)), 1.0
    for _ in range(int(rounds / 10)):
        for _ in range(10):
            state = next(models) @ state
        if not 1e-12 < (size := float(np.linalg.norm(state[:agents]))) < 1e12:
            break
    return not size < 5


def _cycle_damping(cycle: list[sparse.sparray]) -> float:
    """The like of `_damping` for matrices that take turns. A round that wipes the mode out does not make up for all."""
    random, agents, logs = np.random.default_rng(0), cycle[0].shape[0], []
    mode = np.zeros(agents)
    for R in cycle * 2 * -(-_SETTLING_ROUNDS // len(cycle)):
        mode = R @ mode
        logs.append(np.log(max(kept := np.std(mode), _WIPED_OUT)))
        mode = (mode - mode.mean()) / kept if kept > _WIPED_OUT else random.standard_normal(agents)
    return max(abs(1 - float(np.exp(np.mean(logs[len(logs) // 2 :])))), 1e-12)


def _damping(R: sparse.sparray, alternating: bool = False) -> float:
    """By power iteration, what a round takes off the slowest mode of R, or off the one that alternates most."""
    mode, kept = np.random.default_rng(0).standard_normal(R.shape[0]), []
    for _ in range(100):
        mode = R @ (R @ mode - mode) / 2 if alternating else R @ mode
        mode -= mode.mean()
        kept.append(np.linalg.norm(mode))
        mode /= kept[-1] or 1
    # The norm of a mode that circulates can waver, and even grow for a while.
    return max(abs(1 - float(np.prod(kept[50:])) ** (1 / 50)), 1e-12)
