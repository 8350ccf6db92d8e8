"""Traffic per link, on the graph."""

from typing import TYPE_CHECKING

from netsim.errors import one_of
from netsim.pictures import common
from netsim.results.run import Run, columns_of
from netsim.views import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COUNTS = {
    "sent": "messages sent",
    "delivered": "messages delivered",
    "dropped": "messages dropped",
    "stale": "stale messages",
    "floats_sent": "floats sent",
    "bytes_sent": "bytes sent",
    "notices": "notices of silence",
}


def traffic(run: Run, count: str = "sent", *, ax: "Axes | None" = None) -> "Axes":
    """Draw the graph with each link as dark and as thick as its traffic over the whole run.

    The half of an edge next to an agent shows what that agent sent along it. No recorded events are needed.

    Args:
        run: Any run.
        count: "sent", "delivered", "dropped", "stale", "floats_sent", "bytes_sent" or "notices".
        ax: Where to draw. By default in a new figure.
    """
    from matplotlib.collections import LineCollection

    one_of("count", count, _COUNTS)
    drawing, links = common.drawable(common.checked(run)), columns_of(run, "links")
    ax, values = style.axes(ax), links[count]
    most = max(values.max(initial=0), 1)
    thickest = style.width(min(5, 36 / max(len(values), 1) ** 0.5))
    halves = common.curves(drawing, links["source"], links["target"], reach=0.5)
    lines = LineCollection(list(halves), array=values, cmap=style.colour_map(ax), clim=(0, most), capstyle="butt")
    lines.set(linewidth=thickest * (0.25 + 0.75 * values / most))
    ax.add_collection(lines)
    common.draw_nodes(
        ax,
        run,
        drawing,
        facecolors=[style.shade(ax, 1)],
        edgecolors=[style.shade(ax, 0.2)],
        linewidths=style.width(0.6),
    )
    notices = links["notices"].sum() if count == "sent" else 0
    common.colour_bar(ax, lines, _COUNTS[count] + (f", beside {notices:,} notices in all" if notices else ""))
    ax.set_title(common.title(run))
    return ax
