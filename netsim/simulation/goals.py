"""A tolerance, as a bound on each of some columns of the trace."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from netsim.errors import InputError, number
from netsim.results.metrics import METRICS

Tol = float | dict[str, float] | None
Row = Mapping[str, Any]


def checked(tol: Any) -> Tol:
    """The names in a dict are checked with the metrics."""
    if not isinstance(tol, Mapping):
        return None if tol is None else number("tol", tol, 0)
    if not tol:
        raise InputError('tol is an empty dict. Name a measure, as in tol={"gap": 1e-6}, or leave tol out.')
    return {name: number(f"tol[{name!r}]", bound, *_range_of(name)) for name, bound in tol.items()}


def bounds_of(tol: Tol) -> dict[str, float]:
    return {} if tol is None else tol if isinstance(tol, dict) else {"error": tol}


def shortfall(tol: Tol, row: Row) -> float:
    """By what share of its bound the worst measure misses it: zero or less if all are met, and infinite for NaN."""
    shares = [_sign(name) * (_value(row, name) - bound) / (abs(bound) or 1.0) for name, bound in bounds_of(tol).items()]
    return math.inf if any(map(math.isnan, shares)) else max(shares, default=math.inf)


def in_words(bounds: Mapping[str, float]) -> str:
    parts = [f"{name!r} is at or {'below' if _sign(name) > 0 else 'above'} {b:g}" for name, b in bounds.items()]
    return f"The measure {', and '.join(parts)}."


def is_near(tol: Tol, rows: Sequence[Row]) -> bool:
    """Whether twice the steepest recent gain, and a little luck, would meet every bound."""
    for name, bound in bounds_of(tol).items():
        values = [_value(row, name) for row in rows[-4:]]
        steps = pairwise(values)
        if bound >= 0 and (name not in METRICS or METRICS[name].logarithmic):
            fall = min([1.0] + [later / earlier for earlier, later in steps if earlier > 0])
            near = bound > 0 and values[-1] * fall * fall <= 1.3 * bound
        else:
            sign = _sign(name)
            near = sign * (values[-1] - bound) <= 2 * max([0.0, *(abs(later - earlier) for earlier, later in steps)])
        if not near:
            return False
    return tol is not None


def progress(tol: Tol, first: Row, row: Row) -> float:
    """A guess at the share of the way that the slowest measure has come."""
    shares = []
    for name, bound in bounds_of(tol).items():
        ends = [_value(first, name), _value(row, name), bound]
        if name not in METRICS or METRICS[name].logarithmic:
            ends = list(map(math.log, ends)) if min(ends) > 0 else [math.nan] * 3
        way = _sign(name) * (ends[0] - ends[2])
        shares.append(1.0 if way <= 0 else _sign(name) * (ends[0] - ends[1]) / way)
    return min((share if share > 0 else 0.0 for share in shares), default=0.0)


def _value(row: Row, name: str) -> float:
    """A summary has None for NaN, and an early row may lack a metric."""
    value = row.get(name)
    return math.nan if value is None else float(value)


def _sign(name: str) -> int:
    return -1 if name in METRICS and METRICS[name].rises else 1


def _range_of(name: Any) -> tuple[float, float]:
    if name == "accuracy":
        return 0, 1
    return 0 if name in METRICS and METRICS[name].logarithmic else -math.inf, math.inf
