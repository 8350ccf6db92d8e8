"""Every protocol against delay, loss, stragglers, churn and compression: the cost to 1e-6, or the final error."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot

import graphs
import netsim
import protocols

AGENTS, TOL, ROUNDS = 9, 1e-6, 600
OUTSIDE = "outside its theory"
CONDITIONS: dict[str, dict[str, Any]] = {
    "ideal": {},
    "delay": {"delay": netsim.Exponential(2.0)},
    "loss": {"drop": 0.3},
    "stragglers": {"stragglers": netsim.Stragglers(0.2, 5)},
    "churn": {"faults": [netsim.Churn(up=20, down=5)]},
    "compression": {"compress": netsim.Quantize(4)},
}
OBSERVED_ONLY: dict[Any, tuple[str, ...]] = (
    dict.fromkeys(["dapd", "pdapds"], ("delay", "loss", "churn"))
    | dict.fromkeys(["edge-admm", "relaxed-admm"], ("delay",))
    | dict.fromkeys(["abg", "pwg", "ad-psgd", "dadao", "async-sgd"], ("delay", "loss", "stragglers", "churn"))
)


def main(data: str = "diabetes", out: str | Path = "results/robustness") -> None:
    rows = netsim.load_data(data, standardize=True)
    fitting = netsim.least_squares(rows, AGENTS, l2=1.0, partition="sorted")
    averaging = netsim.averaging(1 + np.random.default_rng(0).standard_normal((AGENTS, fitting.dimension)))
    kinds = sorted((getattr(protocols, name) for name in protocols.__all__), key=lambda k: (k.limit, k.name))

    def sweep(kind: Any) -> pd.DataFrame:
        graph = graphs.star(AGENTS) if kind.has_server else graphs.grid(3, 3)
        networks = {name: netsim.Network(graph, **options) for name, options in CONDITIONS.items()}
        rounds = ROUNDS * (AGENTS if kind is protocols.Walkman else 1)  # only the token's holder uses its turn
        # Runs this short end sooner on SimPy than so many protocols would compile.
        how: dict[str, Any] = {"seeds": 1, "tol": TOL, "rounds": rounds, "engine": "simpy", "out": out}
        return netsim.sweep({kind.name: kind()}, averaging if kind.averaging else fitting, networks, **how)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{OUTSIDE}")  # such runs get a star instead
        warnings.filterwarnings("ignore", ".*ended far from the optimum")  # the table shows how far
        runs = pd.concat(map(sweep, sorted(kinds, key=lambda kind: kind.averaging)))
    runs["error"] = runs[["gap", "consensus"]].max(axis=1).where(runs["status"] != "diverged", np.inf)
    marks = [
        "*" if OUTSIDE in run.warnings else "†" if run.network in OBSERVED_ONLY.get(run.protocol, ()) else ""
        for run in runs.itertuples()
    ]
    runs["final"] = runs["error"].map("{:.0e}".format) + marks
    runs["cost"] = [
        f"{run.time:.0f} / {run.rows / len(rows.y):.0f} / {run.bytes_sent / AGENTS / 1000:.0f}{mark}"
        if run.status == "converged"
        else run.final
        for run, mark in zip(runs.itertuples(), marks, strict=True)
    ]
    runs.to_csv(Path(out) / "robustness.csv", index=False)

    def grid(column: str) -> pd.DataFrame:
        table = runs.pivot(index="protocol", columns="network", values=column)
        return table.loc[runs["protocol"].unique(), list(CONDITIONS)]

    print(f"The cost to {TOL:g}, as seconds / passes over the data / kB sent per agent, or else the final error")
    print("(*: outside what the protocol tolerates. †: tolerated in tests, but outside its theorem)\n")
    print(markdown(grid("cost")))
    draw(grid("error"), grid("cost"), Path(out) / "robustness.png")


def markdown(table: Any) -> str:
    rows = [["protocol", *table.columns], *table.itertuples()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def draw(errors: Any, labels: Any, path: Path) -> None:
    figure, ax = pyplot.subplots(figsize=(10, 11), layout="constrained")
    shades = np.log10(errors.to_numpy(dtype=float).clip(TOL, 1))
    image = ax.imshow(shades, cmap="OrRd", vmin=np.log10(TOL), vmax=0, aspect="auto")
    for (row, column), text in np.ndenumerate(labels.to_numpy()):
        ax.text(column, row, text, ha="center", va="center", size=8, color="w" if shades[row, column] > -1.5 else "k")
    ax.set_xticks(range(errors.shape[1]), errors.columns)
    ax.set_yticks(range(errors.shape[0]), errors.index)
    ax.set_title("Seconds / passes / kB to the tolerance, or the final error (*: not tolerated, †: no theorem)")
    figure.colorbar(image, label="log10 of the larger of gap and consensus error", shrink=0.5)
    figure.savefig(path, dpi=160)
    pyplot.close(figure)


if __name__ == "__main__":
    main()
