"""What a metric is, and what it may look at."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from netsim.arrays import Floats
from netsim.problems.problem import Problem
from netsim.results.yardstick import Yardstick


class Snapshot:
    """A run at one sample. What several metrics need is worked out here, once.

    Attributes:
        x: The estimates of the agents that have not left for good, one row each. They must not be changed.
        mean: Their mean.
        spread: Their mean squared distance from it.
        finite: Whether they are all finite. If not, the objectives are NaN.
        objective: F at the mean.
        agent_objective: F at the first estimate.
        excess: F - F* at the mean, over the yardstick's fair scale.
    """

    def __init__(self, problem: Problem, yardstick: Yardstick, x: Floats) -> None:
        self.problem, self.yardstick, self.x = problem, yardstick, x
        self.mean = np.add.reduce(x) / len(x)  # as x.mean(axis=0), in half the time
        self.spread = _mean_square_from(x, self.mean)
        self.finite = math.isfinite(self.spread)
        # One pass over the data gives both.
        self.objective, self.agent_objective = problem.objectives(self.mean, x[0]) if self.finite else (math.nan,) * 2
        self.excess = yardstick.excess(self.mean, self.objective)


@dataclass(frozen=True)
class Metric:
    """A column of the trace, and all that tables and figures need to know of it.

    Attributes:
        label: Its name on an axis.
        measure: Its value at a sample, or None at every sample of a problem that has no such thing.
        logarithmic: Whether it falls towards zero, and so is drawn on a logarithmic axis.
        worst: What a run that diverged or failed counts as, in a median over seeds.
        place: Its rank among the metrics in a study's table. By default it comes last, and None leaves it out.
        in_report: Whether the report offers its curve.
        headline: Whether a run shows its last value in a notebook and at the top of the report.
    """

    label: str
    measure: Callable[[Snapshot], float | None]
    _: KW_ONLY
    logarithmic: bool = True
    worst: float = math.inf
    place: float | None = math.inf
    in_report: bool = True
    headline: bool = False


def _mean_square_from(x: Floats, centre: Floats) -> float:
    """In blocks that stay in the cache."""
    block = max(1, 2**15 // x.shape[1])
    total = 0.0
    for start in range(0, len(x), block):
        deviation = x[start : start + block] - centre
        total += float(np.einsum("ij,ij->", deviation, deviation))
    return total / len(x)
