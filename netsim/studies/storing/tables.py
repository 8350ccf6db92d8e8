"""The tidy table of a study: one row for each run."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from netsim.errors import warn
from netsim.results.columns import has_reference
from netsim.results.metrics import TABULATED
from netsim.results.run import Run, columns_of
from netsim.results.summaries import COSTS, STATUSES, settled
from netsim.studies.storing.outcome import Outcome
from netsim.views.comparison import goal

if TYPE_CHECKING:
    import pandas as pd

_COUNTS = ("delivered", "dropped", "stale", "resent", "notices", "agents", "edges")
_NUMBERS = (*COSTS, *TABULATED, *_COUNTS, "tol", "resolution", "wall_seconds")
COLUMNS = ("status", *_NUMBERS, "engine", "reason", "warnings", "key")
# The columns of a sweep's table and of its summary, and those that a comparison's table adds.
TAKEN = {"protocol", "problem", "network", "seed", *COLUMNS, *STATUSES, "median", "low", "high", "confidence", "runs"}
TRACKING = ("mean_gap", "mean_distance")  # only where the costs move
OF_COMPARISONS = ("step", "tuned", "setting", "pilots", "pilot_gradients", "pilot_messages")


def results_of(outcome: Outcome | None) -> dict[str, Any]:
    """The columns that a run fills in."""
    if outcome is None:
        return {"status": "missing", "reason": "The study was stopped before this run had finished."}
    notes = {"warnings": " ".join(outcome.warnings)}
    if outcome.run is None:
        return {"status": "failed", "reason": outcome.error, **notes}
    facts, tol = outcome.run.summary(), outcome.run.config["limits"]["tol"]
    facts |= facts["messages"] | {
        "messages": facts["messages"]["sent"],
        "tol": goal(tol) if isinstance(tol, Mapping) else tol,
    }
    asked = ["gradient_norm", *outcome.run.config.get("metrics", ())]
    own = {name: math.nan if facts[name] is None else facts[name] for name in asked if name in facts}
    return {name: facts[name] for name in COLUMNS if facts.get(name) is not None} | _tracking(outcome.run) | own | notes


def _tracking(run: Run) -> dict[str, float]:
    if not (run.config["problem"].get("moving") and has_reference(columns_of(run, "trace"))):
        return {}
    means = settled(run)
    return {name: means[name.removeprefix("mean_")] for name in TRACKING}


def tabulate(rows: Iterable[tuple[Mapping[str, Any], str, Mapping[str, Any]]]) -> "pd.DataFrame":
    """From each run's labels, key and results. Metrics that were asked for follow the usual ones."""
    import pandas as pd

    rows = list(rows)
    own = {name: math.nan for *_, results in rows for name in results if name not in COLUMNS}
    blank: dict[str, Any] = {name: math.nan if name in _NUMBERS else "" for name in COLUMNS}
    blank = dict.fromkeys(("status", *COSTS, *TABULATED)) | own | blank
    return pd.DataFrame([{**labels, **blank, **results, **labels, "key": key} for labels, key, results in rows])


def warn_of_gaps(table: "pd.DataFrame", saved: bool) -> None:
    failed, missing = (table[table["status"] == status] for status in ("failed", "missing"))
    if len(failed):
        first = failed.iloc[0]
        where = ", ".join(f"{name} {first[name]}" for name in table.columns[: table.columns.get_loc("seed") + 1])
        warn(f"{len(failed):,} of {len(table):,} runs failed. The first ({where}): {first['reason']}")
    if len(missing):
        remedy = "Run it again to do the rest." if saved else "Give `out` to be able to go on from where it stops."
        warn(f"The study was interrupted, and {len(missing):,} of {len(table):,} runs are missing. {remedy}")
