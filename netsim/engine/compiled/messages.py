"""The compiled form of handing a message to the rules.

Its parts differ in type from one protocol to the next. A handler therefore only lists where they are, and all the
rest is compiled once.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np import arrayobj

from netsim.arrays import Floats, Ints
from netsim.engine.compiled.structs import CELL, WORLD, array_at
from netsim.engine.rules.basics import copy
from netsim.engine.rules.messages import WRONG_PARTS
from netsim.engine.world import World
from netsim.errors import InputError

# What is listed of each part.
ADDRESS, AXES, ROWS, COLUMNS, STRIDE, LISTED = range(6)

_VECTOR, _LIST = types.float64[::1], types.int64[::1]


def _packed(array: Any) -> Floats:
    return array.astype(np.float64).copy()


def _send(w: World, n: int, first: int, end: int, kind: int, listed: Ints) -> None:
    w.rules.send(w, n, first, end, kind, listed)


@intrinsic
def hand_over(typing: Any, w: Any, n: Any, first: Any, end: Any, kind: Any, parts: Any) -> Any:
    if not all(isinstance(part, types.Array) or typing.can_convert(part, types.float64) for part in parts):
        return None
    leading = (WORLD, *[types.int64] * 4)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        cells, copies = cgutils.alloca_once(builder, CELL, size=LISTED * len(parts) + 1), []
        for index, (part, value) in enumerate(zip(parts, cgutils.unpack_tuple(builder, args[-1]), strict=True)):
            if isinstance(part, types.Array):
                if part.layout != "C" or part.dtype != types.float64:
                    packed = types.Array(types.float64, part.ndim, "C")
                    part, value = packed, context.compile_internal(builder, _packed, packed(part), [value])
                    copies.append((part, value))
                array = arrayobj.make_array(part)(context, builder, value)
                data, shape = array.data, cgutils.unpack_tuple(builder, array.shape, part.ndim)
            else:
                data, shape = cgutils.alloca_once_value(builder, context.cast(builder, value, part, types.float64)), []
            facts = builder.ptrtoint(data, CELL), CELL(len(shape)), *(shape[:1] + shape[-1:])
            for place, fact in enumerate(facts, LISTED * index):
                builder.store(fact, builder.gep(cells, [CELL(place)]))
        listed = array_at(context, builder, _LIST, builder.ptrtoint(cells, CELL), [CELL(LISTED * len(parts))])
        context.compile_internal(builder, _send, types.none(*leading, _LIST), [*args[:-1], listed])
        for copied in copies:
            context.nrt.decref(builder, *copied)

    return types.none(*leading, parts), generate


@intrinsic
def _numbers_at(_: Any, address: Any) -> Any:
    return _VECTOR(types.int64), lambda c, builder, s, args: array_at(c, builder, _VECTOR, args[0], [CELL(0)])


def prepare(w: World, n: int, listed: Ints) -> Ints:
    """Check the parts, and note the stride between the neighbours' rows of each."""
    if len(listed) != LISTED * w.state.parts:
        raise InputError(WRONG_PARTS)
    for index in range(w.state.parts):
        at, variable = LISTED * index, w.state.variables[index]
        has_rows = listed[at + AXES] - (variable.columns > 0)
        if not 0 <= has_rows <= 1 or (has_rows and listed[at + ROWS] != w.nodes[n].degree):
            raise InputError(WRONG_PARTS)
        if variable.columns and listed[at + COLUMNS] != variable.columns:
            raise InputError(WRONG_PARTS)
        listed[at + STRIDE] = has_rows * variable.width
    return listed


def write_inboxes(w: World, listed: Ints, first_link: int, first: int, end: int) -> None:
    for index in range(w.state.parts):
        offset, width = w.state.variables[index].offset, w.state.variables[index].width
        numbers, stride = _numbers_at(listed[LISTED * index + ADDRESS]), listed[LISTED * index + STRIDE]
        for j in range(first, end):
            copy(w.state.memory, offset + w.links[first_link + j].row * width, numbers, j * stride, width)


def write_slot(w: World, listed: Ints, j: int, slot: int) -> None:
    for index in range(w.state.parts):
        variable, numbers = w.state.variables[index], _numbers_at(listed[LISTED * index + ADDRESS])
        at, stride = slot * w.pool.width + variable.start, listed[LISTED * index + STRIDE]
        copy(w.pool.payload, at, numbers, j * stride, variable.width)
