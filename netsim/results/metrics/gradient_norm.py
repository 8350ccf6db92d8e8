"""The norm of the gradient of F at the mean estimate or, if there is a g, of the proximal-gradient mapping."""

from netsim.results.metrics.metric import Metric, Snapshot


def measure(s: Snapshot) -> float:
    return s.gradient_norm


METRIC = Metric("gradient norm", measure, on_request=True, place=None, headline=True)
