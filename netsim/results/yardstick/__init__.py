"""The units of a run's errors, and the one error that a plain tolerance is held against."""

import numpy as np

from netsim.arrays import Floats
from netsim.problems.problem import Problem
from netsim.results.yardstick.base import Yardstick
from netsim.results.yardstick.by_gradient import ByGradient, Unjudged
from netsim.results.yardstick.by_optimum import ByOptimum, Tracking

__all__ = ["Yardstick", "yardstick_for"]


def yardstick_for(problem: Problem, x: Floats, honest: np.ndarray) -> Yardstick:
    """For a run whose estimates start at `x`. The units are those of time zero."""
    with np.errstate(all="ignore"):
        if not problem.convex:
            return (ByGradient if problem.cheap_gradient else Unjudged)(problem, x[honest])
        start = None
        if problem.given_start is not None or problem.term.private:
            start = np.broadcast_to(problem.start, (problem.agents, problem.dimension))[honest]
        return (Tracking if problem.moving else ByOptimum)(problem, start)
