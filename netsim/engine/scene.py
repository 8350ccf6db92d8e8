"""What an attack is shown of the world."""

import numpy as np

from netsim.engine.world import World
from netsim.network.attacks import Scene


def scene_of(w: World, index: int, part: int) -> Scene:
    link, agents, first = w.links[index], len(w.nodes), w.state.variables[w.state.parts].offset
    x = np.asarray(w.state.memory[first : first + agents * w.state.dimension]).reshape(agents, w.state.dimension)
    honest = np.asarray(w.attacks.honest).view(np.bool_)[:agents]
    return Scene(w.now, link.source, link.target, part, read_only(x), read_only(honest), w.random)


def read_only(view: np.ndarray) -> np.ndarray:
    view.flags.writeable = False
    return view
