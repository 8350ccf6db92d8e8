"""What every problem offers to protocols, engines and the recorder."""

from functools import cached_property
from typing import Any

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.problems.optimum import Optimum, minimize
from netsim.problems.scales import Scales
from netsim.problems.terms import Regularizer, Term
from netsim.threads import one_thread


class Problem:
    """Minimize F(x) = sum_n f_n(x) + g(x), where agent n alone knows the smooth f_n, and g_n = g / N.

    Build one with `logistic`, `least_squares`, `softmax`, `averaging` or `custom`.

    Attributes:
        agents: N.
        dimension: The length p of x.
        rows: How many rows of data each agent holds.
    """

    agents: int
    dimension: int
    rows: Ints
    _term: Term
    _description: dict[str, Any]
    _batch = 0  # rows per stochastic gradient; 0 for exact gradients

    def objective(self, x: Floats) -> float:
        """F at x, or at the nearest feasible point if x breaks a constraint."""
        return self._objectives(x)[0]

    def _objectives(self, *points: Floats) -> list[float]:
        feasible = [self._term.project(np.asarray(x, dtype=float)) for x in points]
        return [value + self._term.value(x) for x, value in zip(feasible, self._smooth(feasible), strict=True)]

    @cached_property
    def optimum(self) -> Optimum:
        """The reference solution, computed on one machine when first needed."""
        with one_thread():
            return minimize(self)

    def excess(self, x: Floats) -> float:
        """F(x) - F* near the optimum, by the trapezoid rule, which is not limited by the rounding of F."""
        x, best = self._term.project(x), self.optimum.x
        smooth = (self._gradient(x) + self._gradient_at_optimum) @ (x - best) / 2
        return float(smooth + (self._term.value(x) - self._term.value(best)))

    @cached_property
    def _gradient_at_optimum(self) -> Floats:
        return self._gradient(self.optimum.x)

    @cached_property
    def scales(self) -> Scales:
        """The sizes of an error that do not depend on the origin of the data, where that can move."""
        return Scales()

    @cached_property
    def flaw(self) -> str | None:
        """Why no run on this problem can be trusted, if there is a reason."""
        return None

    @property
    def start(self) -> Floats:
        """Where agents start: zero, or the feasible point nearest to it."""
        return self._term.project(np.zeros(self.dimension))

    @property
    def lipschitz(self) -> Floats:
        """Each agent's L_n, the Lipschitz constant of its gradient."""
        raise NotImplementedError

    @property
    def row_lipschitz(self) -> Floats:
        """Each agent's largest Lipschitz constant of a gradient estimated from one row."""
        return self.lipschitz

    def curvature(self, scaled: bool = False) -> tuple[float, float]:
        """An estimate of the strong convexity of sum_n f_n, and its smoothness.

        With `scaled`, both are taken in the metric of `diagonal`. Neither looks at the optimum.
        """
        smoothness = 1.0 if scaled else float(self.lipschitz.sum())
        return smoothness / 100, smoothness

    @property
    def diagonal(self) -> tuple[Floats, Floats]:
        """A vector h and one factor per agent, such that factor[n] * diag(h) bounds the Hessian of f_n."""
        total = self.lipschitz.sum()
        return np.full(self.dimension, total), self.lipschitz / total

    @property
    def separable(self) -> bool:
        """Whether the prox takes one step per coordinate."""
        return self._term.separable

    def __repr__(self) -> str:
        details = ", ".join(f"{key}={value!r}" for key, value in self._description.items())
        return f"Problem({details})"

    @property
    def _has_prox(self) -> bool:
        return not (isinstance(self._term, Regularizer) and self._term.absent)

    @property
    def _entries(self) -> int:
        """How many numbers one pass over all the data reads."""
        return self.agents * self.dimension

    @property
    def _data(self) -> Any:
        """What, besides the description, tells this problem from another."""
        raise NotImplementedError

    def _smooth(self, points: list[Floats]) -> list[float]:
        """sum_n f_n at each point."""
        raise NotImplementedError

    def _gradient(self, x: Floats) -> Floats:
        return np.sum([self._local_gradient(n, x) for n in range(self.agents)], axis=0)

    def _hessian(self, x: Floats) -> Any:
        """A function that multiplies by the Hessian at x, if there is one."""
        return None

    def _solve_hessian(self, x: Floats, free: np.ndarray, target: Floats) -> Floats | None:
        """Solve with the Hessian's `free` rows and columns directly, if it may be near singular and is small."""
        return None

    def _local_gradient(self, agent: int, x: Floats) -> Floats:
        raise NotImplementedError

    def _sampled_gradient(self, agent: int, x: Floats, rows: Ints) -> Floats:
        """The gradient of f_n as estimated from these rows of the agent's own."""
        return self._local_gradient(agent, x)

    def _accuracy(self, x: Floats) -> float | None:
        """The share of held-out rows that x classifies rightly, if there are any."""
        return None

    def _doubt(self, x: Floats) -> str | None:
        """A reason to think that F has no minimizer, given the best point found."""
        return None
