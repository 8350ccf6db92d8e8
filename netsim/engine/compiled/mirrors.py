"""Numba's picture of an object with a given `Shape`, so that its methods compile as they are written."""

import functools
import operator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import intrinsic, register_model
from numba.np import arrayobj

from netsim.engine.compiled.shapes import Array, Several, Shape
from netsim.engine.compiled.structs import CELL, Struct, StructModel
from netsim.engine.compiled.translate import method_call, translate
from netsim.support.fingerprint import fingerprint

_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}
_shapes: dict[str, Shape] = {}  # by the name of their type, which Numba may store where a class cannot be


class Mirror(Struct):
    def method(self, name: str) -> Any:
        return types.Dispatcher(translate(_shapes[self.name].methods[name]))


class OneOf(Struct):
    """A row of a `Table`: which of the `mirrors` the object has, and where it is. A method goes to that one's."""

    def __init__(self, mirrors: tuple[Mirror, ...]) -> None:
        self.mirrors = mirrors
        shared = set.intersection(*(set(_shapes[mirror.name].methods) for mirror in mirrors))
        title = f"OneOf_{fingerprint([mirror.name for mirror in mirrors])[:12]}"
        super().__init__(title, {}, {name: _switched_call(name) for name in shared})


class Table(Struct):
    """A tuple of objects. Only the lab's code can index it, so the index is not checked."""

    def __init__(self, row: OneOf) -> None:
        self.row = row
        super().__init__(f"Table_{row.name}", {"address": types.int64})


for _kind in (Mirror, OneOf, Table):
    register_model(_kind)(StructModel)


@templates.infer_global(operator.getitem)
class _Row(templates.AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return args[0].row(args[0], types.int64) if isinstance(args[0], Table) else None


@imputils.lower_builtin(operator.getitem, Table, types.int64)
def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(builder.inttoptr(builder.load(args[0]), CELL.as_pointer()), [builder.mul(args[1], CELL(2))])


def mirror_of(shape: Shape) -> Mirror:
    # Compiled code is linked by names that hold those of its arguments' types.
    title = f"{getattr(shape.kind, '__name__', 'Object')}_{fingerprint(shape)[:12]}"
    _shapes[title] = shape
    calls = {name: _method_call(name) for name in shape.methods}
    return Mirror(title, {name: _type_of(field) for name, field in shape.fields}, calls)


def _type_of(field: Any) -> Any:
    if isinstance(field, Array):
        return types.Array(numba.from_dtype(np.dtype(field.dtype)), field.axes, "C", readonly=True)
    if isinstance(field, Several):
        return Table(OneOf(tuple(map(mirror_of, field.shapes))))
    return mirror_of(field) if isinstance(field, Shape) else _NUMBERS[field]


@functools.cache
def _method_call(name: str) -> Any:
    return method_call(Mirror, name, lambda mirror: _shapes[mirror.name].methods)


@functools.cache
def _switched_call(name: str) -> Any:
    def signature_for(typing: Any, mirror: Mirror, args: Any) -> Any:
        return typing.resolve_function_type(mirror.method(name), (mirror, *args), {})

    class Call(templates.AbstractTemplate):
        key = f"OneOf.{name}"

        def generic(self, args: Any, kws: Any) -> Any:
            results = [signature_for(self.context, mirror, args).return_type for mirror in self.this.mirrors]
            return templates.signature(self.context.unify_types(*results), *args, recvr=self.this)

    @imputils.lower_builtin(Call.key, OneOf, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cells = builder.inttoptr(builder.load(builder.gep(args[0], [CELL(1)])), CELL.as_pointer())
        number = builder.load(args[0])
        result = cgutils.alloca_once(builder, context.get_value_type(signature.return_type))
        for place, mirror in enumerate(signature.args[0].mirrors):
            own = signature_for(context.typing_context, mirror, signature.args[1:])
            with builder.if_then(builder.icmp_signed("==", number, CELL(place))):
                cast = map(functools.partial(context.cast, builder), args[1:], signature.args[1:], own.args[1:])
                value = context.get_function(mirror.method(name), own)(builder, [cells, *cast])
                builder.store(context.cast(builder, value, own.return_type, signature.return_type), result)
        return builder.load(result)

    return Call


def mirror_maker(shape: Shape) -> Any:
    """An intrinsic that takes an object's `cells_of`, and gives the object."""
    mirror = mirror_of(shape)

    @intrinsic
    def make(_: Any, cells: Any) -> Any:
        return mirror(cells), lambda c, builder, s, args: arrayobj.make_array(cells)(c, builder, args[0]).data

    return make
