"""Convergence curves."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from netsim.errors import one_of
from netsim.views import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Errors below this are rounding, and may be zero or negative.
FLOOR = 1e-16


def plot_trace(
    trace: Mapping[str, np.ndarray], x: str, y: str | Sequence[str], ax: "Axes | None", title: str
) -> "Axes":
    """Draw one or more columns of a trace against another."""
    names = [one_of("column", name, trace) for name in ([y] if isinstance(y, str) else y)]
    one_of("column", x, trace)
    ax = style.axes(ax)
    logarithmic = not any(name in style.LINEAR for name in names)
    for name in names:
        values = np.maximum(trace[name], FLOOR) if logarithmic else trace[name]
        # Agents that start together agree exactly, which no logarithmic axis can show.
        shown = np.maximum.accumulate(trace[name] != 0) if logarithmic else slice(None)
        label = style.LABELS.get(name, name) if len(names) > 1 else style.literal(title)
        ax.plot(trace[x][shown], values[shown], label=label, **style.line(len(ax.lines), ax))
    ax.set_xlabel(style.LABELS.get(x, x))
    style.scale_y(ax, logarithmic)
    if len(names) > 1:
        ax.set_title(style.literal(title))
    else:
        ax.set_ylabel(style.LABELS.get(names[0], names[0]))
    ax.legend(**style.own(frameon=False))
    return ax
