"""Logistic regression."""

from typing import Unpack

import numpy as np
from scipy import special

from netsim.arrays import Floats
from netsim.data.dataset import Dataset
from netsim.errors import InputError
from netsim.problems.linear import Options, linear_model
from netsim.problems.loss import Loss
from netsim.problems.problem import Problem


def logistic(data: Dataset, agents: int, **options: Unpack[Options]) -> Problem:
    """Logistic regression: mean log(1 + exp(-y a·x)) + (l2/2)|x|² + l1|x|₁, the larger label being +1.

    Args:
        data: What `load_data` returns, or a `Dataset`.
        agents: How many agents share the rows.

    Keyword Args:
        l2 (float): Default 0.
        l1 (float): Default 0.
        partition (str): "iid" (shuffled, the default), "contiguous", "sorted" (by label) or "dirichlet:0.3".
        constraint (Box | Ball): A set in which x must lie.
        intercept (bool): Add a last coordinate, a constant that l1 and l2 leave alone.
        batch (int): Estimate each gradient from this many rows, drawn with replacement. An agent with no
            more rows than that uses them all.
        test (Dataset): Held-out rows, on which the trace reports `accuracy`.
        seed (int): Seeds the partition. Default 0.

    Example:
        >>> import netsim
        >>> data = netsim.load_data("breast_cancer", standardize=True)
        >>> round(netsim.logistic(data, agents=10, l2=1e-2).optimum.value, 6)
        0.102417
    """
    return linear_model(Logistic(), data, agents, **options)


class Logistic(Loss):
    name = "logistic"
    curvature = 0.25
    classifies = True
    kernel = "netsim.problems.kernels.losses:Logistic"

    @staticmethod
    def value(z: Floats, y: Floats) -> Floats:
        margin = y * z
        values = np.log1p(np.exp(-np.abs(margin)))
        values -= np.minimum(margin, 0, out=margin)
        return values

    @staticmethod
    def derivative(z: Floats, y: Floats) -> Floats:
        flipped = -y
        return flipped * special.expit(flipped * z)

    def hessian_times(self, z: Floats, y: Floats, direction: Floats) -> Floats:
        return special.expit(z) * special.expit(-z) * direction

    def encode(self, labels: np.ndarray, classes: np.ndarray) -> Floats:
        return signs(labels, classes)

    def correct(self, z: Floats, y: Floats) -> np.ndarray:
        return (z > 0) == (y > 0)


def signs(labels: np.ndarray, classes: np.ndarray) -> Floats:
    """+1 for the larger of two classes and -1 for the other."""
    if len(classes) != 2:
        listed = ", ".join(map(str, classes[:5])) + (", ..." if len(classes) > 5 else "")
        remedy = (
            "Use data with both classes."
            if len(classes) < 2
            else "Set one class against the rest with positive= (--positive), or use the softmax cost; "
            "for real targets use least squares."
        )
        raise InputError(f"A binary loss needs two classes, but the labels have {len(classes)}: {listed}. {remedy}")
    return np.where(labels == classes[1], 1.0, -1.0)
