"""How far each method's default is from its tuned setting, in gradients to the error that its limit allows.

`python -m benchmarks.baselines [WORD ...]` keeps to the protocols, graphs and costs that the words name, such as
`push-pull ring-16 logistic`.
"""

import functools
import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import graphs
import netsim
import protocols
from benchmarks.defaults import cost, rescaled
from protocols.core.annealed import Annealed
from protocols.core.primal_dual import PrimalDual

KINDS = [getattr(protocols, name) for name in protocols.__all__]
METHODS = {k.name: k for k in KINDS if (k.limit == "exact" and not k.averaging) or issubclass(k, Annealed)}
TOLERANCES = {"exact": 1e-8, "slow": 1e-4, "approximate": 1e-2}
GRAPHS = {
    "ring-16": graphs.ring(16),
    "torus-16": graphs.torus(4, 4),
    "star-16": graphs.star(16),
    "ring-200": graphs.ring(200),
    "torus-200": graphs.torus(10, 20),
    "star-200": graphs.star(200),
}
COSTS = ("least-squares", "logistic")

Family = Callable[..., netsim.Protocol]  # takes one factor for each parameter that is tuned


@functools.cache
def problem_of(kind: str, agents: int) -> netsim.Problem:
    """Ten rows of four Gaussian features per agent. The features' scales run from 1 down to 1/4."""
    random = np.random.default_rng(0)
    X = random.standard_normal((10 * agents, 4)) * np.geomspace(1, 0.25, 4)
    y = X @ [1, -1, 2, -2] + random.standard_normal(len(X))
    if kind == "logistic":
        return netsim.logistic(netsim.Dataset(X, np.sign(y)), agents, l2=0.01)
    return netsim.least_squares(netsim.Dataset(X, y), agents)


def family_of(protocol: Any, lab: netsim.Setup) -> tuple[Family, int]:
    """The settings to search, and their number of factors. Factors of 1 stand for the default."""
    if isinstance(protocol, PrimalDual):
        return functools.partial(rescaled, type(protocol)), 2
    further = {"damping": 0.55 * lab.problem.lipschitz.max(), "relaxation": 0.5}
    names = [*protocol.tunable(lab), *(name for name in further if hasattr(protocol, name))]

    def scaled(*factors: float) -> netsim.Protocol:
        found = protocol
        for name, factor in zip(names, factors, strict=True):  # in turn, since one default may follow another
            value = float(factor * (further | found.tunable(lab))[name])
            found = replace(found, **{name: min(value, 1) if name in ("accuracy", "probability", "gamma") else value})
        return found

    return scaled, len(names)


def search(family: Family, size: int, price: Callable[..., float], best: float) -> tuple[float, netsim.Protocol]:
    """Walk downhill along each factor, by 2 and then by √2. A run ends once it costs more than the best so far."""
    here = np.zeros(size)
    tried = {repr(family(*np.exp2(here)))}
    for stride in (1, 0.5):
        moved = True
        while moved:
            moved = False
            for move in stride * np.vstack([np.eye(size), -np.eye(size)]):
                if repr(candidate := family(*np.exp2(here + move))) not in tried:
                    tried.add(repr(candidate))
                    if (found := price(candidate, budget=best)) < best:
                        here, best, moved = here + move, found, True
    return best, family(*np.exp2(here))


def measure(kind: Any, problem: netsim.Problem, network: netsim.Network) -> tuple[float, float, netsim.Protocol]:
    """The default's cost, the least cost found, and the setting that has it."""
    price = functools.partial(cost, problem=problem, network=network, tol=TOLERANCES[kind.limit])
    lab = netsim.Setup(problem, network, np.ones(problem.agents), np.zeros(network.graph.to_directed().size()))
    starts = {kind(): (default := price(kind(), budget=1e4 * problem.agents if kind.limit == "approximate" else 1e8))}
    if hasattr(kind, "lazy"):  # the weights that the default passed over are searched too, unless they are far behind
        chose_lazy = bool(kind().setup(lab)["weights"].initial[0] < lab.metropolis[0])
        other = kind(lazy=not chose_lazy)
        starts = {kind(lazy=chose_lazy): default, other: price(other, budget=min(1.5 * default, 1e8))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", netsim.NetsimWarning)  # the search may leave the proven range
        found = [search(*family_of(start, lab), price, spent) for start, spent in starts.items() if spent < math.inf]
    return default, *min(found, key=lambda pair: pair[0], default=(math.nan, kind()))


def main(words: list[str]) -> None:
    if unknown := set(words) - {*METHODS, *GRAPHS, *COSTS}:
        sys.exit(f"{unknown.pop()!r} is none of: {', '.join([*METHODS, *GRAPHS, *COSTS])}.")
    names, shapes, costs = ([w for w in known if w in words] or list(known) for known in (METHODS, GRAPHS, COSTS))
    print(f"Default ÷ tuned, for {' / '.join(costs)}\n\n| Protocol | {' | '.join(shapes)} |")
    print("|---" * (1 + len(shapes)) + "|")
    for name in names:
        cells = []
        for shape in shapes:
            graph, ratios = GRAPHS[shape], []
            for kind in costs if shape.startswith("star") or not METHODS[name].has_server else ():
                default, best, winner = measure(METHODS[name], problem_of(kind, len(graph)), netsim.Network(graph))
                print(f"{shape}, {kind}: {default:,} by default, {best:,} with {winner}", file=sys.stderr, flush=True)
                ratios.append(f"{default / best:.1f}" if default < math.inf else "not reached")
            cells.append(" / ".join(ratios) or "-")
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
