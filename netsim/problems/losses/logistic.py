"""Logistic regression."""

from typing import Unpack

import numpy as np
from scipy import special

from netsim.arrays import Floats
from netsim.data.holdings import Data
from netsim.problems.linear import Options, linear_model
from netsim.problems.loss import Loss
from netsim.problems.problem import Problem

_MANY = 1000  # rows, from which NumPy's vectorized exp repays the cost of silencing it
_VERY_MANY = 3000  # and from which fewer logarithms repay more calls


def logistic(data: Data, agents: int, **options: Unpack[Options]) -> Problem:
    """Logistic regression: mean log(1 + exp(-y a·x)) + (l2/2)|x|² + l1|x|₁, the larger label being +1.

    Args:
        data: What `load_data` returns, or a `Dataset`; or a list with one for each agent, and None for an agent
            with no data.
        agents: How many agents share the rows.

    Keyword Args:
        l2 (float): Default 0.
        l1 (float | list): Default 0. A list gives each agent's own weight, and F has their sum.
        partition (str | list): "iid" (shuffled, the default), "contiguous", "sorted" (by label) or "dirichlet:0.3";
            "iid:3/2/1" for unequal shares; "site:COLUMN"; or one label for each row, of which agent n gets the nth
            in sorted order.
        constraint (Term | list): A set in which x must lie, such as a `Box` or a `Ball`; or each agent's own.
        penalty (Penalty | Term | list): A smooth penalty, a proximal one, or each agent's own proximal one.
        intercept (bool): Add a last coordinate, a constant that the penalties leave alone.
        start (array): Where the agents start: one vector, or one row for each. By default zero.
        convex (bool): Whether F is convex, so that a reference optimum is sought. By default, whether the loss and
            the penalty are.
        batch (int): Estimate each gradient from this many rows, drawn with replacement. An agent with no
            more rows than that uses them all.
        test (Dataset): Held-out rows, on which the trace reports `accuracy`.
        seed (int): Seeds the partition. Default 0.

    Examples:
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
        values = np.copysign(margin, -1.0)
        np.log1p(np.exp(values, out=values), out=values)
        values -= np.minimum(margin, 0, out=margin)
        return values

    def total(self, z: Floats, y: Floats) -> float:
        """With one logarithm for every 16 rows, since they would be most of the cost of recording a run."""
        if len(z) < _VERY_MANY or type(self) is not Logistic:
            return super().total(z, y)
        odds = np.zeros(len(z) + -len(z) % 16)
        margin = np.multiply(y, z, out=odds[: len(z)])
        with np.errstate(over="ignore", invalid="ignore"):
            np.exp(np.negative(margin, out=margin), out=margin)
            for _ in range(4):  # log1p(a) + log1p(b) = log1p(a + b + ab), in which nothing cancels
                a, b = odds.reshape(2, -1)
                odds = a * b + a + b
        total = float(np.log1p(odds).sum())
        return total if np.isfinite(total) else super().total(z, y)

    @staticmethod
    def derivative(z: Floats, y: Floats) -> Floats:
        if len(z) > _MANY:
            with np.errstate(over="ignore"):
                return y / (-1 - np.exp(y * z))
        flipped = -y
        return flipped * special.expit(flipped * z)

    def hessian_times(self, z: Floats, y: Floats, direction: Floats) -> Floats:
        odds = np.exp(-np.abs(z))
        return odds / (1 + odds) ** 2 * direction
