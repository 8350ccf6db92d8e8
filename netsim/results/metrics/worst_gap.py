"""The largest relative gap at any agent's own estimate. It costs a pass over all the data for each agent."""

import math

import numpy as np

from netsim.results.metrics.metric import Metric, Snapshot

_AT_ONCE = 16  # points, each of which needs a prediction for every row


def measure(s: Snapshot) -> float:
    if s.reference is None or not s.finite:
        return math.nan
    blocks = (s.problem.objectives(*s.x[first : first + _AT_ONCE]) for first in range(0, len(s.x), _AT_ONCE))
    return s.gap(float(np.max([np.max(values) for values in blocks])))


METRIC = Metric("worst agent's relative gap", measure, on_request=True, place=None, headline=True)
