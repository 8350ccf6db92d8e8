"""What the translator puts in the place of each function that has a compiled form."""

from typing import Any

from netsim import streams
from netsim.engine import agent, scene
from netsim.engine.compiled import loop, messages, primitives
from netsim.engine.rules import basics
from netsim.engine.rules import messages as sending
from netsim.support import lanes

# Plain Python, which is translated in its turn.
TRANSLATED: dict[Any, Any] = {
    streams.scramble: primitives.scramble,
    basics.schedule: loop.push,
    basics.squared_distance: primitives.squared_distance,
    agent.like_x: primitives.like_x,
    sending.prepare: messages.prepare,
}
# Numba's already.
READY: dict[Any, Any] = {
    basics.copy: primitives.copy,
    loop.prefetch: lanes.prefetch_span,
    streams.normal_of: primitives.normal_of,
    scene.read_only: primitives.read_only,
    agent.as_array: primitives.as_array,
    agent.of_this_round: primitives.of_this_round,
    agent.sum_rows: primitives.sum_rows,
    agent.mix_rows: primitives.mix_rows,
    primitives.packed: primitives.packed,
    sending.write: messages.write,
}
