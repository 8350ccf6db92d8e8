"""The exact prox of one agent's l1 term, constraint and penalty together. Both engines run these methods."""

from typing import Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError
from netsim.problems.regularizer import Regularizer
from netsim.problems.sums.own import ONE_STEP, Own, own
from netsim.problems.terms import Ball, Box, HalfSpace, Term

Shared = tuple[Term | None, float]  # a term, and the share of it that is meant


def combined(l1: float, constraint: Shared, penalty: Shared, *, penalized: np.ndarray) -> Term:
    """The sum of the three, or an error if its prox is not known."""
    weights, size = l1 * penalized, len(penalized)
    limit: Any = constraint[0]
    kind = _kind(limit)
    is_simple = limit is None or kind is Box or (kind is Ball and not _vector("center", limit.center, size).any())
    if is_simple and penalty[0] is None:
        return Regularizer(weights, limit)
    owned = [] if penalty[0] is None else [own(penalty[0], penalty[1], int(penalized.sum()))]
    owned += [own(limit, constraint[1], size)] if limit is not None and kind is None else []
    names = " and ".join(term.name for term in owned)
    if len(owned) == 2 and (owned[1].penalizes or not all(term.separable for term in owned)):
        raise InputError(f"{names} have no known prox together. {_REMEDY}")
    inner: Term = owned[0] if owned else Regularizer(weights, None)
    if owned and l1:
        if not inner.separable:
            raise InputError(
                f"l1 goes with a Box, a Ball, a netsim.HalfSpace or a separable Term, but not with {names}. {_REMEDY}"
            )
        inner = WithL1(inner, weights)
    if kind is None and len(owned) < 2:
        return inner
    if owned and (owned[0].restricts or (kind is Box and not inner.separable)):
        raise InputError(f"{owned[0].name} and {type(limit).__name__} have no known prox together. {_REMEDY}")
    if kind is Ball:
        return InBall(inner, _vector("center", limit.center, size), float(limit.radius))
    if kind is HalfSpace:
        return InHalfSpace(inner, _vector("normal", limit.normal, size), float(limit.offset))
    return Clipped(inner, Regularizer(np.zeros(size), limit) if kind is Box else owned[1])


_REMEDY = "Give them to different agents, by lists, or write their sum as one Term."


def _kind(term: Term | None) -> type | None:
    """The built-in constraint that it is. A subclass with methods of its own is none."""
    kind: Any = type(term)
    for known in (Box, Ball, HalfSpace):
        if isinstance(term, known) and (kind.project, kind.prox, kind.value) == (known.project, Term.prox, Term.value):
            return known
    return None


def _vector(name: str, given: Values, size: int) -> Floats:
    if np.shape(given) not in ((), (size,)):
        raise InputError(f"The {name} has shape {np.shape(given)}. Give one number per coordinate ({size}).")
    return np.full(size, given, dtype=float)


class WithL1(Term):
    """A separable term plus l1. On each side of zero l1 is linear, and only shifts the term's argument."""

    separable = True

    def __init__(self, inner: Term, weights: Floats) -> None:
        self.inner, self.weights = inner, weights

    def value(self, x: Floats) -> float:
        return self.inner.value(x) + float(self.weights @ np.abs(x))

    def prox(self, v: Floats, step: Values) -> Floats:
        shift = step * self.weights
        return np.maximum(self.inner.prox(v - shift, step), 0.0) + np.minimum(self.inner.prox(v + shift, step), 0.0)

    def project(self, v: Floats) -> Floats:
        return self.inner.project(v)


class Clipped(Term):
    """A separable penalty within a separable set, which is an interval for each coordinate."""

    separable = True

    def __init__(self, inner: Term, limits: Regularizer | Own) -> None:
        self.inner, self.limits = inner, limits

    def value(self, x: Floats) -> float:
        return self.inner.value(x)

    def prox(self, v: Floats, step: Values) -> Floats:
        return self.limits.prox(self.inner.prox(v, step), step * np.ones(1))

    def project(self, v: Floats) -> Floats:
        return self.limits.project(v)


class Bounded(Term):
    """Any penalty under one smooth inequality. The prox is the penalty's own, once the multiplier is known."""

    inner: Term

    def excess(self, x: Floats) -> float:
        """The distance from the set; below zero within it."""
        raise NotImplementedError

    def pushed(self, v: Floats, steps: Floats, multiplier: float) -> Floats:
        """The prox with the multiplier, which is a length, in place of the constraint."""
        raise NotImplementedError

    def value(self, x: Floats) -> float:
        return self.inner.value(x)

    def prox(self, v: Floats, step: Values) -> Floats:
        if self.inner.absent:
            return self.project(v)
        steps = step * np.ones(1)
        if len(steps) > 1:
            raise InputError(ONE_STEP)
        x = self.pushed(v, steps, 0.0)
        low = high = 0.0
        over = under = self.excess(x)
        while 0 < under < np.inf and high < 1e300:
            low, over, high = high, under, max(4 * high, 2 * under)
            x = self.pushed(v, steps, high)
            under = self.excess(x)
        side = 0
        for _ in range(200 if over > 0 > under else 0):  # false position, by the Illinois rule
            middle = high - (high - low) * (under / (under - over))
            if not low < middle < high:
                break
            x = self.pushed(v, steps, middle)
            excess = self.excess(x)
            if excess > 0:
                low, over, under, side = middle, excess, under / 2 if side > 0 else under, 1
            else:
                high, under, over, side = middle, excess, over / 2 if side < 0 else over, -1
        if over > 0 > under:
            x = self.pushed(v, steps, low if over < -under else high)
        return self.project(x)


class InBall(Bounded):
    def __init__(self, inner: Term, center: Floats, radius: float) -> None:
        self.inner, self.center, self.radius = inner, center, radius

    def excess(self, x: Floats) -> float:
        return np.sqrt(np.square(x - self.center).sum()) - self.radius

    def pushed(self, v: Floats, steps: Floats, multiplier: float) -> Floats:
        share = self.radius / (self.radius + multiplier)
        return self.inner.prox(self.center + share * (v - self.center), share * steps)

    def project(self, v: Floats) -> Floats:
        excess = self.excess(v)
        return self.center + (v - self.center) * (self.radius / (self.radius + excess)) if excess > 0 else v


class InHalfSpace(Bounded):
    def __init__(self, inner: Term, normal: Floats, offset: float) -> None:
        largest = np.abs(normal).max()  # so that its square neither overflows nor vanishes
        length = float(largest * np.linalg.norm(normal / largest))
        self.inner, self.normal, self.offset = inner, normal / length, offset / length

    def excess(self, x: Floats) -> float:
        return (self.normal * x).sum() - self.offset

    def pushed(self, v: Floats, steps: Floats, multiplier: float) -> Floats:
        return self.inner.prox(v - multiplier * self.normal, steps)

    def project(self, v: Floats) -> Floats:
        excess = self.excess(v)
        return v - excess * self.normal if excess > 0 else v
