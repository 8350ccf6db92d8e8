"""The built-in metrics. To add one, write a file that defines `METRIC`, and list it here under the file's name."""

from importlib import import_module

from netsim.results.metrics.metric import Metric

# In the order of the trace's columns.
_NAMES = (
    "objective",
    "gap",
    "agent_objective",
    "agent_gap",
    "worst_gap",
    "consensus",
    "distance",
    "gradient_norm",
    "accuracy",
    "violation",
    "error",
)

METRICS: dict[str, Metric] = {name: import_module(f"{__name__}.{name}").METRIC for name in _NAMES}

# Those that a study's table has, in the order of its columns.
TABULATED = tuple(sorted((n for n in METRICS if METRICS[n].place is not None), key=lambda n: METRICS[n].place or 0))
