"""The smooth part f."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Ints, Matrix, Values
from netsim.errors import InputError, in_range, number, one_of
from netsim.problems.losses.logistic import Logistic
from netsim.problems.losses.squared import Squared
from netsim.problems.norms import column_squares
from netsim.solvers.matrices import block_norms, by_columns, group_maximum, positive, spectrum, squared_norm

_LOSSES = {loss.name: loss for loss in (Squared(), Logistic())}


def spread(name: str, value: Values, size: int, each: str = "coordinate") -> Floats:
    """`size` numbers, from that many or from one."""
    if np.shape(value) not in ((), (size,)):
        raise InputError(f"{name} must be one number, or one per {each} ({size}), but its shape is {np.shape(value)}.")
    return np.full(size, value, dtype=float)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Smooth:
    """f(x) = weight * sum_t loss(a_t·x, y_t) + (l2/2)|x|² + linear·x. Any part may be left out.

    Each argument is kept, checked, as a read-only attribute.

    Args:
        A: The rows a_t, dense or sparse. It is copied.
        y: The targets. For the logistic loss each is -1 or +1.
        loss: "least-squares", which is (z - y)²/2, or "logistic".
        weight: 1 gives the sum of the losses, and 1/rows their mean.
        l2: One number, or one per coordinate.
        linear: One number, or one per coordinate.
    """

    A: Matrix
    y: Floats
    loss: str
    weight: float
    l2: Floats
    linear: Floats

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
        loss, weight = one_of("loss", loss, _LOSSES), number("weight", weight, 0, strict=True)
        l2, linear = in_range("l2", l2, 0).copy(), in_range("linear", linear).copy()
        A = None if A is None else by_columns("A", A)
        if A is None and np.any(y):
            raise InputError("Targets y need a matrix A. For |x - y|²/2, give the identity: scipy.sparse.eye(n).")
        y = spread("y", in_range("y", y), 0 if A is None else A.shape[0], "row of A")
        if loss == "logistic" and (np.abs(y) != 1).any():
            raise InputError("The logistic loss needs each y to be -1 or +1. Use np.where(y == positive, 1, -1).")
        if A is not None:
            l2, linear = spread("l2", l2, A.shape[1]), spread("linear", linear, A.shape[1])
        vars(self).update(A=A, y=y, loss=loss, weight=weight, l2=l2, linear=linear)


def width_of(f: Smooth) -> int:
    """The length of x, or 0 if nothing in f tells it."""
    if f.A is not None:
        return f.A.shape[1]
    return max((len(part) for part in (f.l2, f.linear) if part.ndim), default=0)


class SmoothPart:
    """What the solvers ask of a `Smooth` in `size` coordinates. It has a matrix, even if one without rows."""

    def __init__(self, f: Smooth, size: int) -> None:
        self.A: Matrix = by_columns("A", sparse.csc_array((0, size))) if f.A is None else f.A
        self.transposed: Matrix = self.A.T
        self.size, self.y, self.loss, self.weight = size, f.y, _LOSSES[f.loss], f.weight
        self.l2, self.linear = spread("l2", f.l2, size), spread("linear", f.linear, size)

    def share(self, rows: Ints, parts: int) -> "SmoothPart":
        """These rows, and one of `parts` equal shares of the rest."""
        rest = {"l2": self.l2 / parts, "linear": self.linear / parts}
        return SmoothPart(
            Smooth(self.A[rows], self.y[rows], loss=self.loss.name, weight=self.weight, **rest), self.size
        )

    @property
    def quadratic(self) -> bool:
        return isinstance(self.loss, Squared)

    @property
    def bend(self) -> float:
        """The Hessian is at most this times AᵀA, plus l2."""
        return self.weight * self.loss.curvature

    def fit(self, z: Floats) -> float:
        return self.weight * self.loss.total(z, self.y)

    def slopes(self, z: Floats) -> Floats:
        return self.weight * self.loss.derivative(z, self.y)

    def rest(self, x: Floats) -> float:
        return float((self.l2 * x / 2 + self.linear) @ x)

    def rise_from(self, anchor: Floats) -> Callable[[Floats], tuple[float, Floats]]:
        """f(anchor + move) - f(anchor) and the gradient there, free of the rounding that a far anchor brings."""
        z, pull = self.A @ anchor, self.l2 * anchor + self.linear
        z, y = (0 * z, self.y - z) if self.quadratic else (z, self.y)

        def rise(move: Floats) -> tuple[float, Floats]:
            moved = z + self.A @ move
            fit = moved @ (moved / 2 - y) if self.quadratic else self.loss.total(moved, y) - first
            gradient = self.weight * (self.transposed @ self.loss.derivative(moved, y)) + pull + self.l2 * move
            return float(self.weight * fit + (pull + self.l2 * move / 2) @ move), gradient

        first = self.loss.total(z, y)
        return rise

    def gradient(self, x: Floats, z: Floats | None = None) -> Floats:
        """`z` is Ax, if it is at hand."""
        rest = self.l2 * x + self.linear
        return rest + self.transposed @ self.slopes(self.A @ x if z is None else z) if self.y.size else rest

    @cached_property
    def lipschitz(self) -> float:
        return self.bend * squared_norm(self.A) + float(self.l2.max())

    @cached_property
    def diagonal(self) -> Floats:
        """The Lipschitz constant along each coordinate."""
        return self.bend * column_squares(self.A) + self.l2

    def block_lipschitz(self, blocks: Ints) -> Floats:
        return self.bend * block_norms(self.A, blocks) + group_maximum(self.l2, blocks)

    def factor(self, metric: Floats) -> float:
        """A number that, times diag(metric), bounds the Hessian."""
        return self.bend * squared_norm(self.A, metric**-0.5) + float((self.l2 / metric).max())

    def metric(self, precondition: bool) -> Floats:
        """The shape of the steps' inverses."""
        return positive(self.diagonal) if precondition else np.ones(self.size)

    def conditioning(self, metric: Floats) -> float:
        """A guess at the square root of strong convexity over smoothness, in the norm of diag(metric)."""
        if not self.y.size:
            return 1.0
        least, greatest = spectrum(self.A, metric**-0.5)
        ridge = self.l2 / metric
        # Near a good fit the logistic loss is far flatter than its bound.
        convexity = (1.0 if self.quadratic else 0.1) * self.bend * least + float(np.median(ridge))
        smoothness = self.bend * greatest + ridge.max() or 1.0
        return float(np.sqrt(max(convexity / smoothness, 1e-6 if ridge.any() else 1e-3)))
