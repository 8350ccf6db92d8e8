"""A run as a GIF."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.errors import InputError, number, whole
from netsim.pictures import common
from netsim.pictures.common import LOST, SENT
from netsim.results.run import Run
from netsim.support import files
from netsim.support.files import PathLike
from netsim.views import style
from netsim.views.drawing import Drawing
from netsim.views.history import MOVES, History

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAKEUPS_EACH, _MILLISECONDS_PER_FRAME, _MOST_FRAMES = 8, 100, 1000


def animate(
    run: Run,
    path: PathLike,
    *,
    start: float = 0.0,
    end: float | None = None,
    frames: int = 80,
    ax: "Axes | None" = None,
) -> None:
    """Write a GIF of the graph: agents coloured by error, messages travelling and being lost, crashes and cuts.

    The agents are grey if the run has no fixed optimum to measure their errors from.

    Args:
        run: A run with recorded events.
        path: The file to write, ending in .gif.
        start: The first simulated second to show.
        end: The last. By default about eight wake-ups per agent are shown.
        frames: How many, up to 1,000. Ten are played per second.
        ax: Where to draw; the GIF shows its whole figure. By default a new one, which opens no window.
    """
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"An animation needs the name of a file that ends in .gif, not {path}.")
    number("frames", whole("frames", frames, 2), high=_MOST_FRAMES)
    history = common.recorded(run)
    times = np.linspace(*common.window(history, start, end, _WAKEUPS_EACH * len(run.x)), int(frames))
    drawing = common.drawable(run)
    with files.atomic(path) as file:  # opened first, so that a bad path fails before the work
        scene = Scene(ax or style.figure((5, 4.2), detached=True).subplots(), run, history, drawing, times)
        first, *rest = _images(scene)
        first.save(file, format="GIF", save_all=True, append_images=rest, duration=_MILLISECONDS_PER_FRAME, loop=0)


def _images(scene: "Scene") -> Iterator[Any]:

    from PIL import Image

    figure: Any = scene.ax.get_figure()
    figure = figure.figure  # the whole one, if that is a subfigure
    layout = figure.get_layout_engine()
    try:
        for time in scene.times:
            scene.show(time)
            pixels = io.BytesIO()
            figure.savefig(pixels, format="tiff", dpi=style.dpi(100))
            figure.set_layout_engine("none")  # laid out once, so that frames do not shake
            yield Image.open(pixels).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    finally:
        figure.set_layout_engine(layout)


class Scene:
    """The graph on some axes, at times that only go forwards."""

    def __init__(self, ax: "Axes", run: Run, history: History, drawing: Drawing, times: np.ndarray) -> None:
        from matplotlib.collections import LineCollection
        from matplotlib.colors import LogNorm

        self.ax, self.history, self.drawing, self.times, self.title = ax, history, drawing, times, common.title(run)
        self.done, self.errors = 0, history.start[:, 0].copy()
        self.down, self.acted = np.zeros(len(run.x), bool), np.full(len(run.x), -np.inf)
        self.cut: set[tuple[int, int]] = set()
        decades = history.decades(times[-1])
        self.norm = decades and LogNorm(10.0 ** decades[0], 10.0 ** decades[1])
        self.links = LineCollection(list(common.curves(drawing, *drawing.edges.T)), zorder=1)
        ax.add_collection(self.links)
        if self.norm:
            colours = {"array": self.errors, "cmap": style.colour_map(ax), "norm": self.norm}
            self.nodes = common.draw_nodes(ax, run, drawing, **colours)
            common.colour_bar(ax, self.nodes, "error")
        else:
            self.nodes = common.draw_nodes(ax, run, drawing, facecolors=[style.shade(ax, 0.7)])
        sent, lost, paper = style.colour(SENT), style.colour(LOST), style.shade(ax, 1)
        (self.flying,) = ax.plot([], [], "o", color=sent, markersize=style.size(3.5), zorder=2)
        (self.lost,) = ax.plot([], [], "x", color=lost, markersize=style.size(6), markeredgewidth=1.5, zorder=2)
        (self.crashed,) = ax.plot([], [], "X", color=lost, markeredgecolor=paper, markersize=style.size(13), zorder=5)

    def show(self, time: float) -> None:
        self._advance(time)
        before = time - (self.times[1] - self.times[0])
        if self.norm:
            self.nodes.set_array(np.clip(np.nan_to_num(self.errors, nan=np.inf), self.norm.vmin, self.norm.vmax))
        self.nodes.set(edgecolor=style.shade(self.ax, 0), linewidth=np.where(self.acted > before, 2.0, 0.3))
        self.crashed.set_data(*self.drawing.places[self.down].T)
        cut = [(u, v) in self.cut or (v, u) in self.cut for u, v in self.drawing.edges.tolist()]
        if cut:
            colours: Any = style.shade(self.ax, 0.8), style.colour(LOST)
            self.links.set_color([colours[is_cut] for is_cut in cut])
            self.links.set_linestyle(["--" if is_cut else "-" for is_cut in cut])
            self.links.set_linewidth(style.width(min(1.2, 12 / len(cut) ** 0.5)))
        self._show_messages(before, time)
        self.ax.set_title(f"{self.title}, t = {time:.{max(0, 3 - int(np.log10(self.times[-1]) + 1))}f} s")

    def _advance(self, time: float) -> None:
        steps = self.history.steps
        while self.done < len(steps) and (step := steps[self.done]).time <= time:
            self.done += 1
            if step.kind in MOVES:
                self.errors[step.agent], self.acted[step.agent] = step.error, step.end
            if step.kind in ("crash", "recover"):
                self.down[step.agent] = step.kind == "crash"
            elif step.kind in ("cut", "heal"):
                links = {(step.agent, step.peer), *([(step.peer, step.agent)] if step.stamp else [])}
                self.cut = self.cut | links if step.kind == "cut" else self.cut - links

    def _show_messages(self, before: float, time: float) -> None:
        """One that came and went between two frames is shown once, half way."""
        flying, lost = [], []
        for m in self.history.messages:
            if m.departs <= time and m.arrives > before and m.kind != "ack":
                share = (time - m.departs) / (m.arrives - m.departs) if m.arrives > time else 1.0
                if (m.fate == "lost" and share >= 0.5) or (m.fate == "dropped" and share == 1):
                    lost.append((m.source, m.target, 0.5 if m.fate == "lost" else 0.8))
                elif share < 1 or m.departs > before:
                    flying.append((m.source, m.target, share if share < 1 else 0.5))
        for marks, rows in ((self.flying, flying), (self.lost, lost)):
            source, target, shares = np.reshape(rows, (-1, 3)).T
            marks.set_data(*self.drawing.along(source.astype(int), target.astype(int), shares).T)
