"""F at the first agent's estimate."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.agent_objective


METRIC = Metric("objective at one agent", measure, logarithmic=False, place=None, in_report=False)
