"""The one look of the lab's figures."""

from pathlib import Path
from typing import TYPE_CHECKING

from netsim.errors import one_of
from netsim.results.metrics import METRICS
from netsim.support import files
from netsim.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness. Dashes keep it so in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
FORMATS = ("png", "svg", "pdf")

LABELS = {
    "time": "simulated time (s)",
    "gradients": "local gradients",
    "messages": "messages sent",
    "floats_sent": "floats sent",
    "bytes_sent": "bytes sent",
    "rows": "rows read",
    **{name: metric.label for name, metric in METRICS.items()},
}
# The metrics that are drawn on each kind of axis.
LOGARITHMIC = tuple(name for name, metric in METRICS.items() if metric.logarithmic)
LINEAR = tuple(name for name in METRICS if name not in LOGARITHMIC)


def line(index: int) -> dict[str, object]:
    """The colour and dashes of curve number `index`."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.6,
    }


def literal(text: object) -> str:
    """Text that Matplotlib shows as it is: no maths, and no hiding of legend labels that start with _."""
    escaped = str(text).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def axes(ax: "Axes | None" = None) -> "Axes":
    """The given axes, or those of a new figure, with a light frame and grid."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.5, 3.8), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def scale_y(ax: "Axes", logarithmic: bool) -> None:
    """Call this after drawing. Values that are equal to rounding get room on each side."""
    low, high = ax.dataLim.intervaly
    # Left to itself, Matplotlib may find no room for them on a logarithmic axis, and warn.
    if logarithmic and 0 < low <= high < low * (1 + 1e-9):
        ax.update_datalim([(1, low / 3), (1, high * 3)], updatex=False)
    ax.set_yscale("log" if logarithmic else "linear")


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write PNG, SVG or PDF, by the path's ending. A PDF embeds TrueType fonts, as journals ask."""
    import matplotlib

    ending = one_of("figure format", Path(path).suffix.lstrip(".").lower(), FORMATS)
    with matplotlib.rc_context({"pdf.fonttype": 42}), files.atomic(path) as file:
        figure.savefig(file, format=ending, dpi=160)
