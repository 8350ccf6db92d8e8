"""Judging a run by the reference optimum."""

import math
import warnings
from functools import cached_property

import numpy as np

from netsim.arrays import Floats
from netsim.problems.problem import DOUBLE, Problem
from netsim.results.snapshot import Snapshot, mean_square_from
from netsim.results.yardstick.base import IN_SINGLE, ROUNDING, Row, Yardstick, finite_at_start, worst_of

_LATER = 1.37  # a time at which an optimum has moved


class ByOptimum(Yardstick):
    """`gap` is measured from the start and `consensus` from the origin, so a far start or a large mean swamps them.

    Where their unit is above the origin's, or far above the problem's own scale, `error` uses that in its place.
    """

    subject = "The gap and the consensus error"
    aim = "the optimum"
    remedy_for_reference = "Check that the costs are convex and match their gradients and prox, or rescale the data."

    def __init__(self, problem: Problem, start: Floats | None) -> None:
        """`start` has a row for each honest agent, unless they start at the origin."""
        self._problem, self._noise = problem, 16 * problem.precision
        optimum, origin, own = problem.optimum, _origin_of(problem), problem.scales
        self._rounding = max(ROUNDING, 1e3 * self._noise**2)
        self._blur = 1000 * _noise_in_objective(problem)
        first_gap = problem.objective(origin) - optimum.value
        # An origin that is optimal to rounding leaves nothing to scale by.
        at_optimum = first_gap <= self._no_gap(origin)
        size = float(optimum.x @ optimum.x)
        self.gap_unit = 1.0 if at_optimum or not math.isfinite(first_gap) else first_gap
        self.spread_unit = self.square_unit = 1.0 if at_optimum and not origin.any() else size or 1.0

        # A constraint that keeps x far from zero moves the origin with it.
        travel = 0.0 if at_optimum else float(np.square(optimum.x - origin).sum())
        self._gap_scale = self._usual_scale = _fair(self.gap_unit, own.margin, own.gap)
        self._square_scale = _fair(self.square_unit, own.margin, own.square, travel)
        self._spreads = np.zeros(problem.dimension) if own.coordinates is None else own.coordinates
        self._swamped = np.flatnonzero((self._spreads > 0) & (optimum.x**2 > own.margin * self._spreads))
        self.anchor, self.grain = optimum.x, self._noise * math.sqrt(max(size, own.square))

        largest_gap, largest_square = max(self.gap_unit, own.gap), max(self.square_unit, own.square)
        if start is not None:
            self._start_at(start, at_optimum)
            largest_square = max(largest_square, mean_square_from(start, optimum.x))
        self._blown_up = 1e20 * max(1, largest_gap / self.gap_unit), 1e40 * largest_square / self.square_unit
        # x* itself is rounded, so estimates that equal it may be this far off.
        shares = [size / self._square_scale, *(optimum.x[self._swamped] ** 2 / self._spreads[self._swamped])]
        self._least_error = (self._noise / 32) ** 2 * max(shares) if max(shares) > own.margin else 0.0

    def _no_gap(self, x: Floats) -> float:
        """The largest F(x) - F* that is too small to be a unit."""
        return 1e-14 * abs(self._problem.optimum.value)

    def _start_at(self, start: Floats, origin_is_optimal: bool) -> None:
        """A start whose mean is optimal to rounding keeps the origin's units."""
        optimum, mean = self._problem.optimum, np.add.reduce(start) / len(start)
        first_gap = finite_at_start(self._problem.objective(mean)) - optimum.value
        if first_gap > max(self._blur, self._no_gap(mean)):
            self.gap_unit, self._gap_scale = first_gap, min(first_gap, self._gap_scale)
        # Then squared distances are unscaled, which flatters a problem whose numbers are all small.
        if origin_is_optimal and (square := mean_square_from(start, optimum.x)) > (1000 * self.grain) ** 2:
            self._square_scale = min(self._square_scale, square)

    def error(self, s: Snapshot) -> float:
        """The worst of the excess, the mean squared distance between estimates, and that in any swamped coordinate."""
        excess = self._excess(s) / self._gap_scale
        # A gap below zero by more than rounding is no success: it shows that the reference is wrong.
        errors = [
            abs(excess) if excess < -self._rounding else excess,
            s.disagreement / self._square_scale,
            self._least_error,
        ]
        if len(self._swamped):
            misses = np.square(s.x[:, self._swamped] - s.problem.optimum.x[self._swamped]).mean(axis=0)
            errors.append(np.max(misses / self._spreads[self._swamped]))
        return worst_of(*errors)

    def _excess(self, s: Snapshot) -> float:
        """F - F* at the mean. Where subtracting would leave only rounding, it comes from gradients."""
        excess = s.objective - self._problem.optimum.value
        if abs(excess) <= self._blur:
            excess = min(max(self._by_gradients(s.mean), -self._blur), self._blur)
        return excess

    def _by_gradients(self, x: Floats) -> float:
        """F(x) - F* near the optimum, by the trapezoid rule."""
        term, best = self._problem.term, self._problem.optimum.x
        x = term.project(x)
        smooth = (self._problem.gradient(x) + self._gradient_at_optimum) @ (x - best) / 2
        return float(smooth + (term.value(x) - term.value(best)))

    @cached_property
    def _gradient_at_optimum(self) -> Floats:
        return self._problem.gradient(self._problem.optimum.x)

    def has_blown_up(self, row: Row) -> bool:
        return not (row["gap"] < self._blown_up[0] and row["consensus"] < self._blown_up[1])

    def has_overflowed(self, row: Row) -> bool:
        return not (row["gap"] < math.inf and row["consensus"] < math.inf)

    def beats_reference(self, s: Snapshot) -> bool:
        return s.objective - s.problem.optimum.value < -max(self._blur, self._rounding * self._usual_scale)

    def obstacle(self, s: Snapshot, row: Row, tol: float) -> str | None:
        if self.beats_reference(s):
            return None
        # The estimates are as near x* as a protocol's accumulated rounding lets them come.
        is_double = self._problem.precision == DOUBLE
        grains, least = (1000, 100 * self._noise) if is_double else (30, 100 * self._noise**2)
        is_rounding = row["distance"] * self.square_unit <= (grains * self.grain) ** 2 or row["error"] <= least
        nearness = self._gap_scale / self._usual_scale
        if nearness < 1e-3 and row["error"] * nearness <= tol and row["consensus"] <= tol:
            return (
                f"The tolerance of {tol:g} is relative to a start that is already near the optimum: its gap is "
                f"{nearness:.1e} times that of the origin. Measured from the origin, the run has met it."
            )
        if is_rounding:
            remedy = "Raise tol, or subtract a large mean from the data." if is_double else IN_SINGLE
            return (
                f"Rounding bars the tolerance of {tol:g}: the error is {row['error']:.1e}, and the estimates differ "
                f"from the optimum in their last digits only. {remedy}"
            )
        return None


class Tracking(ByOptimum):
    """The optimum of the moment, in the units of time zero."""

    def _no_gap(self, x: Floats) -> float:
        """An optimum such as cos(t + π/2) is at zero only to rounding, which shows once it has moved."""
        later = self._problem.at(_LATER)
        return max(super()._no_gap(x), 1e-14 * (later.objective(x) - later.optimum.value))

    def _excess(self, s: Snapshot) -> float:
        return s.objective - s.problem.optimum.value

    def beats_reference(self, s: Snapshot) -> bool:
        # F* may have grown since time zero, and its rounding with it.
        return super().beats_reference(s) and self._excess(s) < -max(ROUNDING, 100 * self._noise) * abs(s.objective)

    def obstacle(self, s: Snapshot, row: Row, tol: float) -> str | None:
        return None


def _origin_of(problem: Problem) -> Floats:
    """Costs that may be undefined at zero take their start for the origin. That may be far off, so zero is tried."""
    zero, origin = problem.term.project(np.zeros(problem.dimension)), problem.origin
    if np.array_equal(zero, origin):
        return origin
    try:
        with warnings.catch_warnings(action="ignore"):
            return zero if math.isfinite(problem.objective(zero)) else origin
    except Exception:  # whatever the user's functions raise outside their domain
        return origin


def _fair(unit: float, margin: float, *scales: float) -> float:
    return min((scale for scale in scales if 0 < margin * scale < unit), default=unit)


def _noise_in_objective(problem: Problem) -> float:
    """How much F changes when x* does by the last bits of its largest entry."""
    optimum = problem.optimum
    jitter = (
        4
        * problem.precision
        * np.abs(optimum.x).max()
        * np.random.default_rng(0).uniform(-1, 1, (2, problem.dimension))
    )
    exact, *jittered = problem.objectives(optimum.x, *(optimum.x + jitter))
    return max([problem.precision * abs(exact), *(abs(value - exact) for value in jittered if math.isfinite(value))])
