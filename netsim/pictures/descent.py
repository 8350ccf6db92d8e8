"""The agents' paths over the contours of a problem in two dimensions."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.pictures import common
from netsim.problems.problem import Problem
from netsim.results.run import Run
from netsim.views import style
from netsim.views.history import MOVES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AGENTS, _GRID, _LEVELS = 50, 50, 9
_FAR = 100  # a path that diverges leaves the picture at this many times the distance that it had to go


def paths(run: Run, problem: Problem, *, agents: Iterable[Hashable] | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw each agent's estimates, from a ring at its start to a dot at its last recorded one, over the contours of F.

    Args:
        run: A run with recorded events.
        problem: The problem that it solved, whose x must have two coordinates.
        agents: The nodes to show. By default the first 50.
        ax: Where to draw. By default in a new figure.
    """
    history, shown = common.recorded(run), common.chosen(run, agents, _AGENTS)
    if run.x.shape[1] != 2:
        raise InputError(f"Paths need a problem with two features, and this run's x has {run.x.shape[1]}.")
    if not isinstance(problem, Problem) or problem.dimension != 2 or not np.allclose(problem.optimum.x, run.x_star):
        raise InputError("paths needs the problem that this run solved, and was given something else.")
    visited = {n: [history.start[n, 1:]] for n in shown}
    for step in history.steps:
        if step.kind in MOVES and step.agent in visited:
            visited[step.agent].append(np.array([step.x0, step.x1]))
    tracks = {n: np.array(points) for n, points in visited.items()}
    low, high = _frame(list(tracks.values()), run.x_star)
    ax = style.axes(ax, grid=None)
    _contours(ax, problem, low, high)
    for index, (n, track) in enumerate(tracks.items()):
        colour = style.line(index, ax)["color"]
        ax.plot(*track.T, color=colour, linewidth=style.width(1), alpha=0.85, label=common.name_of(run, n))
        ends: Any = {"facecolors": [style.shade(ax, 1), colour], "edgecolors": [colour], "zorder": 3}
        ax.scatter(track[[0, -1], 0], track[[0, -1], 1], s=style.size(4.7) ** 2, **ends)
    (star,) = ax.plot(
        *run.x_star,
        "*",
        markerfacecolor="none",
        color=style.shade(ax, 0),
        markersize=style.size(15),
        label="optimum",
        zorder=4,
    )
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x[0]", ylabel="x[1]")
    ax.set_title(common.title(run, len(shown)) + ("" if history.complete else f", first {history.end:.3g} s"))
    ax.legend(
        handles=None if len(shown) <= len(style.COLOURS) else [star], **style.own(fontsize="small", edgecolor="none")
    )
    return ax


def _frame(tracks: list[Floats], optimum: Floats) -> tuple[Floats, Floats]:
    """The corners of a box round the paths and the optimum."""
    reach = max(np.abs(track[0] - optimum).max() for track in tracks) or 1.0
    points = np.vstack([*tracks, optimum])
    points = points[np.abs(points - optimum).max(axis=1) <= _FAR * reach]
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.12 * np.maximum(high - low, reach / 2)
    return low - margin, high + margin


def _contours(ax: "Axes", problem: Problem, low: Floats, high: Floats) -> None:
    """F is infinite outside a constraint, which is shaded."""
    xs, ys = np.linspace(low, high, _GRID).T
    points = np.stack(np.meshgrid(xs, ys), axis=-1)
    excess = np.apply_along_axis(problem.objective, -1, points) - problem.optimum.value
    outside = np.apply_along_axis(lambda x: not np.allclose(problem.term.project(x), x), -1, points)
    # Squares give evenly spaced rings on a quadratic.
    levels = excess.max() * np.linspace(0, 1, _LEVELS + 2)[1:-1] ** 2
    if excess.max() > 0:
        ax.contour(
            xs,
            ys,
            np.ma.masked_where(outside, excess),
            levels,
            colors=[style.shade(ax, 0.8)],
            linewidths=style.width(0.7),
            zorder=1,
        )
    if outside.any():
        ax.contourf(xs, ys, outside, [0.5, 1.5], colors=[style.shade(ax, 0.94)], zorder=0)
