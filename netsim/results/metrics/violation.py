"""The largest distance of any agent's estimate from any agent's set, where the agents have constraints of their own."""

from typing import Any

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float | None:
    term: Any = s.problem.term
    return term.violation(s.x) if term.private and term.constrains else None


METRIC = Metric("worst violation", measure, place=6.5, headline=True)
