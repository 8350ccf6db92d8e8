"""Medians and intervals over seeds, in which a run that fell short counts as worse than any that did not."""

import functools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, one_of
from netsim.results.columns import has_reference
from netsim.results.metrics import METRICS
from netsim.results.run import Run, columns_of

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("converged", "budget", "diverged", "stalled", "failed", "missing")
COSTS = ("gradients", "messages", "floats_sent", "bytes_sent", "time", "rounds", "epochs", "turns", "rows", "proxes")

_CONFIDENCE = 0.9


def summarize(table: "pd.DataFrame", value: str = "gradients", by: str | Sequence[str] | None = None) -> "pd.DataFrame":
    """Reduce a sweep's table to one row per setting, with the median of a column over seeds.

    No run is dropped. A cost, such as gradients or time, is infinite for a run that did not reach its
    tolerance, and any value is the worst possible for a run that diverged or failed.

    Args:
        table: What `sweep` returns, or some of its rows.
        value: The column to summarize.
        by: The columns that tell settings apart. By default all those before `seed`.

    Returns:
        The `by` columns; `median`; `low` and `high`, an interval for the median that assumes no
        distribution and, for a cost, allows for each run's `resolution`; its `confidence`, at least 0.9 from
        five seeds on; the number of `runs`; and how many ended with each status.

    Examples:
        >>> import graphs, netsim, protocols
        >>> from netsim.studies import summarize
        >>> network = netsim.Network(graphs.path(3))
        >>> table = netsim.sweep(protocols.DAPD(), netsim.averaging([1, 2, 6]), network, tol=1e-8, gradients=9)
        >>> summarize(table)[["median", "runs", "converged", "budget"]].values.tolist()
        [[inf, 5.0, 0.0, 5.0]]
    """
    import pandas as pd

    names = settings_of(table)
    if by is not None:
        names = [one_of("column", name, table.columns) for name in ([by] if isinstance(by, str) else by)]
    one_of("numeric column", value, table.select_dtypes("number").columns)
    rows = []
    statuses, (values, counted) = table["status"].to_numpy(), _values(table, value)
    # A run crossed its tolerance somewhere between its last two measurements.
    is_sampled = value in COSTS and "resolution" in table
    least = values * (1 - table["resolution"].fillna(0).to_numpy(float)) if is_sampled else values
    both = np.column_stack([least, values])
    settings = table[list(dict.fromkeys(names))].reset_index(drop=True)  # pandas is slow to cut up the other columns
    for labels, setting in settings.groupby(names, sort=False, dropna=False) if names else [((), settings)]:
        group = setting.index.to_numpy()
        runs, ended = group[counted[group]], Counter(statuses[group].tolist())
        (low, _), (_, median), (_, high) = spread(both[runs]) if len(runs) else np.full((3, 2), math.nan)
        interval = {"median": median, "low": low, "high": high, "confidence": interval_of(len(runs))[1]}
        counts = {status: ended[status] for status in STATUSES}
        rows.append(dict(zip(names, labels, strict=True)) | interval | {"runs": len(group)} | counts)
    return pd.DataFrame(rows)


def settings_of(table: Any) -> list[str]:
    """The columns that say what was run."""
    columns = list(getattr(table, "columns", ()))
    if not {"seed", "status", "tol"} <= set(columns) or not len(table):
        raise InputError("Expected the table that netsim.sweep returns, with all its columns and at least one row.")
    return columns[: columns.index("seed")]


def goes_by_gap(run: Run) -> bool:
    """Whether its `error` is measured from an optimum. If the cost is not convex it is not, even if one was given."""
    return has_reference(columns_of(run, "trace")) and run.config["problem"].get("convex", True)


def settled(run: Run) -> dict[str, float]:
    """Each column's last value or, since that is a matter of luck if the costs move, its mean over the second half."""
    trace = columns_of(run, "trace")
    late = trace["time"] >= trace["time"][-1] / 2 if run.config["problem"].get("moving") else slice(-1, None)
    with np.errstate(all="ignore"):
        return {name: float(np.mean(column[late])) for name, column in trace.items()}


def own_metrics(table: "pd.DataFrame") -> list[str]:
    """The user's metrics, which a study puts between the built-in ones and the count of delivered messages."""
    columns = list(table.columns)
    between = columns[columns.index("status") + 1 : columns.index("delivered")] if "delivered" in columns else []
    return [name for name in between if name not in (*COSTS, *METRICS)]


def cost_under(budgets: Mapping[str, float]) -> str:
    """What a comparison's pilots save: the budget's own unit, since those that fall short are level in that."""
    return next((name for name in ("gradients", "time", "messages") if name in budgets), "gradients")


def _values(runs: "pd.DataFrame", name: str) -> tuple[Floats, np.ndarray]:
    """What each run counts as, and whether it counts at all."""
    values = runs[name].to_numpy(float, na_value=math.nan)
    short, is_there = runs["status"].isin(["diverged", "failed"]), (runs["status"] != "missing").to_numpy(bool)
    if name in COSTS and name not in runs.columns[: runs.columns.get_loc("seed")]:  # an axis may be called "rounds"
        short |= (runs["status"] != "converged") & runs["tol"].notna()
    elif name not in METRICS and name not in own_metrics(runs):
        return values, is_there & ~np.isnan(values)
    return np.where(short, worst(name), values), is_there


def worst(column: str) -> float:
    """What a run that fell short counts as."""
    return METRICS[column].worst if column in METRICS else math.inf


def spread(values: Floats) -> tuple[Any, Any, Any]:
    """The interval's low end, the median and its high end, along the first axis."""
    ordered, count = np.sort(values, axis=0), len(values)
    rank = interval_of(count)[0]
    return ordered[rank], (ordered[(count - 1) // 2] + ordered[count // 2]) / 2, ordered[-1 - rank]


@functools.cache
def interval_of(count: int) -> tuple[int, float]:
    """How many values to leave out at each end, and the chance that the rest enclose the true median."""
    from scipy.special import bdtr

    if not count:
        return 0, math.nan
    chances = 1 - 2 * bdtr(np.arange((count + 1) // 2), count, 0.5)
    rank = max(int((chances >= _CONFIDENCE).sum()) - 1, 0)
    return rank, max(float(chances[rank]), 0.0)
