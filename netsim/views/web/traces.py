"""The curves as the scripts read them, cut to a size that is quick to open."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from netsim.results.columns import Trace, default_measure, has_reference, measures_in
from netsim.results.metrics import METRICS
from netsim.results.run import Run, columns_of
from netsim.views import style
from netsim.views.curves import OF_NETWORKS, WORK, floored, is_logarithmic, reference_label

Groups = Mapping[tuple[str, str], Sequence[Run]]  # by protocol and network, one run per seed

_COSTS = ("time", "gradients", "messages", "bytes_sent", "rounds", "epochs")
_NUMBERS, _CURVES = 100_000, 200  # in the whole page


def curves_data(groups: Groups, references: Groups, omissions: list[str]) -> dict[str, Any]:
    """`omissions` gets a sentence for each thing that is left out."""
    seeds = max(1, _CURVES // len(groups))
    if any(len(runs) > seeds for runs in groups.values()):
        omissions.append(f"The curves show only the first {seeds} seeds. The table covers them all.")
    shown = [run for runs in groups.values() for run in runs[:seeds]]
    traces = [columns_of(run, "trace") for run in shown]
    names = list(dict.fromkeys(name for trace in traces for name in _offered(trace)))
    linear = [name for name in names if not is_logarithmic(name, *(trace[name] for trace in traces if name in trace))]
    points = max(20, _NUMBERS // max(len(names) + len(_COSTS), 10) // len(traces))
    return {
        "colours": style.COLOURS,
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
    columns: dict[str, Any] = {name: rounded(trace[name][kept], 6) for name in _COSTS}
    columns["signals"] = rounded((trace["messages"] + trace["notices"])[kept], 6) if trace["notices"][-1] else []
    for name in _offered(trace):
        values, digits = (trace[name], 6) if name in linear else (floored(name, trace[name]), 4)
        columns[_key(name)] = [value if math.isfinite(value) else None for value in rounded(values[kept], digits)]
    return columns


def _thinned(count: int, points: int) -> np.ndarray:
    """The ends, and a row from each stretch between them. Even steps could keep time with a curve that swings."""
    if count <= points:
        return np.arange(count)
    places = (np.arange(points - 2) + np.random.default_rng(0).random(points - 2)) * count / (points - 2)
    return np.union1d(places.astype(int), [0, count - 1])


def rounded(values: Iterable[float], digits: int) -> list[float]:
    numbers = tuple(values.tolist() if isinstance(values, np.ndarray) else values)
    return list(map(float, (f"%.{digits}g " * len(numbers) % numbers).split()))
