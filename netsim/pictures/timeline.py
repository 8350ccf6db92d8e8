"""The space-time diagram."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from netsim.pictures import common
from netsim.pictures.common import BLUE, GREY, RED
from netsim.results.run import Run
from netsim.views import style
from netsim.views.history import HANDLERS, History

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AGENTS, _WAKEUPS_EACH = 12, 6
_Span = tuple[int, float, float]


def space_time(
    run: Run,
    *,
    start: float = 0.0,
    end: float | None = None,
    agents: Iterable[Hashable] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one line per agent along time, with its wake-ups, its busy and idle time, and the messages between them.

    Args:
        run: A run with recorded events.
        start: The first simulated second to show.
        end: The last. By default about six wake-ups per agent are shown.
        agents: The nodes to show, from the top. By default the first 12.
        ax: Where to draw. By default in a new figure.

    Example:
        >>> import graphs, netsim, protocols
        >>> network = netsim.Network(graphs.ring(4), delay=0.3, compute=0.2)
        >>> run = netsim.simulate(protocols.DAPD(), netsim.averaging([1, 2, 3, 4]), network, time=5, record=200)
        >>> netsim.pictures.space_time(run).get_xlabel()
        'simulated time (s)'
    """
    history = common.recorded(run)
    rows = {n: row for row, n in enumerate(common.chosen(run, agents, _AGENTS))}
    start, end = common.window(history, start, end, _WAKEUPS_EACH * len(run.x))
    ax = style.axes(ax)
    ax.grid(False, axis="y")
    acts = [step for step in history.steps if step.kind in HANDLERS and step.agent in rows]
    bars: dict[str, tuple[Iterable[_Span], str, float]] = {
        "idle": ([(n, start, end) for n in rows], "0.75", 1),
        "waiting for neighbours": (_waits(history), "#F3D9A0", 6),
        "busy": ([(step.agent, step.start, step.end) for step in acts], style.COLOURS[2], 6),
        "crashed": (history.outages(), "0.25", 6),
    }
    for label, (spans, colour, width) in bars.items():
        shown = [[(a, rows[n]), (b, rows[n])] for n, a, b in spans if n in rows and start <= b and a < min(b, end)]
        _lines(ax, shown, label, colors=colour, linewidths=width)
    _draw_messages(ax, history, rows, start, end)
    wakeups = [(step.time, rows[step.agent]) for step in acts if step.kind == "wake" and start <= step.time <= end]
    _marks(ax, wakeups, "wake-up", marker="o", color="black", markerfacecolor="white", markersize=4.5)
    ax.set_yticks(range(len(rows)), [common.name_of(run, n) for n in rows])
    ax.set(xlim=(start, end), ylim=(len(rows) - 0.6, -0.4), xlabel=style.LABELS["time"], ylabel="agent")
    ax.set_title(common.title(run, len(rows)))
    below = ax.transAxes + _points_down(ax, 30)
    legend: dict[str, Any] = {"frameon": False, "fontsize": "small", "columnspacing": 1.2, "handlelength": 1.5}
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=4, **legend)
    return ax


def _points_down(ax: "Axes", points: float) -> Any:
    from matplotlib.transforms import ScaledTranslation

    return ScaledTranslation(0, -points / 72, ax.figure.dpi_scale_trans)


def _waits(history: History) -> list[_Span]:
    """In a protocol in rounds, from the start of each round to its end."""
    waits, since = [], {}
    for step in history.steps:
        if step.kind == "wake":
            since[step.agent] = step.end
        elif step.kind == "round_end":
            waits.append((step.agent, since.pop(step.agent), step.time))
    return waits + [(n, time, history.end) for n, time in since.items()] if waits else []


def _draw_messages(ax: "Axes", history: History, rows: dict[int, int], start: float, end: float) -> None:
    """A message that is lost gets half way, and one that is dropped on arrival all the way."""
    lines: dict[str, list[Any]] = {"message": [], "acknowledgement": [], "_lost": []}
    for m in history.messages:
        if m.source in rows and m.target in rows and m.departs <= end and m.arrives >= start:
            reach, top = 0.5 if m.fate == "lost" else 1.0, rows[m.source]
            tip = (m.departs + reach * (m.arrives - m.departs), top + reach * (rows[m.target] - top))
            kind = "_lost" if m.fate in ("lost", "dropped") else "acknowledgement" if m.kind == "ack" else "message"
            lines[kind].append([(m.departs, top), tip])
    _lines(ax, lines["acknowledgement"], "acknowledgement", colors=GREY, linewidths=0.6, linestyles=":")
    _lines(ax, lines["message"], "message", colors=BLUE, linewidths=0.7, alpha=0.8)
    _marks(ax, [tip for _, tip in lines["message"]], "_arrival", marker=".", color=BLUE, markersize=4)
    _lines(ax, lines["_lost"], "_lost", colors=RED, linewidths=0.8, linestyles="--")
    _marks(ax, [tip for _, tip in lines["_lost"]], "lost", marker="x", color=RED, markersize=5)


def _lines(ax: "Axes", segments: list[Any], label: str, **look: Any) -> None:
    from matplotlib.collections import LineCollection

    if segments:
        ax.add_collection(LineCollection(segments, label=label, capstyle="butt", **look))


def _marks(ax: "Axes", points: list[Any], label: str, **look: Any) -> None:
    if points:
        ax.plot(*zip(*points, strict=True), linestyle="", label=label, zorder=3, **look)
