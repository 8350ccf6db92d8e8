"""How old the information is on which agents act."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.errors import InputError, one_of
from netsim.pictures import common
from netsim.results.run import Run
from netsim.views import style
from netsim.views.history import History, Message, own_links

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = {"seconds": "age when used (s)", "messages": "newer messages already sent"}
_BINS = 30


def staleness(run: Run, unit: str = "seconds", *, label: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw a histogram of how stale a neighbour's message is when an agent uses it.

    A protocol in rounds uses a round's messages when that round ends, and one with `on_message` uses each
    when it handles it. Any other uses its whole inbox at each wake-up and timer. Draw again on the same axes to
    compare.

    Args:
        run: A run with recorded events.
        unit: "seconds" since the message was written, or how many newer "messages" its sender has sent since.
        label: The name in the legend, which also gives the mean. By default the protocol's.
        ax: Where to draw. By default in a new figure.
    """
    column = list(_UNITS).index(one_of("unit", unit, _UNITS))
    values = np.array([use[column] for use in uses(run, common.recorded(run))])
    if not len(values):
        raise InputError("No agent used a neighbour's message in the recorded events. Record more, or run for longer.")
    top = values.max() or 1
    edges = np.linspace(0, top, _BINS + 1) if unit == "seconds" else np.arange(top + 2) - 0.5
    ax = style.axes(ax)
    curve = style.line(len(ax.get_legend_handles_labels()[0]), ax)
    look: Any = {"linewidth": style.width(1.5)}
    look |= {k: curve[k] for k in ("color", "linestyle", "linewidth") if k in curve}
    heights = np.histogram(values, edges, density=True)[0]
    name = common.title(run) if label is None else style.literal(label)
    ax.stairs(heights, edges, fill=True, color=look["color"], alpha=0.2)
    ax.stairs(heights, edges, label=f"{name}, mean {values.mean():.3g}", **look)
    ax.set(xlabel=_UNITS[unit], ylabel="density" if unit == "seconds" else "share of uses")
    ax.locator_params(axis="x", integer=unit == "messages")
    ax.legend(**style.own(frameon=False))
    return ax


def uses(run: Run, history: History) -> Iterator[tuple[float, int]]:
    """For each use of a neighbour's message, its age and how many the neighbour has sent since.

    What an inbox starts with counts as message 0, written at time 0.
    """
    links, heard_from = own_links(run), defaultdict(list)
    for source, target in zip(links["source"].tolist(), links["target"].tolist(), strict=True):
        heard_from[target].append(source)
    data = [message for message in history.messages if message.kind != "ack"]
    written = {(m.source, m.target, m.stamp): m.written for m in data}
    arrivals = {m.settled: m for m in data if m.fate == "delivered"}
    sendings: dict[int, list[Message]] = defaultdict(list)
    for message in data:
        sendings[message.sent].append(message)
    kinds = {step.kind for step in history.steps}
    user = next(kind for kind in ("round_end", "handle", "wake") if kind in kinds or kind == "wake")
    held: dict[int, dict[int, int]] = defaultdict(dict)
    newest: dict[tuple[int, int], int] = defaultdict(int)
    for k, step in enumerate(history.steps):
        n = step.agent
        if step.kind == user or (step.kind, user) == ("timer", "wake"):
            for j in [step.peer] if user == "handle" else heard_from[n]:
                stamp = held[n].get(j, 0) if user == "wake" else step.stamp
                if user == "round_end" and (j, n, stamp) not in written:  # silent, or not in this round's graph
                    continue
                yield step.time - written.get((j, n, stamp), 0.0), newest[j, n] - stamp
        elif step.kind == "recover" and step.stamp:
            held[n].clear()
        elif k in arrivals:
            held[step.peer][n] = step.stamp
        for message in sendings.get(k, ()):
            newest[n, message.target] = max(newest[n, message.target], message.stamp)
