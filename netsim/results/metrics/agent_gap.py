"""The relative gap at the first agent's estimate."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return (s.agent_objective - s.problem.optimum.value) / s.yardstick.gap_unit


METRIC = Metric("relative gap at one agent", measure, place=5, in_report=False)
