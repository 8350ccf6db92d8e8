"""What a metric is."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from netsim.results.snapshot import Snapshot

__all__ = ["Metric", "Snapshot"]


@dataclass(frozen=True)
class Metric:
    """A column of the trace, and all that tables and figures need to know of it.

    Attributes:
        label: Its name on an axis.
        measure: Its value at a sample, or None at every sample of a problem that has no such thing.
        logarithmic: Whether it falls towards zero, and so is drawn on a logarithmic axis.
        rises: Whether more is better, so that a tolerance is a least value.
        on_request: Whether it is left out unless a run asks for it.
        worst: What a run that diverged or failed counts as, in a median over seeds.
        place: Its rank among the metrics in a study's table. By default it comes last, and None leaves it out.
        in_report: Whether the report offers its curve.
        headline: Whether a run shows its last value in a notebook and at the top of the report.
    """

    label: str
    measure: Callable[[Snapshot], float | None]
    _: KW_ONLY
    logarithmic: bool = True
    rises: bool = False
    on_request: bool = False
    worst: float = math.inf
    place: float | None = math.inf
    in_report: bool = True
    headline: bool = False
