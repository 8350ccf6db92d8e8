"""A run's graph, history and landscape as the scripts read them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from netsim.arrays import Floats
from netsim.results.run import Run, columns_of
from netsim.views.history import MOVES, NEVER, History, drawing_of, error_decades, frame_of, own_links, tracks_of
from netsim.views.web.traces import rounded

_COUNTS = {"wake-ups": "wakeups", "sent": "messages", "delivered": "delivered", "dropped": "dropped"}
_COUNTS |= {"in flight": "in_flight", "stale": "stale"}
_GRID, _RINGS = 41, 9


def graph_data(run: Run) -> dict[str, Any]:
    drawing, links = drawing_of(run), own_links(run)
    bowed = ~np.isclose(drawing.controls, drawing.places[drawing.edges].mean(axis=1)).all(axis=1)
    return {
        "names": columns_of(run, "agents")["node"],
        "places": drawing.places.round(4),
        "radius": drawing.radius,
        "source": links["source"],
        "target": links["target"],
        "bowed": list(zip(drawing.edges[bowed], drawing.controls[bowed].round(3), strict=True)),
    }


def replay_data(run: Run, history: History, frames: int = 0, digits: int = 8) -> dict[str, Any]:
    """Steps and messages are rows, in the order of the fields that history.js names.

    Args:
        run: The run.
        history: That of its log, or of a part.
        frames: How many snapshots may follow that.
        digits: Of times.
    """
    times = _rounded_rows([(s.time, s.end) for s in history.steps], digits)
    moves = iter(_rounded_rows([(s.error, s.x0, s.x1) for s in history.steps if s.kind in MOVES], digits - 2))
    steps = [
        [time, s.kind, s.agent, s.peer, s.stamp] + ([end, *next(moves)] if s.kind in MOVES else [])
        for s, (time, end) in zip(history.steps, times, strict=True)
    ]
    journeys = _rounded_rows([(m.written, m.departs, m.arrives) for m in history.messages], 8)
    messages = [
        [m.source, m.target, m.stamp, m.kind, *journey, m.sent, m.fate] + ([] if m.settled == NEVER else [m.settled])
        for m, journey in zip(history.messages, journeys, strict=True)
    ]
    later, trace = [] if history.complete else _snapshots(run, history.end, frames), columns_of(run, "trace")
    states = np.array([frame["states"] for frame in later]).reshape(len(later), len(run.x), 3)
    decades: Any = history.decades()
    if decades and later:
        low, high = error_decades(states[:, run.honest, 0])
        decades = min(decades[0], low), max(decades[1], high)
    return {
        "seed": run.config["seed"],
        "dimension": run.x.shape[1],
        "attackers": np.flatnonzero(~run.honest),
        "notices": trace["notices"][-1],
        "duration": trace["time"][-1],
        "start": [rounded(row, 6) for row in history.start],
        "steps": steps,
        "messages": messages,
        "frames": later,
        "complete": history.complete,
        "end": rounded([history.end], digits)[0],
        "decades": decades,
        "plane": _plane(run, history, states[:, :, 1:]),
    }


def _rounded_rows(rows: Iterable[Iterable[float]], digits: int) -> list[tuple[float, ...]]:
    """A column at a time, which is quicker."""
    return list(zip(*(rounded(column, digits) for column in zip(*rows, strict=True)), strict=True))


def _snapshots(run: Run, after: float, most: int) -> list[dict[str, Any]]:
    frames, links = columns_of(run, "frames"), len(own_links(run)["source"])
    times = frames.get("time", np.zeros(0))
    later = np.flatnonzero((times > after) & (times < np.append(times[1:], np.inf)))
    found = []
    for k in later[::-1][np.linspace(0, len(later) - 1, min(len(later), most)).astype(int)][::-1]:
        x = [*frames["x"][k].T, np.zeros(len(run.x))]  # which may have one coordinate
        states = list(zip(rounded(frames["error"][k], 3), rounded(x[0], 6), rounded(x[1], 6), strict=True))
        found.append(
            {
                "time": rounded([times[k]], 8)[0],
                "states": states,
                "down": np.flatnonzero(frames["down"][k]) if "down" in frames else [],
                "cut": np.flatnonzero(np.unpackbits(frames["cut"][k])[:links]) if "cut" in frames else [],
                "counts": {shown: frames[name][k] for shown, name in _COUNTS.items()},
            }
        )
    return found


def _plane(run: Run, history: History, later: Floats) -> dict[str, Any]:
    """The frame, and what is fixed in it. If x is one number, the other axis has a row for each agent."""
    landscape, is_moving = columns_of(run, "landscape"), run.config["problem"].get("moving")
    optimum = np.append(run.x_star, 0.0)[:2] if np.isfinite(run.x_star).all() and not is_moving else None
    if landscape:
        low, high = landscape["centre"] - landscape["half"], landscape["centre"] + landscape["half"]
    else:
        tracks = tracks_of(history, np.flatnonzero(run.honest).tolist())
        tracks = {n: np.vstack([track, later[:, n]]) for n, track in tracks.items()}
        low, high = frame_of(list(tracks.values()), optimum, optimum is not None)
    if run.x.shape[1] == 1:
        low[1], high[1] = -0.1 * len(run.x) - 1, 1.1 * len(run.x)
    contours = _contours(landscape["series"]) if "series" in landscape else []
    return {"low": low, "high": high, "optimum": optimum, "own": landscape.get("own", []), "contours": contours}


def _contours(series: Floats) -> list[Floats]:
    """Lines in the unit square. Squared levels give evenly spaced rings on a quadratic."""
    import contourpy

    places = np.linspace(0, 1, _GRID)
    heights = chebyshev.chebgrid2d(2 * places - 1, 2 * places - 1, series).T
    levels = heights.min() + np.ptp(heights) * np.linspace(0, 1, _RINGS + 2)[1:-1] ** 2
    generator: Any = contourpy.contour_generator(places, places, heights)
    return [line.round(3) for level in levels for line in generator.lines(level)]
