"""What every yardstick offers."""

import math
from collections.abc import Iterator

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.results.snapshot import Snapshot

Row = dict[str, float]

ROUNDING = 1e-9  # of a gap
IN_SINGLE = "The costs are computed in single precision. Raise tol, or compute them in float64."


class Yardstick:
    """How a run is judged.

    Attributes:
        gap_unit: What the gaps are divided by.
        square_unit: What `distance` is divided by.
        spread_unit: What `consensus` is divided by.
        anchor: A fixed point, by whose distance from the estimates it is seen whether they still move.
        grain: The change in that distance that rounding alone can explain.
        needs: The metrics that are recorded for its sake.
        subject: What `error` covers, in words.
        aim: What a run should reach, in words.
    """

    gap_unit = square_unit = spread_unit = math.nan
    anchor: Floats
    grain: float
    needs: tuple[str, ...] = ()
    subject: str
    aim: str
    remedy_for_reference: str

    def error(self, s: Snapshot) -> float:
        """What a plain tolerance is held against."""
        raise NotImplementedError

    def has_blown_up(self, row: Row) -> bool:
        """Whether the errors are so large that only a decaying step could bring them back."""
        raise NotImplementedError

    def has_overflowed(self, row: Row) -> bool:
        raise NotImplementedError

    def beats_reference(self, s: Snapshot) -> bool:
        """Whether the objective is below F* by more than rounding."""
        raise NotImplementedError

    def obstacle(self, s: Snapshot, row: Row, tol: float) -> str | None:
        """Why a run that has ended here could not have met `tol`, if that is known."""
        return None

    def caveats(self, s: Snapshot) -> Iterator[str]:
        """What must be added of a run that has met a plain tolerance here."""
        return iter(())


def worst_of(*errors: float) -> float:
    return math.nan if math.isnan(sum(errors)) else float(max(errors))


def finite_at_start(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("The cost or its gradient is not finite at the mean of the start. Give another start=.")
    return value
