"""The reference optimum, against which every curve is drawn."""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, warn
from netsim.problems.local import LocalCosts
from netsim.problems.newton import Hessian, conjugate_gradient
from netsim.problems.regularizer import Regularizer
from netsim.problems.sums import multipliers
from netsim.problems.sums.total import Total
from netsim.problems.terms import Term

_EPSILON = float(np.finfo(float).eps)
_ENOUGH = 1e-9
_ENOUGH_FOR_NEWTON = 1e-6  # the square of its step's length is the error in F itself
_NEAR = 300  # roundings, within which a residual that no longer falls is as small as it can be
_SMALL = 3e7  # products in a direct solve, up to which every Newton step may take one
_LEAP = 100.0  # between the multipliers that are tried for a ball
_BURSTS = (20, 40, 80, 160, 320, 640, 1280, 2560, 5120, 10240, 20480)


@dataclass(frozen=True, eq=False)
class Optimum:
    """A minimizer `x`, its `value` F*, and its `residual`.

    The residual is the length of a proximal gradient step from `x`, over that of one from the start. It
    is zero only at a minimizer.
    """

    x: Floats
    value: float
    residual: float


class Objective(Protocol):
    """What the search needs of a `Problem`."""

    agents: int
    dimension: int
    local: LocalCosts
    term: Term

    @property
    def origin(self) -> Floats: ...
    @property
    def diagonal_metric(self) -> Floats: ...
    def curvature(self, scaled: bool = False) -> tuple[float, float]: ...
    def objective(self, x: Floats) -> float: ...
    def gradient(self, x: Floats) -> Floats: ...
    def hessian(self, x: Floats) -> Hessian | None: ...
    def doubt(self, x: Floats) -> str | None: ...


def minimize(problem: Objective) -> Optimum:
    """Alternate accelerated proximal gradient, which finds the active set, and Newton steps within it.

    Newton steps in an active set need l1, a box or a ball. For other terms the method of multipliers takes them.
    """
    problem = _with_shared_term(problem)
    x, known = problem.origin, Known(problem)
    if not np.isfinite(known.objective(x)) or not np.isfinite(np.linalg.norm(known.gradient(x))):
        raise InputError("The cost or its gradient is not finite at the start. Rescale the data or the cost.")
    with np.errstate(all="ignore"):
        x, residual, exact = _solve(problem, known)
    if doubt := problem.doubt(x) or _doubt_within_sets(problem, x):
        warn(doubt)
    elif not exact:
        warn(
            f"The reference optimum is inexact: its optimality residual stopped at {residual:.1e}, "
            "so small gaps cannot be trusted. Standardize the data or raise l2"
            + (", and see that the agents' sets are convex and do more than touch." if problem.term.private else ".")
        )
    x.flags.writeable = False
    return Optimum(x, known.objective(x), residual)


def _with_shared_term(problem: Any) -> Any:
    """The same F with one term, if the agents' own add up to a simple one."""
    return problem if getattr(problem.term, "whole", None) is None else _with_term(problem, problem.term.whole)


def _with_term(problem: Objective, term: Term) -> Objective:
    other = copy.copy(problem)
    other.term = term
    return other


def _doubt_within_sets(problem: Objective, x: Floats) -> str | None:
    """A problem's own test for a minimizer knows only boxes. Other sets settle it if they stop x from growing."""
    term: Any = problem.term
    total = term.total if term.private else Total([term], problem.dimension)
    if total.whole is not None or total.penalizes or not (doubt := _with_term(problem, total.simple).doubt(x)):
        return None
    is_open = np.linalg.norm(term.project(1e6 * x)) > 1e3 * np.linalg.norm(x)
    return f"The constraints do not bound x, and may not prevent this. {doubt}" if is_open else None


def _solve(problem: Objective, known: "Known") -> tuple[Floats, float, bool]:
    """The point, its residual, and whether that is small enough."""
    term: Any = problem.term
    x = problem.origin
    if term.private:
        return _by_multipliers(problem, term.total, x) if term.intersection.only_point is None else (x, 0.0, True)
    search = Search(problem, 1 / (_metric(problem) if term.separable else problem.curvature()[1]), known)
    if isinstance(term, Regularizer) and np.isfinite(term.radius) and hasattr(problem, "relaxed"):
        x, exact = _within_ball(problem, search)
        return x, search.length(x) / search.unit, exact
    if isinstance(term, Regularizer) and term.separable:
        x = search.run(x)
        return x, search.length(x) / search.unit, search.exact(x)
    # Gradient steps alone are too slow on features of unequal scale.
    x = search.run(x, _BURSTS[:6])
    if not search.length(x) <= _NEAR * search.rounding(x):
        polished, residual, exact = _by_multipliers(problem, Total([term], problem.dimension), x)
        if exact:
            return polished, residual, True
        x = search.run(x, _BURSTS[6:])
    return x, search.length(x) / search.unit, search.exact(x)


def _by_multipliers(problem: Objective, total: Total, start: Floats) -> tuple[Floats, float, bool]:
    metric = _metric(problem)
    found = multipliers.minimize(problem.gradient, problem.hessian, metric, total, start)
    x = np.array(problem.term.project(found.x))
    force = max(_pull(problem, x, 1 / metric), np.sqrt(abs(problem.objective(x))))
    unit = max(float(np.linalg.norm(problem.gradient(problem.origin) / np.sqrt(metric))), force, 1e-300)
    rounding = 2 * _EPSILON * max(float(np.linalg.norm(x * np.sqrt(metric))), unit)
    exact = found.length <= max(_ENOUGH_FOR_NEWTON * force, _NEAR * rounding) and found.miss <= _ENOUGH
    return x, max(found.length / unit, found.miss), bool(exact)


def _metric(problem: Objective) -> Floats:
    """A diagonal that bounds the Hessian."""
    return problem.diagonal_metric * problem.curvature(scaled=True)[1]


def _pull(problem: Objective, x: Floats, steps: Any) -> float:
    """That of the first agent with a cost."""
    pulls = (float(np.linalg.norm(problem.local.gradient(n, x) * np.sqrt(steps))) for n in range(problem.agents))
    return next(filter(None, pulls), 0.0)


def _within_ball(model: Any, whole: "Search") -> tuple[Floats, bool]:
    """A ball forces one step size on all features. Its multiplier, a ridge that is tuned until |x| fits, does not."""
    from scipy import optimize

    x, radius = whole.descend(model.origin, 200), model.term.radius
    if whole.length(x) <= whole.rounding(x):
        return x, True
    stiffness, search = _metric(model), whole

    @cache  # so that rounding cannot change a sign that Brent's method relies on
    def excess(multiplier: float) -> float:
        nonlocal x, search
        search = Search(model.relaxed(multiplier), 1 / (stiffness + multiplier))
        x = search.run(x)
        return float(np.linalg.norm(x) / radius - 1)

    high = 2 * float(np.linalg.norm(model.gradient(model.origin))) / radius  # a ridge that keeps |x| below radius / 2
    while high * radius**2 > _EPSILON**2 * model.objective(model.origin):
        before = np.linalg.norm(x)
        if excess(high / _LEAP) >= 0:
            excess.__wrapped__(optimize.brentq(excess, high / _LEAP, high, xtol=1e-300, rtol=1e-15, disp=False))
            break
        high /= _LEAP
        if abs(np.linalg.norm(x) - before) < 0.01 * before and excess.__wrapped__(0.0) <= 0:  # the ball is not met
            break
    return model.term.project(x), search.exact(x) and bool(np.linalg.norm(x) <= radius * (1 + 1e-6))


class Known:
    """The search asks about the same few points again and again, and each answer takes a pass over the data."""

    def __init__(self, problem: Objective) -> None:
        self.gradient, self.objective = _remembering(problem.gradient), _remembering(problem.objective)


def _remembering(function: Callable[[Floats], Any]) -> Callable[[Floats], Any]:
    cached = functools.lru_cache(maxsize=3)(lambda point: function(np.frombuffer(point).copy()))
    return lambda x: cached(np.asarray(x, float).tobytes())


class Search:
    """Lengths are taken in the metric of the inverse steps, so they are square roots of an objective."""

    def __init__(self, problem: Objective, steps: Any, known: Known | None = None) -> None:
        self.problem, self.steps, known = problem, steps, known or Known(problem)
        self.gradient, self.objective = known.gradient, known.objective
        # The pull of an agent keeps the scale meaningful when the start is itself nearly optimal.
        self.unit = max(self.length(problem.origin), _pull(problem, problem.origin, steps), 1e-300)

    def run(self, x: Floats, bursts: tuple[int, ...] = _BURSTS) -> Floats:
        """Go on to rounding. A mere share of the first residual may be all that is left once an offset is gone."""
        length, small = self.length(x), self.problem.local.entries * self.problem.dimension <= _SMALL
        for iterations in bursts:
            if length > 0:
                x = self.newton(self.descend(x, iterations), 100 if small else 30, direct=small)
            before, length = length, self.length(x)
            stuck = before / 2 < length <= _NEAR * self.rounding(x)
            if not length > self.rounding(x) or stuck or self.problem.doubt(x):
                break
        return x if small or self.problem.doubt(x) else self.newton(x, 5, direct=True)

    def exact(self, x: Floats) -> bool:
        """Judged also by the forces at x, since an offset in the data inflates those at the start."""
        force = max(_pull(self.problem, x, self.steps), np.sqrt(abs(self.objective(x))))
        return self.length(x) <= max(_ENOUGH * min(self.unit, force), _NEAR * self.rounding(x))

    def length(self, x: Floats) -> float:
        return float(np.linalg.norm((x - self._step(x)) / np.sqrt(self.steps)))

    def rounding(self, x: Floats) -> float:
        return 2 * _EPSILON * max(float(np.linalg.norm(x / np.sqrt(self.steps))), self.unit)

    def _step(self, x: Floats) -> Floats:
        return self.problem.term.prox(x - self.steps * self.gradient(x), self.steps)

    def descend(self, x: Floats, iterations: int) -> Floats:
        """Accelerated proximal gradient, with shorter steps if a user's Lipschitz constant proves too small."""
        value = self.objective(x)
        for _ in range(12):
            found = self._accelerate(x, iterations)
            if np.isfinite(found).all() and self.objective(found) <= value + 1e-6 * (abs(value) + self.unit**2):
                return found
            self.steps, self.unit = self.steps / 9, self.unit / 3
        raise InputError(
            "The search for the reference optimum blew up. Check that each cost is convex and bounded below."
        )

    def _accelerate(self, x: Floats, iterations: int) -> Floats:
        ahead, age = x, 0
        for _ in range(iterations):
            new = self._step(ahead)
            age = 0 if ((ahead - new) / self.steps) @ (new - x) > 0 else age + 1
            ahead, x = new + age / (age + 3) * (new - x), new
        return x

    def newton(self, x: Floats, steps: int, direct: bool) -> Floats:
        """An active-set method. Along a nearly flat direction the residual is tiny, so the promised fall decides."""
        term, promised = self.problem.term, np.inf
        if not isinstance(term, Regularizer) or self.problem.hessian(x) is None:
            return x
        for _ in range(steps):
            free = _free(term, x)
            slope = free * (self.gradient(x) + term.l1.weight * np.sign(x))
            direction, value = self._direction(x, free, slope, direct), self.objective(x)
            noise = 1e-14 * abs(value) + self.rounding(x) * (np.sqrt(abs(value)) + self.rounding(x))
            before, promised = promised, -slope @ direction
            # Near the end the objective is flat to rounding, and only a shrinking promise shows progress.
            wanted = promised > noise or 0 < promised < before / 4
            found = self._along(term, x, direction, value, noise) if wanted else None
            if found is None or (promised > noise and self.objective(found) > value - noise):
                found = x if found is None else found
                if np.array_equal(
                    _free(term, found), free
                ):  # the best of this face: let coordinates leave their bounds
                    x, found = found, self._step(found)
                    if not (_free(term, found) & ~free).any():
                        break
            if not direct and promised / 100 > value - self.objective(found) > noise:
                return found  # many bounds are in the way, and gradient steps pass those more cheaply
            x, promised = found, promised if np.array_equal(_free(term, found), free) else np.inf
        return x

    def _direction(self, x: Floats, free: np.ndarray, slope: Floats, direct: bool) -> Floats:
        hessian: Any = self.problem.hessian(x)
        direction = hessian.solve(free, -slope) if direct else None
        if direction is None:
            if self.length(x) <= self.rounding(x):
                return np.zeros_like(x)
            return conjugate_gradient(lambda v: free * hessian.times(v), -slope, self.steps, 500, 1e-4, 1e-13)
        # Where the Hessian is singular, l1 may slope along a direction with no curvature. Follow it to a kink.
        left = -slope - free * hessian.times(direction)
        size = left @ (self.steps * left)
        if size > max(slope @ (self.steps * slope) / 4, (_NEAR * self.rounding(x)) ** 2):
            reach = _reaches(self.problem.term, x, self.steps * left).min()
            return 2 * reach * self.steps * left if np.isfinite(reach) else direction
        return direction

    def _along(self, term: Regularizer, x: Floats, direction: Floats, value: float, noise: float) -> Floats | None:
        """Backtrack, with coordinates held at the bounds and kinks that they meet. The first to be met is tried too."""
        reaches = _reaches(term, x, direction)
        first, halves = min(reaches.min(), 1.0), 0.5 ** np.arange(20)
        for share in (*halves[:6][halves[:6] > first], *(first * halves)):
            trial = term.project(x + share * (1 + 4 * _EPSILON) * direction)
            trial[(term.l1.weight > 0) & (trial * x < 0)] = 0.0
            if self.objective(trial) <= value + (noise if share <= first else -noise):
                return trial
        return None


def _free(term: Regularizer, x: Floats) -> np.ndarray:
    return (x > term.lower) & (x < term.upper) & ~((term.l1.weight > 0) & (x == 0))


def _reaches(term: Any, x: Floats, direction: Floats) -> Floats:
    """For each coordinate, the multiple of the direction at which it meets a bound or a kink."""
    shares = np.array([term.lower - x, term.upper - x, np.where(term.l1.weight > 0, -x, np.inf)]) / direction
    return np.where(shares > 0, shares, np.inf).min(axis=0)
