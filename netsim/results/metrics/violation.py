"""How far the agents are from satisfying each other's private constraints."""

from netsim.results.metrics.metric import Metric

METRIC = Metric("worst violation", lambda s: None)
