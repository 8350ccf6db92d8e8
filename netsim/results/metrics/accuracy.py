"""The share of held-out rows that the mean of the estimates classifies rightly."""

import math

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float | None:
    accuracy = s.problem.accuracy(s.mean)
    return accuracy if accuracy is None or s.finite else math.nan


METRIC = Metric("held-out accuracy", measure, logarithmic=False, rises=True, worst=0.0, place=6, headline=True)
