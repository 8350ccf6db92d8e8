"""How the gradients to an error of 1e-8 grow with the condition number: `python -m benchmarks.acceleration`."""

from collections.abc import Sequence

import numpy as np

import graphs
import netsim
from benchmarks.defaults import cost
from protocols import APAPC, DADAO, DAPD, NIDS, OPAPC

AGENTS, FEATURES = 9, 6
KAPPAS = (1e2, 1e3, 1e4)


def problem_of(kappa: float) -> netsim.Problem:
    """Least squares in which every agent's Hessian has this condition number, and each agent its own minimizer."""
    random, shards = np.random.default_rng(0), []
    sizes = np.geomspace(1, kappa**-0.5, FEATURES)
    axes = np.linalg.qr(random.standard_normal((FEATURES, FEATURES)))[0]
    for _ in range(AGENTS):
        own = sizes * np.r_[1, random.uniform(0.7, 1.4, FEATURES - 2), 1]
        # Each direction holds a like share of the first gap, or the tolerance could be met without the flat ones.
        shards.append(netsim.Dataset(own[:, None] * axes, 1 + 0.3 * random.standard_normal(FEATURES)))
    return netsim.least_squares(shards, AGENTS)


def growth(protocol: netsim.Protocol, kappas: Sequence[float] = KAPPAS) -> tuple[list[float], float]:
    """The gradients on a ring for each condition number, and the slope of the line through their logarithms."""
    costs = [cost(protocol, problem_of(kappa), netsim.Network(graphs.ring(AGENTS))) for kappa in kappas]
    return costs, float(np.polyfit(np.log(kappas), np.log(costs), 1)[0])


def main() -> None:
    print(f"| Protocol | {' | '.join(f'κ = {kappa:,.0f}' for kappa in KAPPAS)} | Exponent |")
    print("|---" * (2 + len(KAPPAS)) + "|")
    for kind in (OPAPC, APAPC, DADAO, NIDS, DAPD):
        costs, exponent = growth(kind())
        print(f"| `{kind.name}` | {' | '.join(f'{spent:,}' for spent in costs)} | {exponent:.2f} |", flush=True)


if __name__ == "__main__":
    main()
