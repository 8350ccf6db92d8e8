"""Multinomial logistic regression."""

from typing import Unpack

import numpy as np
from scipy import special

from netsim.arrays import Floats, Ints
from netsim.data.holdings import Data
from netsim.errors import InputError
from netsim.problems.linear import Options, linear_model
from netsim.problems.loss import Loss
from netsim.problems.problem import Problem


def softmax(data: Data, agents: int, **options: Unpack[Options]) -> Problem:
    """Multinomial logistic regression. It takes the options of `logistic`.

    x is a features-by-classes matrix, flattened row by row, with the classes in sorted order.
    """
    return linear_model(Softmax(), data, agents, **options)


class Softmax(Loss):
    """y holds class numbers."""

    name = "softmax"
    curvature = 0.5
    classifies = per_class = True
    kernel = "netsim.problems.kernels.losses:Softmax"

    @staticmethod
    def value(z: Floats, y: Floats) -> Floats:
        return special.logsumexp(z, axis=1) - z[np.arange(len(y)), y.astype(int)]

    @staticmethod
    def derivative(z: Floats, y: Floats) -> Floats:
        chances = special.softmax(z, axis=1)
        chances[np.arange(len(y)), y.astype(int)] -= 1
        return chances

    def hessian_times(self, z: Floats, y: Floats, direction: Floats) -> Floats:
        chances = special.softmax(z, axis=1)
        return chances * (direction - (chances * direction).sum(axis=1, keepdims=True))

    def hessian_roots(self, z: Floats, classes: Ints) -> Floats:
        chances = special.softmax(z, axis=1)[:, None, :]
        return np.sqrt(chances.swapaxes(1, 2)) * ((np.arange(z.shape[1])[:, None] == classes) - chances[..., classes])

    def encode(self, labels: np.ndarray, classes: np.ndarray) -> Floats:
        if len(classes) < 2 or (classes.dtype.kind == "f" and (classes % 1).any()):
            raise InputError("Softmax needs two or more classes as labels. For real targets use least squares.")
        return np.searchsorted(classes, labels).astype(float)

    def correct(self, z: Floats, y: Floats) -> np.ndarray:
        return z.argmax(axis=1) == y
