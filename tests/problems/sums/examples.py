"""Terms as a user would write them, and each term's meaning in CVXPY."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

import netsim
from netsim import Ball, Box, HalfSpace, Term


@dataclass(frozen=True)
class Plane(Term):
    """It changes its argument, and does not say that it ties the coordinates together."""

    normal: np.ndarray
    offset: float

    def project(self, v):
        v -= self.normal * ((self.normal @ v - self.offset) / (self.normal @ self.normal))
        return v


@dataclass(frozen=True)
class Disc(Term):
    center: np.ndarray
    radius: float

    def project(self, v):
        return self.center + (v - self.center) * (self.radius / max(np.linalg.norm(v - self.center), self.radius))


@dataclass(frozen=True)
class Distance(Term):
    anchor: np.ndarray
    weight: float

    def value(self, x):
        return self.weight * np.linalg.norm(x - self.anchor)

    def prox(self, v, step):
        length = np.linalg.norm(v - self.anchor)
        return self.anchor if length <= step * self.weight else v - (v - self.anchor) * (step * self.weight / length)


@dataclass(frozen=True)
class Deviation(Term):
    anchor: np.ndarray
    weight: float

    separable = True

    def value(self, x):
        return self.weight * np.abs(x - self.anchor).sum()

    def prox(self, v, step):
        return v - np.minimum(np.maximum(v - self.anchor, -step * self.weight), step * self.weight)


@dataclass(frozen=True)
class Tax(Term):
    """The sum of x - floor for x >= floor. Only its prox shows that it is a constraint too."""

    floor: float

    separable = True

    def value(self, x):
        return np.sum(x - self.floor) if (x >= self.floor).all() else np.inf

    def prox(self, v, step):
        return np.maximum(v - step, self.floor)


def rules(term, x):
    match term:
        case Box():
            return [x >= term.lower, x <= term.upper]
        case Ball() | Disc():
            return [cp.norm(x - term.center) <= term.radius]
        case HalfSpace():
            return [cp.sum(cp.multiply(term.normal, x)) <= term.offset]
        case Plane():
            return [term.normal @ x == term.offset]
        case Tax():
            return [x >= term.floor]
    return []


def cost(term, x):
    match term:
        case Distance() | Deviation():
            return term.weight * cp.norm(x - term.anchor, 2 if isinstance(term, Distance) else 1)
        case Tax():
            return cp.sum(x - term.floor)
    return 0


def by_cvxpy(smooth, size, terms, l1=0.0):
    """The minimizer of smooth(x) + l1 |x|_1 + the terms."""
    x = cp.Variable(size)
    total = smooth(x) + l1 * cp.norm1(x) + sum(cost(term, x) for term in terms)
    problem = cp.Problem(cp.Minimize(total), [rule for term in terms for rule in rules(term, x)])
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return x.value


def regression(size, rows=40, scales=1.0, offset=0.0, seed=0):
    """Data whose best fit is far from zero, and its mean squared error in CVXPY."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((rows, size)) * scales + offset
    y = X @ (3 * random.standard_normal(size)) + random.standard_normal(rows)
    return netsim.Dataset(X, y), lambda x: cp.sum_squares(X @ x - y) / (2 * rows)


def sets_around(point, kinds, random):
    """Sets that all hold the point, some of them barely."""
    made = []
    for kind in kinds:
        normal, room = random.standard_normal(len(point)), random.choice([0.01, 0.5])
        length, height = np.linalg.norm(normal) + room, normal @ point
        choices = {
            Box: Box(point - room, point + np.abs(normal)),
            Ball: Ball(length, center=point + normal),
            Disc: Disc(point + normal, length),
            HalfSpace: HalfSpace(normal, height + room),
            Plane: Plane(normal, height),
        }
        made.append(choices[kind])
    return made


KINDS = [Box, Ball, Disc, HalfSpace, Plane]
