"""The units of a run's errors, and the one error that its tolerance is held against."""

import math
from functools import cached_property

import numpy as np

from netsim.arrays import Floats
from netsim.problems.problem import Problem
from netsim.problems.scales import NOISE

_ROUNDING = 1e-9  # of a gap


class Yardstick:
    """`gap` and `consensus` are measured from the origin, so a large mean in the data swamps them.

    Where their unit is far above the problem's own scale, `error` uses that scale in its place.

    Attributes:
        gap_unit: What the `gap` column is divided by.
        square_unit: What `consensus` and `distance` are divided by.
        blown_up: The gap and the consensus error beyond which a run is lost.
        grain: The distance from x* that rounding alone can explain.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        optimum, start, own = problem.optimum, problem.origin, problem.scales
        first_gap = problem.objective(start) - optimum.value
        # A start that is optimal to rounding leaves nothing to scale by.
        at_optimum = first_gap <= 1e-14 * abs(optimum.value)
        size = float(optimum.x @ optimum.x)
        self.gap_unit = 1.0 if at_optimum else first_gap
        self.square_unit = 1.0 if at_optimum and not start.any() else size or 1.0

        # A constraint that keeps x far from the origin moves the start with it.
        travel = 0.0 if at_optimum else float(np.square(optimum.x - start).sum())
        self._gap_scale = _fair(self.gap_unit, own.margin, own.gap)
        self._square_scale = _fair(self.square_unit, own.margin, own.square, travel)
        self._spreads = np.zeros(problem.dimension) if own.coordinates is None else own.coordinates
        self._swamped = np.flatnonzero((self._spreads > 0) & (optimum.x**2 > own.margin * self._spreads))

        self.blown_up = 1e20 * max(1, own.gap / self.gap_unit), 1e40 * max(1, own.square / self.square_unit)
        self.grain = NOISE * math.sqrt(max(size, own.square))
        # x* itself is rounded, so estimates that equal it may be this far off.
        shares = [size / self._square_scale, *(optimum.x[self._swamped] ** 2 / self._spreads[self._swamped])]
        self._least_error = (NOISE / 32) ** 2 * max(shares) if max(shares) > own.margin else 0.0
        self._blur = 1000 * _noise_in_objective(problem)

    def excess(self, x: Floats, objective: float) -> float:
        """F(x) - F*, over the fair scale. Where subtracting would leave only rounding, it comes from gradients."""
        excess = objective - self._problem.optimum.value
        if abs(excess) <= self._blur:
            excess = min(max(self._by_gradients(x), -self._blur), self._blur)
        return excess / self._gap_scale

    def _by_gradients(self, x: Floats) -> float:
        """F(x) - F* near the optimum, by the trapezoid rule."""
        term, best = self._problem.term, self._problem.optimum.x
        x = term.project(x)
        smooth = (self._problem.gradient(x) + self._gradient_at_optimum) @ (x - best) / 2
        return float(smooth + (term.value(x) - term.value(best)))

    @cached_property
    def _gradient_at_optimum(self) -> Floats:
        return self._problem.gradient(self._problem.optimum.x)

    def error(self, x: Floats, excess: float, spread: float) -> float:
        """The worst of the excess, the mean squared distance between estimates, and that in any swamped coordinate."""
        # A gap below zero by more than rounding is no success: it shows that the reference is wrong.
        errors = [abs(excess) if excess < -_ROUNDING else excess, spread / self._square_scale, self._least_error]
        if len(self._swamped):
            misses = np.square(x[:, self._swamped] - self._problem.optimum.x[self._swamped]).mean(axis=0)
            errors.append(np.max(misses / self._spreads[self._swamped]))
        return math.nan if math.isnan(sum(errors)) else float(max(errors))

    def beats_reference(self, objective: float) -> bool:
        """Whether it is below F* by more than rounding."""
        return objective - self._problem.optimum.value < -max(self._blur, _ROUNDING * self._gap_scale)

    def is_rounding(self, row: dict[str, float]) -> bool:
        """Whether the estimates are as near x* as a protocol's accumulated rounding lets them come."""
        if self.beats_reference(row["objective"]):
            return False
        return bool(row["distance"] * self.square_unit <= (1000 * self.grain) ** 2 or row["error"] <= 100 * NOISE)


def _fair(unit: float, margin: float, *scales: float) -> float:
    return min((scale for scale in scales if 0 < margin * scale < unit), default=unit)


def _noise_in_objective(problem: Problem) -> float:
    """How much F changes when x* does by the last bits of its largest entry."""
    optimum = problem.optimum
    jitter = NOISE / 4 * np.abs(optimum.x).max() * np.random.default_rng(0).uniform(-1, 1, (2, problem.dimension))
    exact, *jittered = problem.objectives(optimum.x, *(optimum.x + jitter))
    return max([NOISE / 16 * abs(exact), *(abs(value - exact) for value in jittered if math.isfinite(value))])
