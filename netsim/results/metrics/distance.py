"""The mean squared distance of the estimates from x*, relative to its squared norm."""

import numpy as np

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return (s.spread + float(np.square(s.mean - s.problem.optimum.x).sum())) / s.yardstick.square_unit


METRIC = Metric("squared distance to the optimum", measure, place=3)
