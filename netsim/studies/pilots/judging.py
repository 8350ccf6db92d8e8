"""How well a pilot did, apart from what it cost."""

import math
from collections.abc import Sequence
from typing import Any

from netsim.results.metrics import METRICS
from netsim.results.run import columns_of
from netsim.results.summaries import goes_by_gap, settled
from netsim.simulation.goals import shortfall
from netsim.studies.storing.outcome import Outcome
from netsim.studies.storing.tables import results_of

Results = dict[str, Any]

VERDICTS = ("miss", "worse", "fall", "lags")
_NEARLY = 0.9
_FLOOR = 1e-14  # errors below this are rounding, and a setting must not win by them


def judged(outcome: Outcome, aim: str | None = None) -> Results:
    """Its row of the table, with its `miss`, of which less is better, and whether it ended `worse` than it began."""
    if not (run := outcome.run):
        return results_of(outcome)
    trace, problem, tol = columns_of(run, "trace"), run.config["problem"], run.config["limits"]["tol"]
    last, name = settled(run), aim or "error"
    miss = shortfall(tol, last) if isinstance(tol, dict) and not aim else _badness(name, last[name])
    verdicts = {"miss": math.inf if math.isnan(miss) else miss, "worse": last["error"] > max(1, trace["error"][0])}
    if not goes_by_gap(run):  # a gradient's norm may well rise on the way down
        fall = 0.0 if problem.get("moving") else float(trace["objective"][0] - last["objective"])
        verdicts |= {"worse": fall < 0} | ({} if aim or isinstance(tol, dict) else {"fall": fall})
    return results_of(outcome) | verdicts


def mark_laggards(rivals: Sequence[Results]) -> None:
    """A gradient is small on a plateau too, so a pilot must also lower the objective nearly as far as any rival."""
    sound = [run for run in rivals if "fall" in run and not broke(run)]
    best = max((run["fall"] for run in sound), default=0)
    for run in sound:
        run["lags"] = best > 0 and run["fall"] < _NEARLY * best


def _badness(name: str, value: float) -> float:
    """On a scale on which the values of several seeds can be added."""
    if name in METRICS and METRICS[name].logarithmic:
        return math.log(max(value, _FLOOR))
    return -value if name in METRICS and METRICS[name].rises else value


def broke(run: Results) -> bool:
    return run["status"] in ("diverged", "failed")
