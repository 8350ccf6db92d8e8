"""Recognizing a checkpoint of format 1.

Its key can be made again unless the run has code that reaches into the lab's, as every protocol of the user's own
does: that key held the lab's code as it was then. Such a run is told by repeating it.
"""

from typing import Any

from netsim.engine.plan import Plan
from netsim.engine.world import World
from netsim.simulation.legacy.key import key_of
from netsim.simulation.legacy.names import regrouped
from netsim.simulation.legacy.replay import is_repeated

__all__ = ["is_of_this_run", "regrouped"]


def is_of_this_run(meta: dict[str, Any], arrays: dict[str, Any], plan: Plan, w: World) -> bool:
    """`w` is the world at time zero, and is left as it is."""
    return meta.get("key") == key_of(plan, w.log.room) or is_repeated(arrays, plan, w)
