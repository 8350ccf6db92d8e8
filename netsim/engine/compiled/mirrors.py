"""Numba's picture of an object with a given `Shape`, so that its methods compile as they are written."""

import functools
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import imputils
from numba.core.typing import templates
from numba.extending import intrinsic, register_model
from numba.np import arrayobj

from netsim.engine.compiled.shapes import Array, Shape
from netsim.engine.compiled.structs import Struct, StructModel
from netsim.engine.compiled.translate import translate
from netsim.support.fingerprint import fingerprint

_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}
_shapes: dict[str, Shape] = {}  # by the name of their type, which Numba may store where a class cannot be


class Mirror(Struct):
    def method(self, name: str) -> tuple[Any, int]:
        """Its Numba type, and how many leading arguments it does without: the object, if it is static."""
        member = _shapes[self.name].methods[name]
        return types.Dispatcher(translate(getattr(member, "__func__", member))), isinstance(member, staticmethod)


register_model(Mirror)(StructModel)


def mirror_of(shape: Shape) -> Mirror:
    # Compiled code is linked by names that hold those of its arguments' types.
    title = f"{getattr(shape.kind, '__name__', 'Object')}_{fingerprint(shape)[:12]}"
    _shapes[title] = shape
    calls = {name: _method_call(name) for name in shape.methods}
    return Mirror(title, {name: _type_of(field) for name, field in shape.fields}, calls)


def _type_of(field: Any) -> Any:
    if isinstance(field, Array):
        return types.Array(numba.from_dtype(np.dtype(field.dtype)), field.axes, "C", readonly=True)
    return mirror_of(field) if isinstance(field, Shape) else _NUMBERS[field]


@functools.cache
def _method_call(name: str) -> Any:
    class Call(templates.AbstractTemplate):
        key = f"Mirror.{name}"

        def generic(self, args: Any, kws: Any) -> Any:
            function, skipped = self.this.method(name)
            found = None if kws else self.context.resolve_function_type(function, (self.this, *args)[skipped:], {})
            return found and templates.signature(found.return_type, *found.args[1 - skipped :], recvr=self.this)

    @imputils.lower_builtin(Call.key, Mirror, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function, skipped = signature.args[0].method(name)
        return context.get_function(function, signature.return_type(*signature.args[skipped:]))(builder, args[skipped:])

    return Call


def mirror_maker(shape: Shape) -> Any:
    """An intrinsic that takes an object's `cells_of`, and gives the object."""
    mirror = mirror_of(shape)

    @intrinsic
    def make(_: Any, cells: Any) -> Any:
        return mirror(cells), lambda c, builder, s, args: arrayobj.make_array(cells)(c, builder, args[0]).data

    return make
