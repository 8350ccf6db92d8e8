"""Minimizing a smooth function plus many terms, by the method of multipliers with Newton steps inside.

Each term is replaced by a spring that pulls x towards it. The multiplier, the spring's force at rest, is corrected
after each minimization until the spring need not stretch. A spring is stiffened only while it lags, since stiffness
magnifies rounding.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm

from netsim.arrays import Floats
from netsim.problems.newton import Hessian, conjugate_gradient
from netsim.problems.sums.sets import EPSILON, Sides, worst_of
from netsim.problems.sums.total import Total
from netsim.problems.terms import Term

_DENSE = 400  # coordinates, up to which Hessians are formed
_STIFFEST = 1e18  # times the smooth function's curvature
_AT_ONCE = 16  # users' sets that get a spring
_NUDGE = 1e-7  # for differences

# A Hessian: a diagonal, plus a function that multiplies the columns of a matrix by the rest, if there is any.
Bend = tuple[Any, Callable[[Floats], Floats] | None]


class Found(NamedTuple):
    """`length` is that of Newton's next step, as the root of an objective. `miss` is the largest relative stretch."""

    x: Floats
    length: float
    miss: float


class _Spring:
    def force(self, x: Floats) -> Floats:
        """The gradient at x."""
        raise NotImplementedError

    def bend(self, x: Floats) -> Bend:
        raise NotImplementedError

    def correct(self, x: Floats) -> float:
        """Take the force at x for the multiplier, and return the stretch."""
        raise NotImplementedError

    def stiffen(self, x: Floats) -> None:
        raise NotImplementedError


class _ToTerm(_Spring):
    """The Moreau envelope of `count` times a term."""

    def __init__(self, term: Term, count: int, metric: Floats, factor: float) -> None:
        self._term, self._count, self._multiplier = term, count, np.zeros(len(metric))
        self._stiffness: Any = factor * (metric if term.separable else metric.min())
        self._limit = _STIFFEST * metric.max()

    def _prox(self, v: Floats, scale: float = 1.0) -> Floats:
        return self._term.prox(v, scale * self._count / self._stiffness)

    def ends(self, x: Floats) -> tuple[Floats, Floats]:
        shifted = x + self._multiplier / self._stiffness
        return shifted, self._prox(shifted)

    def force(self, x: Floats) -> Floats:
        shifted, near = self.ends(x)
        return self._stiffness * (shifted - near)

    def bend(self, x: Floats) -> Bend:
        """The stiffness times one minus the slope of the prox, which is taken by differences.

        A short spring would drown in their rounding, so they are taken on a longer one with the same end.
        """
        shifted, near = self.ends(x)
        if not (length := norm(shifted - near)) > 4 * EPSILON * norm(near):
            return 0.0, None
        scale = 1.0 if self._term.separable else max(1.0, 0.01 * norm(near) / length)
        far = near + scale * (shifted - near)
        near = self._prox(far, scale)

        def held(direction: Floats, nudge: Any) -> Floats:
            return direction - (self._prox(far + nudge * direction, scale) - near) / nudge

        def shortened(shares: Floats) -> Floats:
            shares = np.where(shares < 1e-6, 0.0, np.where(shares > 1 - 1e-6, 1.0, shares))
            return self._stiffness * shares / (shares + scale * (1 - shares))

        if self._term.separable:
            nudges = np.copysign(_NUDGE * (np.abs(far) + np.abs(near)) + 1e-200, far - near)
            return shortened(held(np.ones(len(x)), nudges) * (far != near)), None
        nudge = _NUDGE / 3 * (norm(near) + scale * length)
        if len(x) > _DENSE:
            far, scale = shifted, 1.0
            near, nudge = self._prox(far), min(nudge, length / 10)
            return 0.0, lambda v: self._stiffness * held(v[:, 0], nudge / (norm(v) or 1.0))[:, None]
        slopes = np.nan_to_num([held(direction, nudge) for direction in np.eye(len(x))])
        shares, axes = np.linalg.eigh((slopes + slopes.T) / 2)
        return 0.0, ((axes * shortened(shares)) @ axes.T).__matmul__

    def correct(self, x: Floats) -> float:
        before, self._multiplier = self._multiplier, self.force(x)
        return float(norm((self._multiplier - before) / self._stiffness))

    def stiffen(self, x: Floats) -> None:
        self._stiffness = np.minimum(10 * self._stiffness, self._limit)


class _ToSides(_Spring):
    """One spring along the normal of each half-space or ball."""

    def __init__(self, sides: Sides, metric: Floats, factor: float, x: Floats) -> None:
        self._sides, self._metric, self._factor = sides, metric, factor / 10
        self._multipliers = np.zeros(len(sides.agents))
        self.stiffen(x)

    def _tensions(self, x: Floats) -> Floats:
        return np.maximum(self._multipliers + self._stiffness * self._sides.gaps(x[None])[0], 0)

    def force(self, x: Floats) -> Floats:
        tensions = self._tensions(x)
        return tensions[tensions != 0] @ self._sides.normals(x, tensions != 0)[0]

    def bend(self, x: Floats) -> Bend:
        tensions = self._tensions(x)
        normals, curvatures = self._sides.normals(x, taut := tensions > 0)
        across = tensions[taut] * curvatures
        return across.sum(), lambda v: (normals.T * (self._stiffness[taut] - across)) @ (normals @ v)

    def correct(self, x: Floats) -> float:
        before, self._multipliers = self._multipliers, self._tensions(x)
        return float(np.abs((self._multipliers - before) / self._stiffness).max())

    def stiffen(self, x: Floats) -> None:
        self._factor = min(10 * self._factor, _STIFFEST)
        softness = np.square(self._sides.normals(x)[0]) @ (1 / self._metric)
        self._stiffness: Floats = self._factor / np.maximum(softness, 1 / self._metric.max())


def minimize(
    gradient: Callable[[Floats], Floats],
    hessian: Callable[[Floats], Hessian | None],
    metric: Floats,
    total: Total,
    x: Floats,
) -> Found:
    """`metric` is a diagonal that bounds the smooth function's Hessian."""
    springs: list[_Spring] = []
    newton = _Newton(gradient, hessian, metric, springs)
    factor = 100 * newton.flatness(x)
    simple = _ToTerm(total.simple, 1, metric, factor)
    penalties = [(term, count) for term, count in total.others if getattr(term, "penalizes", True)]
    # Each of the users' sets costs a call of Python at every step, so it waits until it is in the way.
    waiting = [term for term, _ in total.others if not getattr(term, "penalizes", True)]
    springs += [simple] * (not total.simple.absent) + [_ToSides(sides, metric, factor, x) for sides in total.sides]
    springs += [_ToTerm(term, count, metric, factor / len(penalties)) for term, count in penalties]
    called = np.arange(min(len(waiting), _AT_ONCE))
    least, before, strikes, floor = np.inf, np.inf, 0, EPSILON * (norm(x) + norm(gradient(x) / metric))
    for _ in range(80):
        springs += [_ToTerm(waiting.pop(k), 1, metric, factor) for k in sorted(called, reverse=True)]
        x, length = newton.run(x)
        exact = simple.ends(x)[1]  # with its zeros and its bounds
        size = max(norm(x) + norm(gradient(x) / metric), floor, 1e-300)
        misses = [spring.correct(x) / size for spring in springs]
        gaps = np.array([norm(x - term.project(x)) / size for term in waiting])
        called, miss = worst_of(gaps - 4 * EPSILON, _AT_ONCE), float(np.max([0.0, *misses, *gaps]))
        strikes, least = 0 if miss < least / 2 else strikes + (miss < 1e-10), min(least, miss)
        if not miss > 4 * EPSILON or strikes == 3:
            break
        goal = max(before / (50 if miss > 1e-6 else 5), 100 * EPSILON)  # near the end, rounding matters more than haste
        lagging = [spring for spring, own in zip(springs, misses, strict=True) if own > goal]
        for spring in lagging:
            spring.stiffen(x)
        before, factor = miss, min(10 * factor, 100.0) if lagging else factor
    return Found(exact, length, miss)


class _Newton:
    """Minimizes the smooth function plus the springs. It uses no values, which rounding flattens long before slopes."""

    def __init__(self, gradient: Any, hessian: Any, metric: Floats, springs: list[_Spring]) -> None:
        self._gradient, self._hessian, self._metric, self._springs = gradient, hessian, metric, springs
        self._formed: tuple[Floats, Floats] | None = None

    def _slope(self, x: Floats) -> Floats:
        return sum((spring.force(x) for spring in self._springs), self._gradient(x))

    def flatness(self, x: Floats) -> float:
        """The least curvature over the metric's. A spring far stiffer than that makes a valley too narrow to follow."""
        if len(x) > _DENSE:
            return 0.01
        root = np.sqrt(self._metric)
        bends = np.linalg.eigvalsh(self._matrix(x, stale=True) / root / root[:, None])
        return float(bends[bends > 1e-13].min(initial=1.0))

    def _matrix(self, x: Floats, stale: bool) -> Floats:
        """The smooth function's Hessian, which is costly, at a point near x."""
        root = np.sqrt(self._metric)
        if self._formed is None or norm((x - self._formed[0]) * root) > (0 if stale else 0.01 * norm(x * root)):
            self._formed = x, np.array(list(map(self._times(x), np.eye(len(x)))))
        return self._formed[1]

    def run(self, x: Floats) -> tuple[Floats, float]:
        slope, least, strikes = self._slope(x), np.inf, 0
        size = norm(x * np.sqrt(self._metric)) + norm(self._gradient(x) / np.sqrt(self._metric))
        for turn in range(200):
            if not np.isfinite(slope).all():
                return x, np.inf
            direction = self._direction(x, slope, stale=turn % 8 == 7)
            length = float(np.sqrt(max(float(-slope @ direction), 0.0)))
            strikes, least = 0 if length < 0.7 * least else strikes + (length < 1e-8 * size), min(least, length)
            if length <= EPSILON * size or strikes == 3 or (np.abs(direction) <= EPSILON * np.abs(x)).all():
                break
            x, slope = self._along(x, direction, length**2)
        return x, length

    def _along(self, x: Floats, direction: Floats, fall: float) -> tuple[Floats, Floats]:
        """The whole step, or else a point near the least along it, which lies past any spring that it meets."""
        from scipy.optimize import brentq

        slopes = {}

        def rise(share: float) -> float:
            if share == 0:
                return -1.0
            if share not in slopes:
                slopes[share] = self._slope(x + share * direction)
            ratio = slopes[share] @ direction / fall
            return 0.0 if abs(ratio) < 0.1 else float(np.nan_to_num(ratio, nan=1e9, posinf=1e9, neginf=1e9))

        share = 1.0 if rise(1.0) <= 0 else brentq(rise, 0, 1, xtol=1e-20, rtol=1e-13, maxiter=80, disp=False)
        x = x + share * direction
        return x, slopes[share] if share in slopes else self._slope(x)

    def _times(self, x: Floats) -> Callable[[Floats], Floats]:
        """The product with the smooth function's Hessian, by differences if that is not known."""
        if (known := self._hessian(x)) is not None:
            return known.times
        here, root = self._gradient(x), np.sqrt(self._metric)
        reach = _NUDGE * (norm(x * root) + norm(here / root) or 1.0)

        def times(v: Floats) -> Floats:
            nudge = reach / (norm(v * root) or 1.0)
            return np.nan_to_num((self._gradient(x + nudge * v) - here) / nudge)

        return times

    def _direction(self, x: Floats, slope: Floats, stale: bool) -> Floats:
        diagonals, rests = zip(*[(np.zeros(len(x)), None), *(spring.bend(x) for spring in self._springs)], strict=True)
        diagonal, products = sum(diagonals), [rest for rest in rests if rest]
        if len(x) > _DENSE:
            times, steps = self._times(x), 1 / (self._metric + diagonal)

            def multiply(v: Floats) -> Floats:
                return sum((product(v[:, None])[:, 0] for product in products), times(v) + diagonal * v)

            direction = conjugate_gradient(multiply, -slope, steps, 1000, 1e-4, 1e-13)
            return direction if direction.any() else -slope * steps
        matrix = sum((product(np.eye(len(x))) for product in products), self._matrix(x, stale) + np.diag(diagonal))
        root = np.sqrt(np.maximum(np.diag(matrix), 1e-6 * self._metric))
        bends, axes = np.linalg.eigh((matrix + matrix.T) / 2 / root / root[:, None])
        pulls = -(slope / root) @ axes
        size = norm(x * root) + norm(pulls)
        # Along a flat axis, rounding must not move x, and a real slope must not throw it out of sight.
        pulls[(bends < 1e-13) & (np.abs(pulls) < 30 * EPSILON * size)] = 0.0
        return axes @ (pulls / np.maximum(bends, np.abs(pulls) / (1e3 * size + 1e-300) + 1e-15)) / root
