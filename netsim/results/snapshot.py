"""What the built-in metrics look at."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.problems.problem import Problem


class Snapshot:
    """A run at one sample. What several metrics need is worked out here, once.

    Attributes:
        problem: That of the moment.
        reference: Its optimum, or None.
        yardstick: The run's `Yardstick`.
        x: The estimates of the honest agents that have not left for good, one row each. They must not be changed.
        mean: Their mean.
        spread: Their mean squared distance from it.
        finite: Whether they are all finite. If not, the objectives are NaN.
        objective: F at the mean.
        agent_objective: F at the first estimate.
    """

    def __init__(self, problem: Problem, yardstick: Any, x: Floats) -> None:
        self.problem, self.reference, self.yardstick, self.x = problem, problem.reference, yardstick, x
        self.mean = np.add.reduce(x) / len(x)  # as x.mean(axis=0), in half the time
        self.spread = mean_square_from(x, self.mean)
        self.finite = math.isfinite(self.spread)
        # One pass over the data gives both.
        self.objective, self.agent_objective = problem.objectives(self.mean, x[0]) if self.finite else (math.nan,) * 2

    def gap(self, objective: float) -> float:
        return math.nan if self.reference is None else (objective - self.reference.value) / self.yardstick.gap_unit

    def square_from(self, point: Floats) -> float:
        """The estimates' mean squared distance from it."""
        return self.spread + float(np.add.reduce(np.square(self.mean - point)))

    @property
    def disagreement(self) -> float:
        """The spread, unless the estimates are further from the private sets. F alone would not show that."""
        term: Any = self.problem.term
        if not (self.finite and term.private and term.constrains):
            return self.spread
        return max(self.spread, float(np.square(term.infeasibility(self.x))))

    @cached_property
    def gradient_norm(self) -> float:
        return gradient_norm(self.problem, self.mean) if self.finite else math.nan


def gradient_norm(problem: Problem, x: Floats) -> float:
    """|∇F(x)| or, with a g, L |x - prox(x - ∇f(x) / L, 1 / L)|, where L is the sum of the agents' constants."""
    slope = problem.smooth_gradient(x)
    if not problem.term.absent and np.isfinite(slope).all():
        step = 1 / float(problem.lipschitz.sum())
        slope = (x - problem.term.prox(x - step * slope, step)) / step
    return float(np.linalg.norm(slope))


def mean_square_from(x: Floats, centre: Floats) -> float:
    total = 0.0
    for deviation in deviations(x, centre):
        total += float(np.vdot(deviation, deviation))
    return total / len(x)


def deviations(x: Floats, centre: Floats) -> Iterator[Floats]:
    """x - centre, in blocks of rows that stay in the cache."""
    block = max(1, 2**15 // x.shape[1])
    for start in range(0, len(x), block):
        yield x[start : start + block] - centre
