"""F - F* at the mean of the estimates, relative to its value at the start."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.gap(s.objective)


METRIC = Metric("relative gap", measure, place=1, headline=True)
