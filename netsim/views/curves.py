"""Convergence curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from netsim.arrays import Floats
from netsim.errors import one_of
from netsim.results.columns import BUILT_IN, Trace
from netsim.views import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Errors below this are rounding, and may be zero or negative.
FLOOR = 1e-16

# A reference curve, from one machine, is drawn against these costs, and for all measures but those of a network.
WORK, OF_NETWORKS = ("gradients", "rounds", "epochs", "turns", "rows", "proxes"), ("consensus",)


def reference_label(method: str) -> str:
    return f"{method}, one machine"


def is_logarithmic(name: str, *curves: Floats) -> bool:
    """A user's metric is if it spans a factor of 50, and is zero or less only at first or by rounding."""
    if name in BUILT_IN:
        return name not in style.LINEAR
    values = np.concatenate([curve[np.isfinite(curve) & np.maximum.accumulate(curve != 0)] for curve in curves])
    if not (values > 0).any():
        return False
    least, most = values[values > 0].min(), values.max()
    is_rounding = max(least, -values.min()) <= 1e-10 * most
    return bool(most >= 50 * least and (values.min() > 0 or is_rounding))


def floored(name: str, values: Floats) -> Floats:
    """The values as a logarithmic axis can show them. Those that are not relative have a floor in their own unit."""
    positive, floor = values[np.isfinite(values) & (values > 0)], FLOOR
    if (name not in BUILT_IN or name == "gradient_norm") and len(positive):
        floor = min(positive.min(), FLOOR * positive[0]) or positive.min()
    # Agents that start together agree exactly, and that is left out.
    return np.where(np.maximum.accumulate(values != 0), np.maximum(values, floor), np.nan)


def label_of(name: str) -> str:
    """A column's name for Matplotlib."""
    return style.LABELS.get(name) or style.literal(name)


def plot_trace(
    trace: Trace, x: str, y: str | Sequence[str], ax: "Axes | None", title: str, own: Sequence[str] = ()
) -> "Axes":
    """Draw one or more columns of a trace against another. `own` names the user's metrics."""
    names = [one_of("column", name, trace) for name in ([y] if isinstance(y, str) else y)]
    one_of("column", x, trace)
    ax = style.axes(ax)
    logarithmic = all(is_logarithmic(name, trace[name]) if name in own else name not in style.LINEAR for name in names)
    for name in names:
        values = floored(name, trace[name]) if logarithmic else trace[name]
        shown = np.maximum.accumulate(trace[name] != 0) if logarithmic else slice(None)
        label = label_of(name) if len(names) > 1 else style.literal(title)
        ax.plot(trace[x][shown], values[shown], label=label, **style.line(len(ax.lines), ax))
    ax.set_xlabel(label_of(x))
    style.scale_y(ax, logarithmic)
    if len(names) > 1:
        ax.set_title(style.literal(title))
    else:
        ax.set_ylabel(label_of(names[0]))
    ax.legend(**style.own(frameon=False))
    return ax
