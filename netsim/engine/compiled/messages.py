"""The compiled form of writing a message, whose parts differ in type from one protocol to the next."""

from typing import Any

from numba.extending import overload, register_jitable

from netsim.arrays import Floats
from netsim.engine.compiled.primitives import as_array, copy
from netsim.engine.compiled.structs import OPTIONS
from netsim.engine.records import NONE
from netsim.engine.rules.messages import WRONG_PARTS
from netsim.engine.world import World
from netsim.errors import InputError

_LONG, _FEW, _PIECE = 8192, 8, 32


def prepare(w: World, n: int, parts: Any) -> Any:
    if len(parts) != w.state.parts:
        raise InputError(WRONG_PARTS)
    return parts


def write(w: Any, n: Any, parts: Any, first: Any, end: Any, slot: Any) -> None:
    """No loop can run over parts of several types, so this writes the first, and calls itself for the rest."""


@overload(write, strict=False, jit_options=OPTIONS)
def _write(w: Any, n: Any, parts: Any, first: Any, end: Any, slot: Any) -> Any:
    count = len(parts)
    if not count:
        return lambda w, n, parts, first, end, slot: None
    axes = getattr(parts[0], "ndim", 0)

    def write_all(w: World, n: int, parts: Any, first: int, end: int, slot: int) -> None:
        _write_part(w, n, as_array(parts[0]), axes, w.state.parts - count, first, end, slot)
        if count > 1:
            write(w, n, parts[1:], first, end, slot)

    return write_all


@register_jitable(**OPTIONS)
def _write_part(w: World, n: int, part: Floats, axes: int, index: int, first: int, end: int, slot: int) -> None:
    node, variable = w.nodes[n], w.state.variables[index]
    width, columns = variable.width, variable.columns
    has_rows = axes - (columns > 0)
    if not (has_rows == 0 or (has_rows == 1 and len(part) == node.degree)) or (columns and part.shape[-1] != columns):
        raise InputError(WRONG_PARTS)
    if slot != NONE:
        end -= 1
        copy(w.pool.payload, slot * w.pool.width + variable.start, part, has_rows * end * width, width)
    # A few long vectors are written in turns, so that the waits for their memory overlap.
    start, piece = 0, _PIECE if width >= _LONG and 1 < end - first <= _FEW else width
    while start < width:
        count = piece if start + piece <= width else width - start
        for j in range(first, end):
            at = variable.offset + w.links[node.first_link + j].row * width
            copy(w.state.memory, at + start, part, has_rows * j * width + start, count)
        start += piece
