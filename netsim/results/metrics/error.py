"""What a plain tolerance is held against."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.yardstick.error(s)


METRIC = Metric("error", measure, place=6.25, in_report=False)
