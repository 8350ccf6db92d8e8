"""Pictures of what happened inside a run. Each takes a Matplotlib `ax`, and all but `animate` return it.

All but `traffic` read the run's recorded events, so they show as much of the run as `record` covered.
`subplots` is no picture: it makes empty axes in the lab's look, for these and for any `plot`.
"""

from netsim.pictures.ages import staleness
from netsim.pictures.animation import animate
from netsim.pictures.descent import paths
from netsim.pictures.links import traffic
from netsim.pictures.panels import subplots
from netsim.pictures.timeline import space_time

__all__ = ["animate", "paths", "space_time", "staleness", "subplots", "traffic"]
