"""How the gradients to an error of 1e-8 grow with the condition number: `python -m benchmarks.acceleration`."""

from collections.abc import Sequence

import numpy as np

import graphs
import netsim
from benchmarks.defaults import cost
from protocols import APAPC, DADAO, DAPD, NIDS, OPAPC
from scenarios.acceleration_map import problem_of

AGENTS = 9
KAPPAS = (1e2, 1e3, 1e4)


def growth(protocol: netsim.Protocol, kappas: Sequence[float] = KAPPAS) -> tuple[list[float], float]:
    """The gradients on a ring for each condition number, and the slope of the line through their logarithms."""
    costs = [cost(protocol, problem_of(kappa, AGENTS), netsim.Network(graphs.ring(AGENTS))) for kappa in kappas]
    return costs, float(np.polyfit(np.log(kappas), np.log(costs), 1)[0])


def main() -> None:
    print(f"| Protocol | {' | '.join(f'κ = {kappa:,.0f}' for kappa in KAPPAS)} | Exponent |")
    print("|---" * (2 + len(KAPPAS)) + "|")
    for kind in (OPAPC, APAPC, DADAO, NIDS, DAPD):
        costs, exponent = growth(kind())
        print(f"| `{kind.name}` | {' | '.join(f'{spent:,}' for spent in costs)} | {exponent:.2f} |", flush=True)


if __name__ == "__main__":
    main()
