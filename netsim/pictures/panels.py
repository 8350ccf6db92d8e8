"""Empty axes in the lab's look, for a figure of several panels."""

from typing import TYPE_CHECKING, Any

from netsim.views import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def subplots(
    rows: int = 1, columns: int = 1, figsize: tuple[float, float] | None = None, **options: Any
) -> tuple["Figure", Any]:
    """Like `pyplot.subplots`, with the frame and grid of the lab's own figures, or else in your Matplotlib style.

    Args:
        figsize: In inches. By default it follows the number of panels. Your `figure.figsize` setting comes first.
        options: Those of `Figure.subplots`, such as `sharey=True`.
    """
    figure = style.figure(figsize or (1.5 + 4 * columns, 3.8 * rows))
    panels = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        style.framed(ax)
    return figure, panels
