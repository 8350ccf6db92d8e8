"""The mean squared distance of the estimates from x*, relative to its squared norm."""

import math

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return math.nan if s.reference is None else s.square_from(s.reference.x) / s.yardstick.square_unit


METRIC = Metric("squared distance to the optimum", measure, place=3)
