"""Median convergence curves, with bands."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, one_of
from netsim.results.run import Run, columns_of
from netsim.results.summaries import COSTS, spread, worst
from netsim.views import style
from netsim.views.curves import FLOOR
from netsim.views.style import LOGARITHMIC

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Runs = Mapping[tuple[Any, Any], Sequence[Run]]

_POINTS, _COLUMNS = 200, 3


def median_curve(runs: Sequence[Run], x: str, y: str, failed: int = 0) -> tuple[Floats, Floats, Floats, Floats]:
    """Places along x, and there the band's low edge, the median and its high edge.

    A run that has converged or stalled keeps its last value, and one that has diverged or `failed` counts as the worst.
    The curve ends where most runs have ended, or the first has spent its budget.
    """
    traces = [columns_of(run, "trace") for run in runs]
    ends = [float(trace[x][-1]) for trace in traces]
    budgets = [end for end, run in zip(ends, runs, strict=True) if run.status == "budget"]
    lasting = [max(ends) if run.status == "diverged" else end for end, run in zip(ends, runs, strict=True)]
    end = min([sorted(lasting)[len(runs) // 2], *budgets])
    # Dense near the start too, so that the axis can be made logarithmic.
    places = np.union1d(np.linspace(0, end, _POINTS), end * np.geomspace(1e-4, 1, _POINTS // 2))
    curves = []
    for run, trace in zip(runs, traces, strict=True):
        values = np.log(np.maximum(trace[y], FLOOR)) if y in LOGARITHMIC else trace[y]
        curve = np.interp(places, trace[x], values, right=math.nan if run.status == "diverged" else None)
        with np.errstate(over="ignore"):
            curve = np.exp(curve) if y in LOGARITHMIC else curve
        curves.append(np.where(np.isnan(curve), worst(y), curve))
    curves += [np.full(len(places), worst(y))] * failed
    low, median, high = spread(np.array(curves))
    # Agents that start together agree exactly, which no logarithmic axis can show.
    shown = places >= max(trace[x][np.argmax(trace[y] != 0)] for trace in traces) if y in LOGARITHMIC else slice(None)
    return places[shown], low[shown], median[shown], high[shown]


def plot_runs(runs: Runs, failed: Mapping[Any, int], x: str, y: str, ax: Any, tol: float | None) -> "Axes":
    finished = [run for group in runs.values() for run in group]
    if not finished:
        raise InputError("No run has finished, so there is nothing to draw.")
    one_of("cost", x, COSTS)
    one_of("column", y, columns_of(finished[0], "trace"))
    protocols, networks = (list(dict.fromkeys(labels)) for labels in zip(*runs, strict=True))
    if ax is None:
        ax = _panels(len(networks))
    panels = list(np.ravel(ax))
    if len(panels) not in (1, len(networks)):
        raise InputError(f"Give one axes, or one for each of the {len(networks)} networks, not {len(panels)}.")
    together = len(panels) < len(networks)
    curves = {labels: median_curve(group, x, y, failed[labels]) for labels, group in runs.items() if group}
    ceiling = _ceiling(curves, runs, y)
    looks = _looks(protocols, networks, panels[0], together)
    for (protocol, network), (places, low, median, high) in curves.items():
        panel = panels[0 if together else networks.index(network)]
        look = looks[protocol, network]
        label = f"{protocol}, {network}" if together else str(protocol)
        group, lost = runs[protocol, network], failed[protocol, network]
        for how, count in {"diverged": sum(run.status == "diverged" for run in group), "failed": lost}.items():
            label += f" ({count} of {len(group) + lost} {how})" if count else ""
        low, median, high = (np.minimum(values, 10 * abs(ceiling)) for values in (low, median, high))
        panel.plot(places, median, label=style.literal(label), markevery=0.1, **look)
        panel.fill_between(places, low, high, color=look["color"], alpha=0.18, linewidth=0)
    for panel, network in zip(panels, networks, strict=False):
        _dress(panel, x, y, tol, "" if together else network)
    for panel in panels:
        if panel.get_ylim()[1] > ceiling:
            floor = min(low.min(initial=ceiling) for _, low, _, _ in curves.values())
            panel.set_ylim(min(floor, tol or floor) / 3 if y in LOGARITHMIC else floor, ceiling)
    return panels[0]


def detached_figure(runs: Runs, failed: Mapping[Any, int], tol: float | None) -> "Figure":
    """The default figure, outside pyplot, so that saving it opens no window and leaves nothing open."""
    panels = _panels(len({network for _, network in runs}), detached=True)
    return plot_runs(runs, failed, "gradients", "gap", panels, tol).figure  # type: ignore[return-value]


def _looks(protocols: list[Any], networks: list[Any], ax: "Axes", together: bool) -> dict[Any, dict[str, Any]]:
    """A protocol keeps its colour. On shared axes dashes tell the networks apart, unless colours cannot do the rest."""
    looks = [style.line(index, ax) for index in range(len(protocols))]
    pairs = {(p, n): look for p, look in zip(protocols, looks, strict=True) for n in networks}
    if not together:
        return pairs
    if len({str(look["color"]) for look in looks}) < len(looks):
        return {pair: style.line(index, ax) for index, pair in enumerate(pairs)}
    dashes = dict(zip(networks, itertools.cycle(style.DASHES)))
    return {(p, n): look | {"linestyle": dashes[n]} for (p, n), look in pairs.items()}


def _ceiling(curves: Mapping[Any, tuple[Floats, ...]], runs: Runs, y: str) -> float:
    """Where to cut the axis, so that a blow-up does not squash the other curves."""
    if y in LOGARITHMIC:
        return 1e3
    if math.isfinite(worst(y)) or all(run.status != "diverged" for group in runs.values() for run in group):
        return math.inf
    return 2 * max(abs(median[0]) for _, _, median, _ in curves.values()) or math.inf


def _panels(count: int, detached: bool = False) -> list["Axes"]:
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure = style.figure((5.5 if count == 1 else 0.6 + 3.7 * columns, 3.6 * rows), detached)
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for spare in panels[count:]:
        spare.remove()
    return [style.framed(panel) for panel in panels[:count]]


def _dress(panel: "Axes", x: str, y: str, tol: float | None, title: Any) -> None:
    panel.set_xlabel(style.LABELS.get(x, x))
    style.scale_y(panel, y in LOGARITHMIC)
    if title != "":
        panel.set_title(style.literal(title))
    if panel.yaxis.get_tick_params().get("labelleft", True):
        panel.set_ylabel(style.LABELS.get(y, y))
    if panel.get_xscale() == "linear":
        panel.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
    if panel.get_legend_handles_labels()[0]:
        panel.legend(**style.own(frameon=False, fontsize="small"))
    if tol and y in ("gap", "consensus"):
        panel.axhline(tol, color=style.shade(panel, 0.6), linewidth=style.width(0.8), marker="", zorder=1)
