"""The sum of the agents' own terms."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError
from netsim.problems.newton import Hessian
from netsim.problems.regularizer import Regularizer
from netsim.problems.sums import multipliers
from netsim.problems.sums.intersection import Intersection
from netsim.problems.sums.own import ONE_STEP
from netsim.problems.sums.sets import worst_distance
from netsim.problems.sums.total import Total
from netsim.problems.terms import Term


class Private(Term):
    """The engines call `own_prox`. All else is about the whole sum, and serves measuring.

    Attributes:
        terms: Each agent's g_n.
        constrains: Whether any of them is infinite somewhere.
    """

    private = True
    uncompiled = ("total", "intersection", "_recent")

    def __init__(self, terms: Sequence[Term], dimension: int) -> None:
        self.terms, self.total = tuple(terms), Total(terms, dimension)
        self.separable = all(term.separable for term in terms)
        self.absent = all(term.absent for term in terms)
        self.constrains = bool(self.total.families)
        self.intersection = Intersection(self.total)

    def own_prox(self, agent: int, v: Floats, step: Values) -> Floats:
        if not self.separable and np.size(step) > 1:
            raise InputError(ONE_STEP)
        return self.terms[agent].prox(v, step)

    @property
    def whole(self) -> Regularizer | None:
        """The sum as one simple term, if it is one."""
        return self.total.whole

    @property
    def starts(self) -> Floats:
        """The point nearest to zero that each agent's own term allows: one row each, or one vector if they agree."""
        points = np.array([term.project(np.zeros(self.total.dimension)) for term in self.terms])
        return points[0] if (points == points[0]).all() else points

    def value(self, x: Floats) -> float:
        return self.total.value(x)

    def project(self, v: Floats) -> Floats:
        return self._remembered(self.intersection.project, v).copy() if self.constrains else v

    def prox(self, v: Floats, step: Values) -> Floats:
        if self.whole is not None:
            return self.whole.prox(v, step)
        if not (self.total.penalizes and np.isfinite(v).all()):
            return self.project(v)
        if not self.total.others and np.array_equal(x := self.total.simple.prox(v, step), self.project(x)):
            return x
        metric = np.ones(len(v)) / np.maximum(step, 1e-100)
        hessian = Hessian(lambda direction: metric * direction, lambda *_: None)
        found = multipliers.minimize(lambda x: metric * (x - v), lambda _: hessian, metric, self.total, self.project(v))
        return self.project(found.x)

    def violation(self, x: Floats) -> float:
        """The largest distance of any row of x from any agent's set."""
        return self._remembered(self._violation, x)

    def infeasibility(self, x: Floats) -> float:
        """The violation, or the distance of the mean from the intersection, which is larger if that is thin."""
        mean = np.add.reduce(x) / len(x)
        return float(np.maximum(self.violation(x), np.linalg.norm(mean - self.project(mean))))

    def _violation(self, x: Floats) -> float:
        return worst_distance(self.total.families, x)

    @cached_property
    def _recent(self) -> dict[Any, Any]:
        return {}

    def _remembered(self, function: Callable[[Floats], Any], x: Floats) -> Any:
        """One sample asks about the same points several times. An answer never depends on the earlier ones."""
        x = np.array(x, dtype=float)
        key, recent = (function.__name__, x.tobytes()), self._recent
        if (answer := recent.get(key)) is None:
            if len(recent) > 5:
                recent.clear()
            answer = recent[key] = function(x)
        return answer
