"""The smooth part f."""

from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Ints, Matrix, Values
from netsim.errors import InputError, in_range, number, one_of
from netsim.problems.losses import Logistic, Squared
from netsim.problems.norms import column_squares
from netsim.solvers.matrices import block_norms, by_columns, group_maximum, positive, spectrum, squared_norm

_LOSSES = {loss.name: loss for loss in (Squared(), Logistic())}


def spread(name: str, value: Values, size: int, each: str = "coordinate") -> Floats:
    """`size` numbers, from that many or from one."""
    if np.shape(value) not in ((), (size,)):
        raise InputError(f"{name} must be one number, or one per {each} ({size}), but its shape is {np.shape(value)}.")
    return np.full(size, value, dtype=float)


class Smooth:
    """f(x) = weight * sum_t loss(a_t·x, y_t) + (l2/2)|x|² + linear·x. Any part may be left out.

    Args:
        A: The rows a_t, dense or sparse. It is copied.
        y: The targets. For the logistic loss each is -1 or +1.
        loss: "least-squares", which is (z - y)²/2, or "logistic".
        weight: 1 gives the sum of the losses, and 1/rows their mean.
        l2: One number, or one per coordinate.
        linear: One number, or one per coordinate.
    """

    def __init__(
        self,
        A: Matrix = None,
        y: Values = 0.0,
        *,
        loss: str = "least-squares",
        weight: float = 1.0,
        l2: Values = 0.0,
        linear: Values = 0.0,
    ) -> None:
        self._loss = _LOSSES[one_of("loss", loss, _LOSSES)]
        self._weight = number("weight", weight, 0, strict=True)
        self._l2, self._linear = in_range("l2", l2, 0).copy(), in_range("linear", linear).copy()
        self._A = cast(Matrix, None if A is None else by_columns("A", A))
        if A is None and np.any(y):
            raise InputError("Targets y need a matrix A. For |x - y|²/2, give the identity: scipy.sparse.eye(n).")
        self._y = spread("y", in_range("y", y), 0 if A is None else self._A.shape[0], "row of A")
        if not self._quadratic and (np.abs(self._y) != 1).any():
            raise InputError("The logistic loss needs each y to be -1 or +1. Use np.where(y == positive, 1, -1).")
        if A is not None:
            self._l2, self._linear = spread("l2", l2, self._size), spread("linear", linear, self._size)
            self._transposed: Matrix = self._A.T

    @property
    def _size(self) -> int:
        """The length of x, or 0 if nothing here tells it."""
        if self._A is not None:
            return self._A.shape[1]
        return max((len(part) for part in (self._l2, self._linear) if part.ndim), default=0)

    def _sized(self, size: int) -> "Smooth":
        """The same function, with a matrix even if it has no rows."""
        return Smooth(sparse.csc_array((0, size)), l2=self._l2, linear=self._linear) if self._A is None else self

    def _share(self, rows: Ints, parts: int) -> "Smooth":
        """These rows, and one of `parts` equal shares of the rest."""
        rest = {"l2": self._l2 / parts, "linear": self._linear / parts}
        return Smooth(self._A[rows], self._y[rows], loss=self._loss.name, weight=self._weight, **rest)

    @property
    def _quadratic(self) -> bool:
        return isinstance(self._loss, Squared)

    @property
    def _bend(self) -> float:
        """The Hessian is at most this times AᵀA, plus l2."""
        return self._weight * self._loss.curvature

    def _fit(self, z: Floats) -> float:
        return self._weight * self._loss.total(z, self._y)

    def _slopes(self, z: Floats) -> Floats:
        return self._weight * self._loss.derivative(z, self._y)

    def _rest(self, x: Floats) -> float:
        return float((self._l2 * x / 2 + self._linear) @ x)

    def _rise_from(self, anchor: Floats) -> Callable[[Floats], tuple[float, Floats]]:
        """f(anchor + move) - f(anchor) and the gradient there, free of the rounding that a far anchor brings."""
        z, pull = self._A @ anchor, self._l2 * anchor + self._linear
        z, y = (0 * z, self._y - z) if self._quadratic else (z, self._y)

        def rise(move: Floats) -> tuple[float, Floats]:
            moved = z + self._A @ move
            fit = moved @ (moved / 2 - y) if self._quadratic else self._loss.total(moved, y) - first
            gradient = self._weight * (self._transposed @ self._loss.derivative(moved, y)) + pull + self._l2 * move
            return float(self._weight * fit + (pull + self._l2 * move / 2) @ move), gradient

        first = self._loss.total(z, y)
        return rise

    def _gradient(self, x: Floats, z: Floats | None = None) -> Floats:
        """`z` is Ax, if it is at hand."""
        rest = self._l2 * x + self._linear
        return rest + self._transposed @ self._slopes(self._A @ x if z is None else z) if self._y.size else rest

    @cached_property
    def _lipschitz(self) -> float:
        return self._bend * squared_norm(self._A) + float(self._l2.max())

    @cached_property
    def _diagonal(self) -> Floats:
        """The Lipschitz constant along each coordinate."""
        return self._bend * column_squares(self._A) + self._l2

    def _block_lipschitz(self, blocks: Ints) -> Floats:
        return self._bend * block_norms(self._A, blocks) + group_maximum(self._l2, blocks)

    def _factor(self, metric: Floats) -> float:
        """A number that, times diag(metric), bounds the Hessian."""
        return self._bend * squared_norm(self._A, metric**-0.5) + float((self._l2 / metric).max())

    def _metric(self, precondition: bool) -> Floats:
        """The shape of the steps' inverses."""
        return positive(self._diagonal) if precondition else np.ones(self._size)

    def _conditioning(self, metric: Floats) -> float:
        """A guess at the square root of strong convexity over smoothness, in the norm of diag(metric)."""
        if not self._y.size:
            return 1.0
        least, greatest = spectrum(self._A, metric**-0.5)
        ridge = self._l2 / metric
        # Near a good fit the logistic loss is far flatter than its bound.
        convexity = (1.0 if self._quadratic else 0.1) * self._bend * least + float(np.median(ridge))
        smoothness = self._bend * greatest + ridge.max() or 1.0
        return float(np.sqrt(max(convexity / smoothness, 1e-6 if ridge.any() else 1e-3)))
