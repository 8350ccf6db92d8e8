"""Reading and checking the metrics that a user asks for."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from netsim.errors import InputError, one_of
from netsim.problems.problem import Problem
from netsim.results.columns import BUILT_IN, NEED_REFERENCE
from netsim.results.metrics import METRICS
from netsim.results.snapshot import Snapshot
from netsim.results.yardstick import yardstick_for

Requests = dict[str, Callable[[Any], Any] | None]  # None stands for a built-in metric
Metrics = Mapping[str, Callable[[Any], Any] | None] | Iterable[Any] | None

# A summary, or a study's table, has these beside the trace's columns.
_TAKEN = (
    *("status", "reason", "protocol", "problem", "network", "seed", "agents", "edges", "engine", "wall_seconds"),
    *("resolution", "optimum", "optimum_residual", "sent", "resent", "acks", "duplicated"),
    *("format", "version", "config", "tol", "warnings", "key", "outcome", "runs"),
)
_FORMS = 'Give metrics={"name": function}, or a list such as ["gradient_norm", {"name": function}].'


def requested(metrics: Metrics, tol: Any = None) -> Requests:
    """The metrics by name, with the built-in ones that `tol` names. The result is itself a valid `metrics`."""
    found: Requests = {}
    for name, function in _entries(metrics):
        if function is None:
            one_of("built-in metric", name, METRICS)
        else:
            _check_own(name, function)
        if found.setdefault(name, function) is not function:
            raise InputError(f"Two metrics are called {name!r}. Rename one.")
    for name in tol if isinstance(tol, Mapping) else ():
        if name in BUILT_IN and name not in METRICS:
            raise InputError(
                f"tol names {name!r}, which is a count and not a measure. To limit the work, give a budget: "
                "gradients, time, messages, rounds or epochs."
            )
        found.setdefault(one_of("measure in tol:", name, dict.fromkeys([*METRICS, *found])), None)
    return found


def check_against(problem: Problem, requests: Requests, tol: Any = None) -> None:
    """Refuse a built-in metric that this problem does not have, and a bound on one that would be NaN."""
    built_in = [name for name, function in requests.items() if function is None and not METRICS[name].on_request]
    for name in tol if isinstance(tol, Mapping) else ():
        if name in NEED_REFERENCE and problem.reference is None:
            raise InputError(
                f"tol names {name!r}, which is measured from an optimum. This problem has none, since it is not "
                'convex. Bound "gradient_norm" or "objective", or give the problem its optimum.'
            )
    if not built_in:
        return
    x = np.broadcast_to(problem.start, (problem.agents, problem.dimension))
    with np.errstate(all="ignore"):
        snapshot = Snapshot(problem, yardstick_for(problem, x, np.ones(len(x), bool)), x)
        for name in built_in:
            if METRICS[name].measure(snapshot) is None:
                remedy = "Give a classifier held-out data with test=" if name == "accuracy" else "Leave it out"
                raise InputError(f"This problem has no {name!r} to measure. {remedy}.")


def _entries(metrics: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(metrics, str):
        yield metrics, None
    elif isinstance(metrics, Mapping):
        yield from ((name, None if isinstance(f, str) and f == name else f) for name, f in metrics.items())
    elif callable(metrics):
        if not getattr(metrics, "__name__", "").isidentifier():
            raise InputError(f"The metric {metrics!r:.60} has no name. {_FORMS}")
        yield metrics.__name__, metrics
    elif isinstance(metrics, Iterable):
        # The order of a set differs between processes.
        for entry in sorted(metrics, key=str) if isinstance(metrics, set | frozenset) else metrics:
            yield from _entries(entry)
    elif metrics is not None:
        raise InputError(f"{metrics!r:.60} is not a metric. {_FORMS}")


def _check_own(name: Any, function: Any) -> None:
    if not isinstance(name, str) or not name or not name.isprintable() or name != name.strip() or len(name) > 200:
        raise InputError(f"A metric's name must be a short line of text, with no space at its ends, not {name!r:.60}.")
    if name in BUILT_IN or name in _TAKEN:
        raise InputError(f"A metric cannot be called {name!r}, which is one of the lab's own columns. Rename it.")
    try:
        inspect.signature(function).bind(None)
    except ValueError:  # some functions that are written in C have no signature
        pass
    except TypeError:
        raise InputError(
            f"The metric {name!r} must be a function of one snapshot, such as lambda s: s.x[0, 0], "
            f"not {function!r:.60}."
        ) from None
