"""A composite problem in the form that the solvers work on."""

from functools import cached_property

import numpy as np

from netsim.arrays import Floats, Ints, Matrix, Values
from netsim.problems.norms import column_squares
from netsim.problems.terms import Box
from netsim.solvers.matrices import positive, scale_rows, squared_norm
from netsim.solvers.nonsmooth import Nonsmooth
from netsim.solvers.smooth import SmoothPart

_SPREAD = 0.05  # a signal that varies by less than this share of its level lies far from zero


class Form:
    """f(x) + g(x) + h(Mx) with every part present, and the start and the scales that all solvers share.

    Without h, M has no rows. `blocks` holds each coordinate's block, numbered from 0.
    """

    def __init__(self, f: SmoothPart, g: Nonsmooth, h: Nonsmooth, M: Matrix, blocks: Ints) -> None:
        self.f, self.g, self.h, self.M, self.blocks = f, g, h, M, blocks
        self.dimension, self.transposed = f.size, M.T

    def objective(self, x: Floats) -> float:
        return self.f.fit(self.f.A @ x) + self.f.rest(x) + self.g.value(x) + self.h.value(self.M @ x)

    def start(self) -> tuple[Floats, Floats]:
        return self.g.project(np.full(self.dimension, self._level)), np.zeros(self.h.size)

    @cached_property
    def _level(self) -> float:
        """Zero, unless M takes differences of a signal that lies far from it. Then the constant that f likes best.

        On the way up from zero, coordinate methods would pile up multipliers that take very long to drain.
        """
        f, ones = self.f, np.ones(self.dimension)
        if not self.h.size or (self.M @ ones).any() or not f.quadratic or not self.g.only(Box):
            return 0.0
        bend, at_zero = f.weight * np.sum((f.A @ ones) ** 2) + f.l2.sum(), f.gradient(0 * ones)
        level = -at_zero.sum() / bend if bend else 0.0
        far = np.linalg.norm(f.gradient(level * ones)) < _SPREAD * np.linalg.norm(at_zero)
        return float(level) if far else 0.0

    def pull(self, y: Floats) -> Values:
        """Mᵀy."""
        return self.transposed @ y if y.size else 0.0

    def ascend(self, x: Floats, y: Floats, sigma: Values) -> Floats:
        """A proximal step on the dual variable."""
        return self.h.dual_prox(y + sigma * (self.M @ x), sigma) if y.size else y

    @property
    def entries(self) -> int:
        """How many numbers an epoch reads."""
        return self.f.A.size + self.M.size + self.dimension

    @cached_property
    def norm(self) -> float:
        """|M|², or 1 if M is zero."""
        return squared_norm(self.M) or 1.0

    def stiffness(self, curvature: float) -> float:
        """How much the dual step should add to the inverse primal step, to which f adds `curvature`.

        As much again, as a rule. Without data in f there may be no curvature to go by, so take a force over a distance.
        """
        if self.f.diagonal.any() and self.f.y.size:
            return curvature
        g, h, x, gain = self.g, self.h, self.start()[0], np.sqrt(self.norm)
        force = np.linalg.norm(self.f.linear) + g.steepness + gain * h.steepness
        u, norm = self.M @ x, np.linalg.norm
        distance = max(norm(g.nearest(x) - x), norm(h.nearest(u) - u) / gain)
        if not distance and not curvature:  # the start suits g and h, so x will move about as far as their bounds
            distance = min(filter(None, (norm(g.room(x)), norm(h.room(u)) / gain)), default=distance)
        return float(max(curvature, force / distance) if distance else curvature or force) or 1.0

    def row_shape(self, metric: Floats) -> Floats:
        """Dual steps, up to a factor, that make up for the unequal lengths of M's rows."""
        lengths = self.h.levelled(column_squares(scale_rows(self.transposed, metric**-0.5)))
        return 1 / positive(lengths)
