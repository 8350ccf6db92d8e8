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
    """

    gap: float = 0.0
    square: float = 0.0
    coordinates: Floats | None = None


def of_values(values: Floats) -> Scales:
    """The variance of values that are to be averaged."""
    variances = values.var(axis=0)
    variances[variances <= np.square(NOISE * values.mean(axis=0))] = 0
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


def of_pulls(pulls: Floats, bends: Floats) -> Scales:
    """How far the agents would go from x* on their own, and what they would gain.

    `pulls` are their gradients at x*, less the mean one, and `bends` the curvatures of their costs along those.
    """
    squares = np.square(pulls).sum(axis=1)
    return Scales(float(np.sum(squares / bends) / 2), float(np.mean(squares / bends**2)))
