"""Regression on counts."""

from netsim.problems.loss import Loss


class PoissonLoss(Loss):
    """The Poisson loss."""
