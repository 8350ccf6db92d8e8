"""How large an error is for a problem, whatever the units and the origin of its data."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix

# Differences below this share of a number are rounding.
NOISE = 16 * float(np.finfo(float).eps)


class Scales(NamedTuple):
    """Sizes that move with the data's unit, and not with its origin. Zero stands for "none is known".

    Attributes:
        gap: Of an excess over F*.
        square: Of a squared distance between estimates.
        coordinates: The same for each coordinate, where each may have a unit of its own.
        margin: How many times larger than these a unit may be, before it is taken to flatter.
    """

    gap: float = 0.0
    square: float = 0.0
    coordinates: Floats | None = None
    margin: float = 25


def of_values(values: Floats) -> Scales:
    """The variance of values that are to be averaged."""
    variances = values.var(axis=0)
    variances[np.ptp(values, axis=0) <= NOISE / 8 * np.abs(values[0])] = 0  # equal but for the last bit
    return Scales(float(variances.sum() / 2), float(variances.sum()), variances)


def of_targets(A: Matrix, y: Floats, x_star: Floats, f_star: float) -> Scales:
    """Least squares, measured from the fit that predicts the mean target and not from zero."""
    flat = of_values(y[:, None]).gap
    lowest, highest = (end.toarray().ravel() if sparse.issparse(end) else end for end in (A.min(0), A.max(0)))
    constant = (lowest == highest) & (lowest != 0)
    if not constant.any():
        # The features may span the constant all the same, as a full set of indicators does.
        return Scales(flat, 2 * flat * float(x_star @ x_star) / (float(np.mean(y * y)) or 1))
    slopes = x_star[~constant]
    if flat - f_star > 1e-9 * flat:
        return Scales(flat - f_star, float(slopes @ slopes))
    return Scales(flat, 2 * flat / float(np.square(highest[constant]).sum()))


def of_costs(pulls: Floats, bends: Floats, x_star: Floats, first_gap: float, doubt: float) -> Scales:
    """Of costs that say nothing of their data: how far the agents would go from x* on their own, and their gain.

    Agents that fit well agree closely too, and that is no offset. So only a wide margin counts.

    Args:
        pulls: The agents' gradients at x*, less the mean one.
        bends: The curvatures of their costs along those.
        x_star: If a few of its coordinates dwarf the others, as an intercept may, the others give a scale too.
        first_gap: F(x₀) - F*.
        doubt: The share of x* by which it may be wrong. Costs that share a minimizer pull only by that.
    """
    moves, squares = np.mean(np.square(pulls / bends[:, None]), axis=0), x_star**2
    noise, found = doubt**2 * squares.sum(), []
    if moves.sum() > noise:
        found.append((float(np.sum(pulls**2 / bends[:, None]) / 2), float(moves.sum())))
    if (squares > noise).any():
        typical = len(squares) * float(np.quantile(squares[squares > noise], 0.5, method="lower"))
        found.append((first_gap * typical / squares.sum(), typical))
    gap, square = min(found, key=lambda pair: pair[1], default=(0.0, 0.0))
    return Scales(gap, square, np.where((moves > noise) & (squares > 1e6 * moves), moves, 0), margin=1e4)
