"""F at the mean of the estimates."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.objective


METRIC = Metric("objective", measure, logarithmic=False, place=4, in_report=False)
