"""Two ways to find Newton's direction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Values


class Hessian(NamedTuple):
    """A Hessian at one point.

    Attributes:
        times: Multiplies a vector by it.
        solve: Given a mask of the free coordinates and a target, solves with those rows and columns directly. It
            returns None if that would cost too much.
    """

    times: Callable[[Floats], Floats]
    solve: Callable[[np.ndarray, Floats], Floats | None]


def conjugate_gradient(
    multiply: Callable[[Floats], Floats], target: Floats, preconditioner: Values, steps: int, tol: float, flat: float
) -> Floats:
    """Solve roughly. Unlike SciPy's, it stops where a singular system has less curvature left than `flat`."""
    solution, remainder = np.zeros_like(target), target
    direction = preconditioner * remainder
    size = first = remainder @ direction
    for _ in range(min(2 * len(target), steps)):
        product = multiply(direction)
        curvature = direction @ product
        if size <= tol**2 * first or curvature <= flat * (direction @ (direction / preconditioner)):
            break
        solution = solution + size / curvature * direction
        remainder = remainder - size / curvature * product
        size, before = remainder @ (preconditioner * remainder), size
        direction = preconditioner * remainder + size / before * direction
    return solution


def solve_by_root(root: Floats, target: Floats) -> Floats:
    """Solve with rootᵀ root. The root's SVD resolves directions that the product itself rounds away."""
    _, sizes, directions = np.linalg.svd(np.linalg.qr(root, mode="r"), full_matrices=False)
    kept = sizes > 1e-13 * sizes[0]
    return directions[kept].T @ (directions[kept] @ target / sizes[kept] ** 2)
