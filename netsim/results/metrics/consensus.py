"""The mean squared distance of the estimates from their mean, in the unit that the yardstick gives it."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.spread / s.yardstick.spread_unit


METRIC = Metric("consensus error", measure, place=2, headline=True)
