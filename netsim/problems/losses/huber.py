"""Robust regression."""

from netsim.problems.loss import Loss


class Huber(Loss):
    """Huber's loss."""
