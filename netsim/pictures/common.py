"""What the pictures share: checks on their input, and the graph as a backdrop."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.errors import InputError, number, one_of
from netsim.results.run import DEFAULT_RECORD, Run, columns_of
from netsim.views import markup, style
from netsim.views.drawing import Drawing
from netsim.views.history import History, drawing_of, read_history

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SENT, LOST, BUSY = range(3)  # their places among the style's colours
_DRAWN_UP_TO, _NAMED_UP_TO = 2000, 40


def checked(run: Run) -> Run:
    if not isinstance(run, Run):
        raise InputError(
            f"A picture needs one run, from netsim.simulate(...) or a comparison's `runs`, not a {type(run).__name__}."
        )
    return run


def recorded(run: Run) -> History:
    history = read_history(checked(run))
    if not history.steps:
        raise InputError(
            f"This picture needs recorded events. Run again with netsim.simulate(..., record={DEFAULT_RECORD})."
        )
    return history


def window(history: History, start: float, end: float | None, wakeups: int) -> tuple[float, float]:
    """The span of time to show. By default it holds so many wake-ups, or ends with the log."""
    start = number("start", start, 0)
    if start >= history.end:
        raise InputError(
            f"The recorded events end at {history.end:.4g} s, so nothing comes after {start:g} s. "
            "Start earlier, or run again with a larger `record`."
        )
    if end is None:
        times = [step.time for step in history.steps if step.kind == "wake" and step.time > start]
        return start, times[wakeups] if len(times) > wakeups else history.end
    return start, min(number("end", end, start, strict=True), history.end)


def chosen(run: Run, nodes: Iterable[Hashable] | None, most: int) -> list[int]:
    """The numbers of these nodes' agents, or else of the first few."""
    if nodes is None:
        return list(range(min(most, len(run.x))))
    names = {name: n for n, name in enumerate(columns_of(run, "agents")["node"].tolist())}
    listed = list(nodes) if isinstance(nodes, Iterable) and not isinstance(nodes, str) else []
    if not listed:
        raise InputError(f"agents must be a list of nodes, such as [0, 3], not {nodes!r:.80}.")
    return list(dict.fromkeys(names[one_of("node", str(node), names)] for node in listed))


def name_of(run: Run, n: int) -> str:
    return style.literal(markup.shortened(str(columns_of(run, "agents")["node"][n]), 24))


def label_of(run: Run, n: int) -> str:
    return name_of(run, n) + ("" if columns_of(run, "agents")["honest"][n] else " (attacker)")


def title(run: Run, shown: int | None = None) -> str:
    some = f", {shown} of {len(run.x):,} agents" if shown and shown < len(run.x) else ""
    return style.literal(run.config["protocol"]["name"]) + some


def drawable(run: Run) -> Drawing:
    if len(run.x) > _DRAWN_UP_TO:
        raise InputError(
            f"A graph of {len(run.x):,} agents is too large to draw; the limit is {_DRAWN_UP_TO:,}. "
            "Its counts are in run.per_link and run.per_agent."
        )
    return drawing_of(run)


def curves(drawing: Drawing, source: Any, target: Any, reach: float = 1.0) -> np.ndarray:
    """A polyline for each link, over the first `reach` of its length."""
    shares = np.linspace(0, reach, 12)
    return np.stack([drawing.along(source, target, np.full(len(source), share)) for share in shares], axis=1)


def draw_nodes(ax: "Axes", run: Run, drawing: Drawing, **look: Any) -> Any:
    """Frame the graph and draw its agents, named if they are few. Returns their collection."""
    from matplotlib.collections import EllipseCollection

    size, places = 1.8 * drawing.radius, drawing.places
    where: dict[str, Any] = {"units": "xy", "offsets": places, "offset_transform": ax.transData, "zorder": 3}
    nodes = EllipseCollection(size, size, 0, **where, **look)
    ax.add_collection(nodes)
    ax.set_axis_off()
    if not run.honest.all():
        _frame_attackers(ax, places[~run.honest], 1.3 * size)
    backing = {"facecolor": style.shade(ax, 1), "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
    for n, (x, y) in enumerate(places if len(places) <= _NAMED_UP_TO else []):
        name = name_of(run, n)
        shift, align = ((0.4 * size, 0.4 * size), "left") if len(name) <= 3 else ((0, 0.6 * size), "center")
        ax.text(x + shift[0], y + shift[1], name, ha=align, va="bottom", fontsize="x-small", bbox=backing, zorder=4)
    low, high = places.min(axis=0) - 0.11, places.max(axis=0) + 0.11
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    return nodes


def _frame_attackers(ax: "Axes", places: np.ndarray, side: float) -> None:
    from matplotlib.patches import Rectangle

    look: dict[str, Any] = {"fill": False, "edgecolor": style.colour(LOST), "linewidth": style.width(1.4), "zorder": 3}
    frames = [ax.add_patch(Rectangle(tuple(place - side / 2), side, side, **look)) for place in places]
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02), "handlelength": 0.8}
    ax.legend(frames[:1], ["attacker"], **below, **style.own(frameon=False, fontsize="small"))


def colour_bar(ax: "Axes", coloured: Any, label: str) -> None:
    bar: Any = ax.figure.colorbar(coloured, ax=ax, label=label, shrink=0.8)
    bar.outline.set(**style.own(visible=False))
    bar.minorticks_off()
