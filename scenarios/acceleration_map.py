"""Does acceleration survive a real network? Who reaches 1e-6 first, by condition number and network, all tuned."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, pyplot

import graphs
import netsim
from protocols import APAPC, DADAO, DAPD, NIDS, OPAPC, PADMMPlus, RelaxedADMM
from scenarios.robustness import markdown

AGENTS, FEATURES, TOL, SECONDS = 16, 6, 1e-6, 3e5
METHODS = {kind.name: kind() for kind in (OPAPC, APAPC, DADAO, NIDS, PADMMPlus, DAPD, RelaxedADMM)}
# A gradient takes a second, and an idle agent starts its next turn at once: its clock ticks 20 times a second.
BASE: dict[str, Any] = {"compute": 1.0, "clock": netsim.Poisson(20), "delay": netsim.Exponential(0.1)}
CONDITIONS: dict[str, dict[str, Any]] = {
    "fast links": {},
    "delay": {"delay": netsim.Exponential(3.0)},
    "loss": {"drop": 0.3},
    "stragglers": {"stragglers": netsim.Stragglers(1 / 8, 10)},
}
CONDITIONS["all three"] = CONDITIONS["delay"] | CONDITIONS["loss"] | CONDITIONS["stragglers"]
# Their theorems let an update arrive at once. Every network here has some delay.
OUTSIDE_THEOREM = ("dadao", "dapd", "relaxed-admm")


def problem_of(kappa: float, agents: int = AGENTS) -> netsim.Problem:
    """Least squares in which every agent's Hessian has this condition number, and each agent its own minimizer."""
    random, shards = np.random.default_rng(0), []
    sizes = np.geomspace(1, kappa**-0.5, FEATURES)
    axes = np.linalg.qr(random.standard_normal((FEATURES, FEATURES)))[0]
    for _ in range(agents):
        own = sizes * np.r_[1, random.uniform(0.7, 1.4, FEATURES - 2), 1]
        # Each direction holds a like share of the first gap, or the tolerance could be met without the flat ones.
        shards.append(netsim.Dataset(own[:, None] * axes, 1 + 0.3 * random.standard_normal(FEATURES)))
    return netsim.least_squares(shards, agents)


def main(
    kappas: Sequence[float] = (3, 30, 300, 3000), seeds: int = 3, out: str | Path = "results/acceleration-map"
) -> pd.DataFrame:
    networks = {name: netsim.Network(graphs.torus(4, 4), **BASE | more) for name, more in CONDITIONS.items()}
    tables = {}
    for kappa in kappas:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", netsim.NetsimWarning)  # a tuned setting may lie beyond the safe one
            result = netsim.compare(METHODS, problem_of(kappa), networks, seeds, tune=True, tol=TOL, time=SECONDS)
        tables[kappa] = result.table
    table = pd.concat(tables, names=["kappa"]).reset_index(level=0)
    Path(out).mkdir(parents=True, exist_ok=True)
    table.to_csv(Path(out) / "acceleration_map.csv", index=False)
    return table


if __name__ == "__main__":
    main()
