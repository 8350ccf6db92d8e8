"""The tidy table of a study: one row for each run."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from netsim.errors import warn
from netsim.results.metrics import TABULATED
from netsim.results.summaries import COSTS
from netsim.studies.storing.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

_COUNTS = ("delivered", "dropped", "stale", "resent", "agents", "edges")
_NUMBERS = (*COSTS, *TABULATED, *_COUNTS, "tol", "resolution", "wall_seconds")
COLUMNS = ("status", *_NUMBERS, "engine", "reason", "warnings", "key")


def results_of(outcome: Outcome | None) -> dict[str, Any]:
    """The columns that a run fills in."""
    if outcome is None:
        return {"status": "missing", "reason": "The study was stopped before this run had finished."}
    notes = {"warnings": " ".join(outcome.warnings)}
    if outcome.run is None:
        return {"status": "failed", "reason": outcome.error, **notes}
    facts = outcome.run.summary()
    facts |= facts["messages"] | {"messages": facts["messages"]["sent"], "tol": outcome.run.config["limits"]["tol"]}
    return {name: facts[name] for name in COLUMNS if facts.get(name) is not None} | notes


def tabulate(rows: Iterable[tuple[Mapping[str, Any], str, Mapping[str, Any]]]) -> "pd.DataFrame":
    """From each run's labels, key and results."""
    import pandas as pd

    blank = {name: math.nan if name in _NUMBERS else "" for name in COLUMNS}
    return pd.DataFrame([{**labels, **blank, **labels, **results, "key": key} for labels, key, results in rows])


def warn_of_gaps(table: "pd.DataFrame", saved: bool) -> None:
    failed, missing = (table[table["status"] == status] for status in ("failed", "missing"))
    if len(failed):
        first = failed.iloc[0]
        where = ", ".join(f"{name} {first[name]}" for name in table.columns[: table.columns.get_loc("seed") + 1])
        warn(f"{len(failed):,} of {len(table):,} runs failed. The first ({where}): {first['reason']}")
    if len(missing):
        remedy = "Run it again to do the rest." if saved else "Give `out` to be able to go on from where it stops."
        warn(f"The study was interrupted, and {len(missing):,} of {len(table):,} runs are missing. {remedy}")
