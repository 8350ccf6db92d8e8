"""Least squares."""

from typing import Unpack

import numpy as np

from netsim.arrays import Floats, Matrix
from netsim.data.holdings import Data
from netsim.problems.linear import Options, linear_model
from netsim.problems.loss import Loss
from netsim.problems.problem import Problem
from netsim.problems.scales import Scales, of_targets


def least_squares(data: Data, agents: int, **options: Unpack[Options]) -> Problem:
    """Least squares: mean (a·x - y)²/2 + (l2/2)|x|² + l1|x|₁. It takes the options of `logistic`."""
    return linear_model(Squared(), data, agents, **options)


class Squared(Loss):
    name = "least-squares"
    curvature = 1.0
    flatness = 1.0
    classifies = False

    @staticmethod
    def value(z: Floats, y: Floats) -> Floats:
        return np.square(z - y) / 2

    @staticmethod
    def derivative(z: Floats, y: Floats) -> Floats:
        return z - y

    def hessian_times(self, z: Floats, y: Floats, direction: Floats) -> Floats:
        return direction

    def own_scales(self, A: Matrix, y: Floats, x_star: Floats, f_star: float) -> Scales:
        return of_targets(A, y, x_star, f_star)
