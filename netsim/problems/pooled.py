"""A problem as one machine would hold it, with every agent's data and terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netsim.arrays import Floats, Values
from netsim.problems.local import LocalCosts
from netsim.problems.optimum import Optimum
from netsim.problems.problem import Problem
from netsim.problems.scales import Scales
from netsim.problems.terms import Term


class Pooled(Problem):
    """The F of `split` on one agent, with the same optimum and units of error. It starts at their mean start."""

    agents = 1

    def __init__(self, split: Problem) -> None:
        self.split, self.dimension, self.rows = split, split.dimension, split.rows.sum(keepdims=True)
        self.convex, self.precision, self.cheap_gradient = split.convex, split.precision, split.cheap_gradient
        self.local, self.term = _AllCosts(split), _AllTerms(split.term) if split.term.private else split.term
        self.description = split.description | {"pooled": True}
        if split.given_start is not None or split.term.private:
            self.given_start = np.atleast_2d(split.start).mean(axis=0)

    def at(self, time: float) -> Problem:
        """Metrics get the problem that they were written for."""
        return self.split

    @property
    def lipschitz(self) -> Floats:
        return np.array([self.split.curvature()[1]])

    @property
    def origin(self) -> Floats:
        return self.split.origin

    @cached_property
    def optimum(self) -> Optimum:
        return self.split.optimum

    @property
    def reference(self) -> Optimum | None:
        return self.split.reference

    @cached_property
    def scales(self) -> Scales:
        return self.split.scales

    def objectives(self, *points: Floats) -> list[float]:
        return self.split.objectives(*points)

    def smooth_gradient(self, x: Floats) -> Floats:
        return self.split.smooth_gradient(x)

    def accuracy(self, x: Floats) -> float | None:
        return self.split.accuracy(x)


class _AllCosts(LocalCosts):
    obstacle = "the pooled costs are ordinary Python"

    def __init__(self, split: Problem) -> None:
        self.split, self.entries = split, split.local.entries

    def gradient(self, agent: int, x: Floats) -> Floats:
        return self.split.smooth_gradient(x)


@dataclass(frozen=True)
class _AllTerms(Term):
    """The sum of private terms, as one that is shared."""

    private_sum: Term

    def value(self, x: Floats) -> float:
        return self.private_sum.value(x)

    def prox(self, v: Floats, step: Values) -> Floats:
        return self.private_sum.prox(v, step)

    def project(self, v: Floats) -> Floats:
        return self.private_sum.project(v)
