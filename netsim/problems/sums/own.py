"""A term that is known only by its methods, checked once and then safe to call."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError
from netsim.problems.terms import Term

ONE_STEP = "The step of this prox must be one number, since its term is not separable."
_INSTANT = 1e-300  # a step at which a prox only projects; some divide by theirs
_FAR = 1e9


def own(term: Term, share: float, size: int) -> "Own":
    """`share` times the term, of the first `size` coordinates."""
    wrapped = (_Separable if term.separable else Own)(term, share, size)
    with np.errstate(all="ignore"):
        _Examination(term, size).judge(wrapped)
    return wrapped


class Own(Term):
    """It hands out copies, since a user's method may change its argument.

    Attributes:
        penalizes: Whether it has a value. If not, its prox is a projection.
        restricts: Whether it is infinite anywhere.
    """

    separable = False

    def __init__(self, term: Term, share: float, size: int) -> None:
        self.term, self.share, self.size = term, share, size
        self.penalizes = self.restricts = True

    @property
    def name(self) -> str:
        return _name(self.term)

    def value(self, x: Floats) -> float:
        """Rounding may have left x just outside the set on which the term is finite."""
        return self.share * float(self.term.value(self.project(x)[: self.size].copy())) if self.penalizes else 0.0

    def prox(self, v: Floats, step: Values) -> Floats:
        steps, x = step * np.ones(1), v.copy()
        if len(steps) > 1:
            raise InputError(ONE_STEP)
        x[: self.size] = self.term.prox(v[: self.size].copy(), self.share * steps[0])
        return x

    def project(self, v: Floats) -> Floats:
        if not self.restricts:
            return v
        near = _projected(v[: self.size].copy(), self.term, self.penalizes)
        return np.array(near, dtype=float) if self.size == len(v) else np.append(near, v[self.size :])


class _Separable(Own):
    separable = True

    def prox(self, v: Floats, step: Values) -> Floats:
        x = v.copy()
        x[: self.size] = self.term.prox(v[: self.size].copy(), (self.share * step * np.ones(1))[: self.size])
        return x


def _name(term: Term) -> str:
    return "The prox" if type(term).__name__.startswith("_") else type(term).__name__


def _projected(v: Floats, term: Term, penalizes: bool) -> Floats:
    if type(term).project is not Term.project:
        return term.project(v)
    return _prox(v, term, _INSTANT if penalizes else 1.0)


def _prox(v: Floats, term: Term, step: Values) -> Floats:
    return term.prox(v, step * np.ones(1) if term.separable else step)


@functools.lru_cache(maxsize=4)
def probes(size: int) -> Floats:
    """Two points in no special place."""
    return np.random.default_rng(0).standard_normal((2, size))


class _Examination:
    """A wrong prox would mislead the reference optimum as it does the agents, and so go unnoticed."""

    def __init__(self, term: Term, size: int) -> None:
        self._term, self._name = term, _name(term)
        self._point, self._other = probes(size)

    def judge(self, wrapped: Own) -> None:
        kind, v = type(self._term), self._point
        if kind.prox is Term.prox and kind.project is Term.project:
            raise InputError(f"{self._name} has no prox. Give it project(v), or value(x) and prox(v, step).")
        images = [self._prox(v, step) for step in (1.0, 0.8, 1.25)]
        if not np.isfinite(images).all():
            raise InputError(f"{self._name} gave numbers that are not finite. Correct its prox or project.")
        wrapped.penalizes = kind.prox is not Term.prox and kind.value is not Term.value
        if wrapped.penalizes:
            self._check_value(images)
            # A convex set that is not everything misses one of two far and opposite points.
            moves = [np.abs(self._call(_projected, far, self._term, True) - far).max() for far in (_FAR * v, -_FAR * v)]
            wrapped.restricts = any(move > 1e-12 * _FAR for move in moves)
        else:
            self._check_projection(images)
        if self._term.separable:
            self._check_separable(images[0])

    def _call(self, method: Callable[..., Any], v: Floats, *more: Any, shape: Any = None) -> Any:
        try:
            result = np.asarray(method(v.copy(), *more))
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{self._name} failed on a vector of {len(v)} numbers, with {type(error).__name__}: {error}. Check its "
                "methods, and the lengths of its arrays."
            ) from error
        wanted = v.shape if shape is None else shape
        if result.shape != wanted or result.dtype.kind not in "iuf":
            what = f"{len(v)} numbers from prox and project" if wanted else "one number from value"
            raise InputError(f"{self._name} must return {what}, not {result!r:.60} of shape {result.shape}.")
        return result.astype(float)

    def _prox(self, v: Floats, step: Values) -> Floats:
        return self._call(_prox, v, self._term, step)

    def _value(self, x: Floats) -> float:
        return float(self._call(self._term.value, x, shape=()))

    def _agree(self, x: Floats, y: Floats) -> bool:
        return not np.abs(x - y).max() > 1e-5 * max(np.abs(x).max(), 1.0)

    def _check_value(self, images: list[Floats]) -> None:
        costs = [self._value(x) + float(np.square(x - self._point).sum()) / 2 for x in images]
        if np.isfinite(costs[0]) and min(costs[1:]) < costs[0] - 1e-5 * (abs(costs[0]) + 1):
            raise InputError(
                f"{self._name} does not match its value: prox(v, step) must minimize step * value(x) + |x - v|²/2, "
                "and another point does better. Correct one of them."
            )

    def _check_projection(self, images: list[Floats]) -> None:
        if type(self._term).value is not Term.value and 0 < abs(self._value(images[0])) < np.inf:
            raise InputError(f"{self._name} has a value but no prox. Give it prox(v, step).")
        if not self._agree(images[0], images[1]):
            raise InputError(f"{self._name} is not a projection, so F needs the term's value too. Give it value(x).")
        if not self._agree(images[0], self._prox(images[0], 1.0)):
            raise InputError(
                f"{self._name} moves a point that it has just projected. project(v) must return the nearest point of "
                "the set, and a penalty needs value(x) and prox(v, step)."
            )

    def _check_separable(self, image: Floats) -> None:
        even = np.arange(len(image)) % 2 == 0
        mixed = self._prox(np.where(even, self._point, 9 * self._other), np.where(even, 1.0, 2.0))
        if not self._agree(mixed, np.where(even, image, self._prox(9 * self._other, 2.0))):
            raise InputError(
                f"{self._name} says that it is separable, but one coordinate of its prox depends on the others, or on "
                "their steps. Set separable = False."
            )
