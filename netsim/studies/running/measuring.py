"""Checking what a study is to measure, and when its runs are to stop, before any work."""

from collections.abc import Iterable
from typing import Any

from netsim.errors import InputError, one_of
from netsim.problems.problem import Problem
from netsim.results.metrics import METRICS
from netsim.results.requests import requested
from netsim.simulation.limits import DEFAULT_TOL, Limits, check_run, takes_plain_tol
from netsim.studies.storing import tables


def default_tol(tol: Any, problems: Iterable[Problem]) -> Any:
    """The default is dropped where it cannot be reached for good or cannot be measured."""
    return None if isinstance(tol, float) and tol == DEFAULT_TOL and not all(map(takes_plain_tol, problems)) else tol


def default_aim(aim: str | None, tol: Any, problems: Iterable[Problem]) -> str | None:
    """Without an optimum or a gradient norm, the `error` says nothing of progress."""
    blind = any(not (problem.convex or problem.cheap_gradient) for problem in problems)
    return "objective" if aim is None and blind and tol is None else aim


def checked_metrics(
    metrics: Any, limits: Limits, problems: Iterable[Problem], axes: Iterable[str] = (), aim: str | None = None
) -> dict[str, Any]:
    """The metrics by name, with those that the tolerance and the aim of tuning need."""
    if not isinstance(aim, str | None):
        raise InputError(f'aim must be the name of a metric, such as "accuracy", not {aim!r:.80}.')
    found = requested(metrics, limits.tol)
    taken = {*tables.TAKEN, *tables.OF_COMPARISONS, "share"}.difference(METRICS).union(axes)
    if clash := [name for name in found if name in taken]:
        raise InputError(f"The table already has a column {clash[0]!r}. Give that metric another name.")
    if aim is not None:
        found.setdefault(one_of("metric to aim at", aim, {**METRICS, **found}), None)
    for problem in {id(problem): problem for problem in problems}.values():
        check_run(problem, limits, found)
    return found
