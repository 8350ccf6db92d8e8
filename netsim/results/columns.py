"""Which columns a trace has. All of it is told from the trace alone, so it holds for a stored run too."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.results.metrics import METRICS

Trace = Mapping[str, np.ndarray]

# The columns of counts, and the world's names for them.
COUNTS = {
    "turns": "turns",
    "gradients": "gradients",
    "rows": "rows_read",
    "proxes": "proxes",
    "messages": "sent",
    "floats_sent": "floats_sent",
    "bytes_sent": "bytes_sent",
    "delivered": "delivered",
    "dropped": "dropped",
    "in_flight": "in_flight",
    "stale": "stale",
    "notices": "notices",
}
BUILT_IN = ("time", *COUNTS, "rounds", "epochs", *METRICS)
NEED_REFERENCE = ("gap", "agent_gap", "worst_gap", "distance")


def own_in(trace: Trace) -> list[str]:
    """The user's metrics."""
    return [name for name in trace if name not in BUILT_IN]


def has_reference(trace: Trace) -> bool:
    return not np.isnan(trace["gap"]).all()


def measures_in(trace: Trace) -> list[str]:
    """The built-in metrics that mean something for this run, and then the user's."""
    void: tuple[str, ...] = () if has_reference(trace) else NEED_REFERENCE
    void += ("error",) * bool(np.isnan(trace["error"]).all())
    return [name for name in METRICS if name in trace and name not in void] + own_in(trace)


def default_measure(trace: Trace) -> str:
    """What shows a run's progress, beside the consensus error."""
    return "gap" if has_reference(trace) else "gradient_norm" if "gradient_norm" in trace else "objective"


def with_axes(trace: Trace, agents: int, rows: int) -> dict[str, np.ndarray]:
    """Add the columns that are other counts in other units. `rows` is how many the agents hold in all."""
    counts = {name: trace[name] for name in ("time", *COUNTS)}
    return counts | {"rounds": trace["turns"] / agents, "epochs": trace["rows"] / max(rows, 1)} | dict(trace)


def up_to_date(trace: dict[str, Any]) -> dict[str, Any]:
    """A stored trace or row, with what earlier releases left out. The first had no `error` but the larger of two."""
    if "error" not in trace:
        trace = trace | {"error": np.maximum(trace["gap"], trace["consensus"])}
    return trace if "notices" in trace else trace | {"notices": 0 * trace["turns"]}
