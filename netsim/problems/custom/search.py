"""The reference optimum where the usual search does not suit: at many moments, or from gradients with few digits."""

import numpy as np

from netsim.arrays import Floats
from netsim.errors import warn
from netsim.problems.optimum import Search
from netsim.problems.problem import Problem

_MEMORY = 30
_STEPS = 100
_BURSTS = (40, 80, 160, 320, 640, 1280, 2560, 5120, 10240)


def step_from(problem: Problem, x: Floats) -> Floats:
    """A proximal gradient step, which is zero only at a stationary point."""
    step = 1 / problem.curvature()[1]
    return problem.term.prox(x - step * problem.smooth_gradient(x), step) - x


def leap(problem: Problem, x: Floats, noise: float, reach: float) -> Floats | None:
    """From x to the optimum in few gradients, or None if that fails.

    Anderson's acceleration takes about as many gradients as there are coordinates. It promises nothing, so its
    result counts only if the step from it is down to the relative `noise` of x and of the agents' `reach`. Any step
    is that small from a point that has been flung far enough, so F must not have risen either.
    """
    points: list[Floats] = []
    steps: list[Floats] = []
    first = problem.objective(x)
    for _ in range(_STEPS):
        step = step_from(problem, x)
        if not np.isfinite(step).all():
            break
        if np.linalg.norm(step) <= 2 * noise * (reach + np.linalg.norm(x)):
            x = x + step if points else problem.term.project(x)
            return x if problem.objective(x) - first <= 10 * problem.precision * abs(first) < np.inf else None
        kept = min(len(x), _MEMORY)
        points, steps = [*points[-kept:], x + step], [*steps[-kept:], step]
        changes = np.diff(steps, axis=0)
        sizes = np.linalg.norm(changes, axis=1) + 1e-300
        x = points[-1] - np.linalg.lstsq(changes.T / sizes, step)[0] / sizes @ np.diff(points, axis=0)
    return None


def settle(problem: Problem, x: Floats, noise: float) -> Floats:
    """Descend until x moves no more than the gradient's relative `noise` explains.

    The length of one step is soon all noise, while many steps still gain along a flat direction.
    """
    search = Search(problem, 1 / problem.curvature()[1])
    for iterations in _BURSTS:
        before, x = x, search.descend(x, iterations)
        size = max(np.linalg.norm(x), search.unit * np.sqrt(search.steps))
        if np.linalg.norm(x - before) <= iterations / 2 * noise * size:
            return x
    warn(
        "The reference optimum is inexact: the search was still moving when it ended, so small gaps cannot be "
        "trusted. Give optimum=, or exact gradients in double precision."
    )
    return x
