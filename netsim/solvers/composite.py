"""The problem that the solvers take."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix, Values
from netsim.errors import InputError, in_range
from netsim.problems.norms import column_squares
from netsim.problems.terms import Box, group_numbers
from netsim.solvers.certificates import Certifier, certifier_for
from netsim.solvers.matrices import by_columns, positive, scale_rows, squared_norm
from netsim.solvers.nonsmooth import Nonsmooth, listed, size_of
from netsim.solvers.smooth import Smooth

_SPREAD = 0.05  # a signal that varies by less than this share of its level lies far from zero


class Composite:
    """Minimize f(x) + g(x) + h(Mx). Any part may be left out.

    Args:
        f: A `Smooth` function.
        g: A term, or a list of two: `L1` with `Box`, `Ball` or `GroupL21`, or `Hinge` with `Box`.
        h: The same, taken at Mx.
        M: Dense or sparse. By default the identity.
        blocks: The coordinates that coordinate methods update together: one label per coordinate, or the length of
            consecutive blocks. By default each is alone.

    Attributes:
        dimension: The length of x.

    Example:
        The point of the simplex that is nearest to (1, 0.5, -1):

        >>> import numpy as np
        >>> from netsim import solvers
        >>> distance = solvers.Smooth(np.eye(3), [1.0, 0.5, -1.0])
        >>> problem = solvers.Composite(distance, solvers.Box(lower=0), solvers.Equality(1), np.ones((1, 3)))
        >>> solvers.solve(solvers.VuCondat(), problem).x.round(3).tolist()
        [0.75, 0.25, 0.0]
    """

    def __init__(
        self, f: Smooth | None = None, g: Any = None, h: Any = None, M: Matrix = None, *, blocks: Values = 1
    ) -> None:
        if not isinstance(f, Smooth | None):
            raise InputError(f"f must be a solvers.Smooth or None, not {f!r:.60}. Proximal terms go in g or h.")
        f, g, h = f or Smooth(), listed("g", g), listed("h", h)
        if M is not None and not h:
            raise InputError("M is given without h. Give the term h that applies to Mx, or leave M out.")
        M = None if M is None else by_columns("M", M)
        self.dimension = size = f._size or (size_of(g + h) if M is None else M.shape[1])
        if not size:
            raise InputError("Nothing tells the length of x. Give a matrix, or one weight or bound per coordinate.")
        if M is None:
            M = sparse.eye_array(size, format="csc") if h else sparse.csc_array((0, size))
        if M.shape[1] != size:
            raise InputError(f"M has {M.shape[1]} columns, but f is a function of {size} coordinates. Give as many.")
        self._f, self._M, self._transposed = f._sized(size), M, M.T
        self._g, self._h = Nonsmooth("g", g, size), Nonsmooth("h", h if M.shape[0] else [], M.shape[0])
        self._blocks = group_numbers("blocks", blocks, size)

    def objective(self, x: Values) -> float:
        """f(x) + g(x) + h(Mx), with every constraint counted as zero."""
        x = self._checked(x, self.dimension)
        return self._f._fit(self._f._A @ x) + self._f._rest(x) + self._g.value(x) + self._h.value(self._M @ x)

    def __repr__(self) -> str:
        shape = f", M {self._M.shape[0]} x {self.dimension}" if self._h.size else ""
        return f"Composite({self.dimension} coordinates, g = {self._g.name}, h = {self._h.name}{shape})"

    @staticmethod
    def _checked(x: Values, size: int) -> Floats:
        x = in_range("x", x, finite=False)
        if x.shape != (size,):
            raise InputError(f"x must hold {size} numbers, but its shape is {x.shape}.")
        return x

    def _start(self) -> tuple[Floats, Floats]:
        return self._g.project(np.full(self.dimension, self._level)), np.zeros(self._h.size)

    @cached_property
    def _level(self) -> float:
        """Zero, unless M takes differences of a signal that lies far from it. Then the constant that f likes best.

        On the way up from zero, coordinate methods would pile up multipliers that take very long to drain.
        """
        f, ones = self._f, np.ones(self.dimension)
        if not self._h.size or (self._M @ ones).any() or not f._quadratic or not self._g.only(Box):
            return 0.0
        bend, at_zero = f._weight * np.sum((f._A @ ones) ** 2) + f._l2.sum(), f._gradient(0 * ones)
        level = -at_zero.sum() / bend if bend else 0.0
        far = np.linalg.norm(f._gradient(level * ones)) < _SPREAD * np.linalg.norm(at_zero)
        return float(level) if far else 0.0

    def _pull(self, y: Floats) -> Values:
        """Mᵀy."""
        return self._transposed @ y if y.size else 0.0

    def _ascend(self, x: Floats, y: Floats, sigma: Values) -> Floats:
        """A proximal step on the dual variable."""
        return self._h.dual_prox(y + sigma * (self._M @ x), sigma) if y.size else y

    def _certifier(self) -> Certifier:
        return certifier_for(self)

    def _accuracy(self, x: Floats) -> float | None:
        """The share of held-out rows that x classifies rightly, if there are any."""
        return None

    @property
    def _entries(self) -> int:
        """How many numbers an epoch reads."""
        return self._f._A.size + self._M.size + self.dimension

    @cached_property
    def _norm(self) -> float:
        """|M|², or 1 if M is zero."""
        return squared_norm(self._M) or 1.0

    def _stiffness(self, curvature: float) -> float:
        """How much the dual step should add to the inverse primal step, to which f adds `curvature`.

        As much again, as a rule. Without data in f there may be no curvature to go by, so take a force over a distance.
        """
        if self._f._diagonal.any() and self._f._y.size:
            return curvature
        g, h, x, gain = self._g, self._h, self._start()[0], np.sqrt(self._norm)
        force = np.linalg.norm(self._f._linear) + g.steepness + gain * h.steepness
        u, norm = self._M @ x, np.linalg.norm
        distance = max(norm(g.nearest(x) - x), norm(h.nearest(u) - u) / gain)
        if not distance and not curvature:  # the start suits g and h, so x will move about as far as their bounds
            distance = min(filter(None, (norm(g.room(x)), norm(h.room(u)) / gain)), default=distance)
        return float(max(curvature, force / distance) if distance else curvature or force) or 1.0

    def _row_shape(self, metric: Floats) -> Floats:
        """Dual steps, up to a factor, that make up for the unequal lengths of M's rows."""
        lengths = self._h.levelled(column_squares(scale_rows(self._transposed, metric**-0.5)))
        return 1 / positive(lengths)
