"""The mean squared distance of the estimates from their mean, relative to the squared norm of x*."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.spread / s.yardstick.square_unit


METRIC = Metric("consensus error", measure, place=2, headline=True)
