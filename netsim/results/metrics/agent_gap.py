"""The relative gap at the first agent's estimate."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.gap(s.agent_objective)


METRIC = Metric("relative gap at one agent", measure, place=5, in_report=False)
