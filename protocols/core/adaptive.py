"""Primal steps that follow the curvature which an agent observes, instead of its worst case."""

from typing import Any

from netsim import Agent, Setup
from netsim.arrays import Floats, Values

_CAUTION = 1.2
_LEAST_SHARE = 0.02


def adapt(a: Agent, x: Floats, gradient: Floats, allowance: Values) -> None:
    """Allow for only a `share` of the curvature bound.

    The share rises at once to what the last step showed, so a step that begins to oscillate is cut, never
    below the proven one. It falls by amounts with a finite sum, so it settles.
    """
    change = gradient - a.last_gradient
    bend = a.sum(change * (x - a.last_x))
    if a.k > 0 and bend > 0:
        seen = a.sum(change * change / a.bound) / bend
        eased = a.share * (1 - 0.1 / (1 + a.k / 100) ** 1.5)
        a.share = min(1.0, max(_CAUTION * seen, eased, _LEAST_SHARE))
        a.t = 1 / (a.fixed + a.share * allowance)
    a.k += 1
    a.last_x, a.last_gradient = x, gradient


def adaptive_variables(lab: Setup, on: bool, t: Floats, bound: Floats, allowance: Floats) -> dict[str, Any]:
    """What `adapt` needs. `allowance` is the part of 1/t that stands for the curvature `bound`."""
    counters: dict[str, Any] = {"adaptive": on, "share": 1, "k": 0}  # a user's subclass may count on these
    if not on:
        return counters
    steps = {"bound": bound, "allowance": allowance, "fixed": 1 / t - allowance}
    return counters | steps | {"last_x": lab.vectors(), "last_gradient": lab.vectors()}
