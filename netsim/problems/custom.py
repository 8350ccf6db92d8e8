"""A problem made of the user's own Python functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError, number, whole
from netsim.problems.convexity import along_a_line, flattest_direction, slope_falls
from netsim.problems.local import LocalCosts
from netsim.problems.problem import Problem
from netsim.problems.regularizer import Regularizer
from netsim.problems.scales import Scales, of_costs
from netsim.problems.terms import Term


@dataclass(frozen=True)
class Cost:
    """One agent's smooth convex cost: its `value(x)`, its `gradient(x)` and that gradient's `lipschitz`."""

    value: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]
    lipschitz: float

    def __post_init__(self) -> None:
        if not (callable(self.value) and callable(self.gradient)):
            raise InputError("A Cost's value and gradient must be functions of x.")
        number("A Cost's lipschitz", self.lipschitz, 0, strict=True)


def custom(
    costs: Sequence[Cost],
    dimension: int,
    *,
    prox: Callable[[Floats, float], Floats] | None = None,
    penalty: Callable[[Floats], float] | None = None,
) -> Problem:
    """Minimize the sum of `costs`, one per agent, plus an optional convex term g. It runs on SimPy.

    Args:
        costs: Each agent's f_n.
        dimension: The length of x.
        prox: `prox(v, t)` is the minimizer of t g(x) + |x - v|²/2. With t = 0 it must project on the set
            where g is finite.
        penalty: The value of g. Leave it out when g is a constraint.

    Example:
        >>> import netsim
        >>> costs = [netsim.Cost(lambda x, c=c: (x[0] - c) ** 2 / 2, lambda x, c=c: x - c, 1) for c in (1, 5)]
        >>> netsim.custom(costs, dimension=1, prox=lambda v, t: v.clip(0, 2)).optimum.x
        array([2.])
    """
    return Custom(costs, whole("dimension", dimension), prox, penalty)


@dataclass(frozen=True)
class _UserTerm(Term):
    operator: Callable[[Floats, float], Floats]
    penalty: Callable[[Floats], float] | None

    separable = False

    def value(self, x: Floats) -> float:
        return float(self.penalty(x.copy())) if self.penalty else 0.0

    def prox(self, v: Floats, step: Values) -> Floats:
        return _like(v, self.operator(v.copy(), step), "prox")

    def project(self, v: Floats) -> Floats:
        return self.prox(v, 0.0)


class _UserCosts(LocalCosts):
    obstacle = "the problem's costs are Python functions"

    def __init__(self, costs: Sequence[Cost], dimension: int) -> None:
        self._costs, self.entries = costs, len(costs) * dimension

    def gradient(self, agent: int, x: Floats) -> Floats:
        return _like(x, self._costs[agent].gradient(x.copy()), f"gradient of agent {agent}")


class Custom(Problem):
    def __init__(
        self,
        costs: Sequence[Cost],
        dimension: int,
        prox: Callable[[Floats, float], Floats] | None,
        penalty: Callable[[Floats], float] | None,
    ) -> None:
        if not isinstance(costs, Sequence) or not costs or not all(isinstance(c, Cost) for c in costs):
            raise InputError("costs must be a list with one netsim.Cost for each agent.")
        if penalty and not prox:
            raise InputError("A penalty needs its prox too. Pass prox=.")
        self._costs = tuple(costs)
        self.agents, self.dimension = len(costs), dimension
        self.rows = np.ones(self.agents, dtype=np.int64)
        self.local = _UserCosts(self._costs, dimension)
        self.term = _UserTerm(prox, penalty) if prox else Regularizer(np.zeros(dimension), None)
        self.description = {"cost": "custom", "agents": self.agents, "features": dimension}
        for agent in range(self.agents):
            self._check_gradient(agent)
        if prox and not penalty:
            probe = np.random.default_rng(0).standard_normal(dimension)
            if not np.allclose(self.term.prox(probe, 1.0), self.term.project(probe)):
                raise InputError("This prox is not a projection, so F needs the term's value too. Pass penalty=.")

    def _check_gradient(self, agent: int) -> None:
        """Compare with a difference of values, since a wrong gradient would also mislead the reference."""
        point, direction = np.random.default_rng(0).random((2, self.dimension)) + 0.1
        point, step, cost = self.term.project(point), 1e-5 * direction, self._costs[agent]
        with np.errstate(all="ignore"):
            ahead, behind = (np.asarray(cost.value(point + s), dtype=float).item() for s in (step, -step))
            terms = 2 * step * self.local.gradient(agent, point)
        slack = 1e-3 * np.abs(terms).sum() + 2 * cost.lipschitz * (step @ step) + 1e-12 * abs(ahead)
        if abs(ahead - behind - terms.sum()) > slack:
            raise InputError(
                f"Agent {agent}'s gradient is not that of its value: along one direction it gives the slope "
                f"{terms.sum() / 2e-5:.6g}, and the values give {(ahead - behind) / 2e-5:.6g}. Correct one of them."
            )

    @property
    def lipschitz(self) -> Floats:
        return np.array([cost.lipschitz for cost in self._costs], dtype=float)

    @cached_property
    def scales(self) -> Scales:
        best, agents, L = self.optimum.x, range(self.agents), self.lipschitz
        with np.errstate(all="ignore"):
            gradients = np.array([self.local.gradient(n, best) for n in agents])
            pulls = gradients - gradients.mean(axis=0)
            steps = np.array([self.term.project(best - pulls[n] / L[n]) for n in agents]) - best
            changes = np.array([self._probe(n, best + steps[n]) for n in agents]) - gradients
            bends = np.sum(changes * steps, axis=1) / np.sum(steps * steps, axis=1)
        first_gap, doubt = self.objective(self.origin) - self.optimum.value, max(1e-12, 1e3 * self.optimum.residual)
        return of_costs(pulls, np.where(bends > 0, bends, L), best, first_gap, doubt)

    @cached_property
    def flaw(self) -> str | None:
        best, project = self.optimum.x, self.term.project
        reaches = {float(np.linalg.norm(best - self.origin)), float(np.sqrt(self.scales.square))} - {0.0} or {1.0}
        with np.errstate(all="ignore"):
            for n, L in enumerate(self.lipschitz):
                for reach in reaches:
                    gradient = partial(self._probe, n)
                    flattest = flattest_direction(lambda x, n=n: self._probe(n, project(x)), L, best, reach / 100)  # type: ignore[misc]
                    paths = along_a_line(best, reach, seed=n), (best - flattest, best, best + flattest)
                    if any(slope_falls(gradient, L, map(project, path)) for path in paths):
                        return (
                            f"Agent {n}'s cost is not convex: its slope falls between two points. The reference "
                            "optimum may then be a local minimum, a saddle or a maximum, so the gap and the status "
                            "cannot be trusted. Use convex costs."
                        )
        return None

    def _probe(self, agent: int, x: Floats) -> Floats:
        """A gradient at a point that no run need visit, and where the user's function need not be defined."""
        try:
            if np.isfinite(self._costs[agent].value(x.copy())).all():
                return self.local.gradient(agent, x)
        except (ArithmeticError, ValueError, AssertionError):
            pass
        return np.full(self.dimension, np.nan)

    @property
    def data(self) -> Any:
        term = self.term
        own = [term.operator, term.penalty] if isinstance(term, _UserTerm) else []
        return own + [(cost.value, cost.gradient, cost.lipschitz) for cost in self._costs]

    def smooth(self, points: list[Floats]) -> list[float]:
        return [sum(np.asarray(cost.value(x.copy()), dtype=float).item() for cost in self._costs) for x in points]


def _like(x: Floats, result: Floats, what: str) -> Floats:
    result = np.array(result, dtype=float, ndmin=1)
    if result.shape != x.shape:
        raise InputError(f"The {what} returned shape {result.shape}. It must return shape {x.shape}, like x.")
    return result
