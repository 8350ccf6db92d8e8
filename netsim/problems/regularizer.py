"""The usual term g: l1 within a box or a ball."""

import math

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError
from netsim.problems.terms import L1, Ball, Box, Term


class Regularizer(Term):
    """An l1 term within a box or a ball about zero. For these pairs the prox is a shrinkage, then a projection.

    All of them have attributes of the same types, so one compiled function serves any mix of them.
    """

    kernel = "netsim.problems.kernels.terms:Regularizer"

    def __init__(self, l1: Floats, constraint: Term | None) -> None:
        box = constraint if isinstance(constraint, Box) else Box()
        if any(np.shape(bound) not in ((), l1.shape) for bound in (box.lower, box.upper)):
            raise InputError(f"Each of the box's bounds must be one number, or one per coordinate ({l1.size}).")
        self.l1 = L1(l1)
        self.lower = np.full(l1.shape, box.lower, dtype=float)
        self.upper = np.full(l1.shape, box.upper, dtype=float)
        self.radius = float(constraint.radius) if isinstance(constraint, Ball) else math.inf
        self.boxed, self.separable = isinstance(constraint, Box), not isinstance(constraint, Ball)
        self.shrinks = bool(l1.any())
        self.absent = constraint is None and not self.shrinks

    @property
    def constraint(self) -> Term:
        return Box(self.lower, self.upper) if self.boxed else Term() if self.separable else Ball(self.radius)

    def value(self, x: Floats) -> float:
        return self.l1.value(x) if self.shrinks else 0.0

    def prox(self, v: Floats, step: Values) -> Floats:
        return self.project(self.l1.prox(v, step) if self.shrinks else v)

    def project(self, v: Floats) -> Floats:
        if self.separable:
            return np.minimum(np.maximum(v, self.lower), self.upper) if self.boxed else v
        norm = np.linalg.norm(v)
        return v if norm <= self.radius else v * (self.radius / norm)
