"""The look of the lab's figures: the user's Matplotlib style, or the lab's own where they have none.

Matplotlib does not record which settings were made, so a setting counts as the user's if it differs from the default.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.errors import one_of
from netsim.results.metrics import METRICS
from netsim.support import files
from netsim.support.files import PathLike
from netsim.views import latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness. Dashes keep it so in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
FORMATS = ("png", "svg", "pdf")

_STYLISTIC = ("axes.", "grid.", "lines.", "font.", "text.", "legend.", "xtick.", "ytick.", "figure.facecolor")

LABELS = {
    "time": "simulated time (s)",
    "gradients": "local gradients",
    "messages": "messages sent",
    "floats_sent": "floats sent",
    "bytes_sent": "bytes sent",
    "rows": "rows read",
    "rounds": "rounds",
    "epochs": "epochs",
    **{name: metric.label for name, metric in METRICS.items()},
}
# The metrics that are drawn on each kind of axis.
LOGARITHMIC = tuple(name for name, metric in METRICS.items() if metric.logarithmic)
LINEAR = tuple(name for name in METRICS if name not in LOGARITHMIC)


def _is_set(*names: str) -> bool:
    """Whether the user has changed any setting whose name starts with one of these."""
    from matplotlib import rcParams, rcParamsDefault

    return any(rcParams[name] != rcParamsDefault[name] for name in rcParamsDefault if name.startswith(names))


def setting(name: str, otherwise: Any) -> Any:
    """The user's value of one of Matplotlib's rcParams, or else the lab's choice."""
    from matplotlib import rcParams

    return rcParams[name] if _is_set(name) else otherwise  # type: ignore[index]


def own(**look: Any) -> dict[str, Any]:
    """These arguments, unless the user has a style. A style may well want a default, such as no grid."""
    return {} if _is_set(*_STYLISTIC) else look


def width(points: float) -> float:
    """The width of a line that is thinner or thicker than a curve, in step with the user's curves."""
    return points * setting("lines.linewidth", 1.5) / 1.5


def size(points: float) -> float:
    """The same for the size of a marker."""
    return points * setting("lines.markersize", 6) / 6


def shade(ax: "Axes", lightness: float) -> Any:
    """What stands for a grey on these axes: 0 is the colour of their text, and 1 that of their background."""
    from matplotlib.colors import to_rgb

    backgrounds: Any = [*([ax.get_facecolor()] if ax.axison else []), ax.figure.get_facecolor()]
    paper = next((to_rgb(face) for face in backgrounds if face[3]), (1.0, 1.0, 1.0))
    return tuple(i + lightness * (p - i) for i, p in zip(to_rgb(ax.title.get_color()), paper, strict=True))


def colour(index: int) -> Any:
    return line(index)["color"]


def colour_map(ax: "Axes") -> Any:
    """Large values stand out from the background."""
    return setting("image.cmap", "viridis_r" if sum(shade(ax, 1)) > 1.5 else "viridis")


def line(index: int, ax: "Axes | None" = None) -> dict[str, Any]:
    """The look of curve number `index`, or the next look of `ax` if that has a cycle of its own."""
    from matplotlib import rcParams

    cycle = [{"color": rcParams["lines.color"], **look} for look in rcParams["axes.prop_cycle"]]
    if ax is not None:
        (probe,) = ax.plot([], [])  # the only public way to read the cycle of some axes
        probe.remove()
        if str(probe.get_color()) not in [str(look["color"]) for look in cycle]:
            return {name: getattr(probe, f"get_{name}")() for name in ("color", "linestyle", "linewidth", "marker")}
    if _is_set("axes.prop_cycle"):
        lap, place = divmod(index, len(cycle))
        return cycle[place] | ({"linestyle": DASHES[lap % len(DASHES)]} if lap else {})
    hue = COLOURS[index % len(COLOURS)]
    return {
        "color": setting("text.color", hue) if hue == "#000000" else hue,
        "linestyle": DASHES[index % len(DASHES)] if index else rcParams["lines.linestyle"],
        **own(linewidth=1.6),
    }


def literal(text: object) -> str:
    """Text that Matplotlib shows as it is: no maths, and no hiding of legend labels that start with _."""
    if setting("text.usetex", False):
        return latex.escape(str(text))
    escaped = str(text).replace("$", r"\$") if setting("text.parse_math", True) else str(text)
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def figure(inches: tuple[float, float] = (5.5, 3.8), detached: bool = False) -> "Figure":
    """A new figure. One that is `detached` from pyplot opens no window, and needs no closing."""
    from matplotlib.figure import Figure

    room = max(1, setting("font.size", 10) / 10)
    how: dict[str, Any] = {
        "figsize": setting("figure.figsize", (room * inches[0], room * inches[1])),
        "layout": None if _is_set("figure.autolayout") else "constrained",
    }
    if detached:
        return Figure(**how)
    from matplotlib import pyplot

    return pyplot.figure(**how)


def axes(ax: "Axes | None" = None, grid: str | None = "both") -> "Axes":
    """The user's axes as they are, or else those of a new figure."""
    return framed(figure().subplots(), grid) if ax is None else ax


def framed(ax: "Axes", grid: str | None = "both") -> "Axes":
    """Give new axes a light frame, and a grid along "x", "both" or None, unless the user has a style."""
    if look := own(color="0.9", linewidth=0.6):
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_axisbelow(True)
        if grid:
            ax.grid(True, axis=grid, **look)  # type: ignore[arg-type]
    return ax


def scale_y(ax: "Axes", logarithmic: bool) -> None:
    """Call this after drawing. Values that are equal to rounding get room on each side."""
    low, high = ax.dataLim.intervaly
    # Left to itself, Matplotlib may find no room for them on a logarithmic axis, and warn.
    if logarithmic and 0 < low <= high < low * (1 + 1e-9):
        ax.update_datalim([(1, low / 3), (1, high * 3)], updatex=False)
    ax.set_yscale("log" if logarithmic else "linear")


def dpi(otherwise: float) -> Any:
    """The resolution at which to save."""
    return setting("savefig.dpi", setting("figure.dpi", otherwise))


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write PNG, SVG or PDF, by the path's ending. A PDF embeds TrueType fonts, as journals ask."""
    import matplotlib

    ending = one_of("figure format", Path(path).suffix.lstrip(".").lower(), FORMATS)
    with matplotlib.rc_context({"pdf.fonttype": 42}), files.atomic(path) as file:
        figure.savefig(file, format=ending, dpi=dpi(160))
