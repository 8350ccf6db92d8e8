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

AGENTS, FEATURES, TOL, PATIENCE = 16, 6, 1e-6, 10
METHODS = {kind.name: kind() for kind in (OPAPC, APAPC, DADAO, NIDS, PADMMPlus, DAPD, RelaxedADMM)}
ACCELERATED = ("opapc", "apapc", "dadao")
# A gradient takes a second, and an idle agent soon starts its next turn: its clock ticks five times a second.
BASE: dict[str, Any] = {"compute": 1.0, "clock": netsim.Poisson(5), "delay": netsim.Exponential(0.1)}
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


def race(kappa: float, condition: str, seeds: int) -> pd.DataFrame:
    """Each method is tuned for time with as many pilot runs, which may last twice as long as its default needs."""
    problem, network = problem_of(kappa), netsim.Network(graphs.torus(4, 4), **BASE | CONDITIONS[condition])
    needed: dict[str, float] = {}
    rows = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*may diverge")  # a tuned setting may lie beyond the safe one
        for name, method in METHODS.items():
            hopeless = PATIENCE * min(needed.values(), default=1e6)
            needed[name] = netsim.simulate(method, problem, network, tol=TOL, time=hopeless).summary()["time"]
        for name, method in METHODS.items():
            limit = min(2 * needed[name], PATIENCE * min(needed.values()))
            result = netsim.compare(
                {name: method}, problem, {condition: network}, seeds, tune=True, tol=TOL, time=limit
            )
            rows.append(result.table.assign(kappa=kappa, allowed=limit))
    return pd.concat(rows)


def main(
    kappas: Sequence[float] = (3, 30, 300, 3000),
    conditions: Sequence[str] = tuple(CONDITIONS),
    seeds: int = 3,
    out: str | Path = "results/acceleration-map",
) -> pd.DataFrame:
    table = pd.concat([race(kappa, name, seeds) for name in conditions for kappa in kappas], ignore_index=True)
    Path(out).mkdir(parents=True, exist_ok=True)
    table.to_csv(Path(out) / "acceleration_map.csv", index=False)
    show(table, Path(out) / "acceleration_map.png")
    return table


def show(table: pd.DataFrame, path: Path) -> None:
    table = table.assign(label=table["protocol"] + np.where(table["protocol"].isin(OUTSIDE_THEOREM), "†", ""))
    table["cell"] = table["network"] + ", κ = " + table["kappa"].map("{:g}".format)
    table["first"] = table["time"] == table.groupby("cell")["time"].transform("min")
    table["seconds"] = [
        f"> {row.allowed:,.0f}" if row.time == np.inf else f"**{row.time:,.0f}**" if row.first else f"{row.time:,.0f}"
        for row in table.itertuples()
    ]
    table["seconds"] = table["seconds"].mask(table["diverged"] + table["failed"] > table["runs"] / 2, table["outcome"])
    print(f"Simulated seconds to {TOL:g}, tuned (†: delay is outside the method's theorem)\n")
    labels = table["label"].unique()
    print(f"| Network | {' | '.join(labels)} |\n" + "|---" * (1 + len(labels)) + "|")
    for name, cell in table.groupby("cell", sort=False):
        print(f"| {name} | {' | '.join(cell['seconds'])} |")
    draw(table, path)


def draw(table: pd.DataFrame, path: Path) -> None:
    """Each cell names the winner. Its colour is the best plain method's time over the best accelerated one's."""
    networks, kappas = list(table["network"].unique()), list(table["kappa"].unique())
    gains, limit = np.zeros((len(networks), len(kappas))), float(PATIENCE)
    figure, ax = pyplot.subplots(figsize=(8, 5), layout="constrained")
    for _, cell in table.groupby("cell"):
        best = cell.loc[cell["time"].idxmin()]
        accelerated, times = cell["protocol"].isin(ACCELERATED), cell["time"]
        row, column = networks.index(best["network"]), kappas.index(best["kappa"])
        gains[row, column] = np.clip(times[~accelerated].min() / times[accelerated].min(), 1 / limit, limit)
        ink = "w" if abs(np.log(gains[row, column])) > 0.6 * np.log(limit) else "k"
        ax.text(column, row, f"{best['label']}\n{best['time']:,.0f} s", ha="center", va="center", color=ink)
    image = ax.imshow(gains, cmap="RdBu", norm=colors.LogNorm(1 / limit, limit), aspect="auto")
    ax.set_xticks(range(len(kappas)), [f"{kappa:g}" for kappa in kappas])
    ax.set_yticks(range(len(networks)), networks)
    ax.set(xlabel="condition number κ", title=f"First to {TOL:g} (†: delay is outside its theorem)")
    figure.colorbar(image, label="time without acceleration / time with it")
    figure.savefig(path, dpi=160)
    pyplot.close(figure)


if __name__ == "__main__":
    main()
