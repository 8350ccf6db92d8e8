"""What the page's scripts read, cut to sizes that keep the page under 5 MB and quick to open."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from netsim.results.columns import Trace, default_measure, has_reference, measures_in
from netsim.results.metrics import METRICS
from netsim.results.run import DEFAULT_RECORD, Run, columns_of
from netsim.views import style
from netsim.views.curves import OF_NETWORKS, WORK, floored, is_logarithmic, reference_label
from netsim.views.history import MOVES, NEVER, History, drawing_of, own_links, read_history

Groups = Mapping[tuple[str, str], Sequence[Run]]  # by protocol and network, one run per seed

_COSTS = ("time", "gradients", "messages", "bytes_sent", "rounds", "epochs")
# Limits for the whole page.
_AGENTS, _LINKS, _EVENTS, _REPLAYS, _NUMBERS, _CURVES = 1000, 40_000, 40_000, 30, 100_000, 200


def page_data(groups: Groups, references: Groups) -> tuple[dict[str, Any], list[str]]:
    """The data, and a sentence for each thing that it leaves out."""
    omissions: list[str] = []
    data = {"colours": style.COLOURS} | _curves(groups, references, omissions)
    return data | _replays(groups, omissions), list(dict.fromkeys(omissions))


def _curves(groups: Groups, references: Groups, omissions: list[str]) -> dict[str, Any]:
    seeds = max(1, _CURVES // len(groups))
    if any(len(runs) > seeds for runs in groups.values()):
        omissions.append(f"The curves show only the first {seeds} seeds. The table covers them all.")
    shown = [run for runs in groups.values() for run in runs[:seeds]]
    traces = [columns_of(run, "trace") for run in shown]
    names = list(dict.fromkeys(name for trace in traces for name in _offered(trace)))
    linear = [name for name in names if not is_logarithmic(name, *(trace[name] for trace in traces if name in trace))]
    points = max(20, _NUMBERS // max(len(names) + len(_COSTS), 10) // len(traces))
    return {
        "labels": style.LABELS
        | {"signals": "messages and notices sent"}
        | {_key(n): n for n in names if n not in METRICS},
        "measures": list(map(_key, names)),
        "linear": list(map(_key, linear)),
        "first": default_measure(traces[0]),
        "diverged": any(run.status == "diverged" for run in shown),
        "curves": [
            {"protocol": protocol, "network": network, "traces": [_trace(run, points, linear) for run in runs[:seeds]]}
            for (protocol, network), runs in groups.items()
        ],
        "references": [
            {"protocol": reference_label(method), "network": network, "traces": [_trace(runs[0], points, linear)]}
            for (method, network), runs in references.items()
        ],
        "shared": {"costs": WORK, "but": OF_NETWORKS},
    }


def _offered(trace: Trace) -> list[str]:
    """Without a gap, the objective takes its place."""
    extra = () if has_reference(trace) else ("objective",)
    return [name for name in measures_in(trace) if name not in METRICS or METRICS[name].in_report or name in extra]


def _key(name: str) -> str:
    """A user's name could be any that JavaScript's objects have of their own."""
    return name if name in METRICS else f"own:{name}"


def _trace(run: Run, points: int, linear: list[str]) -> dict[str, Any]:
    trace = columns_of(run, "trace")
    kept = _thinned(len(trace["time"]), points)
    columns = {name: _rounded(trace[name][kept], 6) for name in _COSTS}
    columns["signals"] = _rounded((trace["messages"] + trace["notices"])[kept], 6) if trace["notices"][-1] else []
    for name in _offered(trace):
        values, digits = (trace[name], 6) if name in linear else (floored(name, trace[name]), 4)
        columns[_key(name)] = _rounded(values[kept], digits)
    return columns


def _thinned(count: int, points: int) -> np.ndarray:
    """The ends, and a row from each stretch between them. Even steps could keep time with a curve that swings."""
    if count <= points:
        return np.arange(count)
    places = (np.arange(points - 2) + np.random.default_rng(0).random(points - 2)) * count / (points - 2)
    return np.union1d(places.astype(int), [0, count - 1])


def _replays(groups: Groups, omissions: list[str]) -> dict[str, Any]:
    graphs: dict[str, Any] = {}
    chosen: dict[tuple[str, str], Run] = {}
    for (protocol, network), (run, *_) in groups.items():
        agents, links = len(run.x), len(columns_of(run, "links")["source"])
        room = _LINKS - sum(len(graph["source"]) for graph in graphs.values())
        if network not in graphs and (agents > _AGENTS or links > room):
            omissions.append(
                f"The graph and the replay of {network} are left out: it has {agents:,} agents and {links:,} links, "
                f"and a page draws up to {_AGENTS:,} agents per graph and {_LINKS:,} links in all."
            )
        elif len(chosen) == _REPLAYS:
            omissions.append(f"Only the first {_REPLAYS} pairs of a protocol and a network can be replayed.")
        else:
            chosen[protocol, network] = run
            if network not in graphs:
                graphs[network] = _graph(run)
    most = _EVENTS // max(1, len(chosen))
    replays = []
    for (protocol, network), run in chosen.items():
        if len(columns_of(run, "events")["time"]) > most:
            omissions.append(f"More events were recorded than fit: each replay stops after its first {most:,}.")
        history = read_history(run, most)
        if not history.steps:
            omissions.append(
                "There is no replay, because too few events were recorded, or none. To get one, run again with "
                f"record={DEFAULT_RECORD} in Python or --record {DEFAULT_RECORD} on the command line."
            )
            continue
        about = {"protocol": protocol, "network": network, "seed": run.config["seed"], "dimension": run.x.shape[1]}
        about |= {"attackers": np.flatnonzero(~run.honest), "notices": columns_of(run, "trace")["notices"][-1]}
        replays.append(about | {"duration": columns_of(run, "trace")["time"][-1]} | _history(history))
    return {"graphs": list(graphs.items()), "replays": replays}


def _graph(run: Run) -> dict[str, Any]:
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


def _history(history: History) -> dict[str, Any]:
    """Steps and messages as rows, in the order of the fields that history.js names."""
    steps = [
        [*_rounded([s.time], 8), s.kind, s.agent, s.peer, s.stamp]
        + ([*_rounded([s.end], 8), *_rounded([s.error, s.x0, s.x1], 4)] if s.kind in MOVES else [])
        for s in history.steps
    ]
    messages = [
        [m.source, m.target, m.stamp, m.kind, *_rounded([m.written, m.departs, m.arrives], 8), m.sent, m.fate]
        + ([] if m.settled == NEVER else [m.settled])
        for m in history.messages
    ]
    return {
        "start": [_rounded(row, 4) for row in history.start],
        "steps": steps,
        "messages": messages,
        "complete": history.complete,
        "end": _rounded([history.end], 8)[0],
        "decades": history.decades(),
    }


def _rounded(values: Iterable[float], digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]
