"""Tests that a user's compiled code makes as it runs, where only the values decide whether Numba is right.

Each is one of the `conditions`. If it does not hold, the code stops and names its line.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, ir, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering
from numba.np import arrayobj

from netsim.engine.compiled import allowed, conditions
from netsim.engine.compiled.declining import Stopped, instructions
from netsim.engine.compiled.origins import Origins, operation
from netsim.engine.compiled.primitives import is_set

_OVERFLOW = "an int does not fit in 64 bits. Use floats, or take a remainder sooner"
_NARROW_OVERFLOW = "an int of 32 bits overflows. Wrap it in int() first"
_ZERO = "it divides by zero. Test the divisor first"
_RANGE = "the result is infinite or not a real number, for which Python raises an error. Use NumPy's function"
_INDEX = "an index is out of bounds. Check the array's shape"
_SHAPE = "the operands could not be broadcast to the shape of the result. Check their shapes"
_TIES = 'argsort met equal values, whose order NumPy leaves open. Pass kind="stable"'

_TO_INT = (int, round, math.floor, math.ceil, math.trunc, np.int64)


class _Guarded(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.origins = Origins(self.func_ir, self.fndesc.typemap)
        self.lines = [line for line, _ in instructions(self.func_ir.func_id.code)]

    def require(self, test: Callable[..., bool], reason: str, *arguments: Any) -> None:
        """Each argument is a variable, or a type with a value."""
        pairs = [(self.typeof(a.name), self.loadvar(a.name)) if isinstance(a, ir.Var) else a for a in arguments]
        kinds = [types.unliteral(getattr(kind, "type", kind)) for kind, _ in pairs]  # an Optional has a `type`
        values = [self.context.cast(self.builder, v, kind, to) for (kind, v), to in zip(pairs, kinds, strict=True)]
        well = self.context.compile_internal(self.builder, test, types.boolean(*kinds), values)
        with cgutils.if_unlikely(self.builder, self.builder.not_(well)):
            place = self.lines.index(self.loc.line) if self.loc.line in self.lines else 0
            self.return_exception(Stopped, (self.func_ir.func_id.func.__qualname__, place, reason))

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            self.guard_index(
                statement.target, statement.index_var if hasattr(statement, "index_var") else statement.index
            )
            holds_ints = isinstance(getattr(self.origins.kind(statement.target), "dtype", None), types.Integer)
            if holds_ints and isinstance(self.origins.kind(statement.value), types.Float):
                self.require(conditions.fits_an_int, _OVERFLOW, statement.value)
        super().lower_inst(statement)

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        if expression.op in ("getitem", "static_getitem"):
            self.guard_index(expression.value, expression.index if expression.op == "getitem" else expression.index_var)
        elif expression.op == "call":
            return self.guarded_call(kind, expression)
        elif expression.op in ("binop", "inplace_binop"):
            return self.guarded_operator(kind, expression)
        return super().lower_expr(kind, expression)

    def shape_of(self, kind: Any, value: Any) -> list[Any]:
        if isinstance(kind, types.List):
            return [(types.intp, self.context.get_function(len, types.intp(kind))(self.builder, [value]))]
        shape = arrayobj.make_array(kind)(self.context, self.builder, value).shape
        return [(types.intp, length) for length in cgutils.unpack_tuple(self.builder, shape)]

    def guard_index(self, container: Any, index: Any) -> None:
        """Numba's own test of bounds leaves out lists, masks, arrays of indices and the rows that are assigned to."""
        if index is None or not isinstance(self.origins.kind(container), types.Array | types.List):
            return
        lengths = self.shape_of(self.origins.kind(container), self.loadvar(container.name))
        kind, value = self.typeof(index.name), self.loadvar(index.name)
        parts = [(kind, value)]
        if isinstance(kind, types.BaseTuple):
            parts = list(zip(kind, cgutils.unpack_tuple(self.builder, value, len(kind)), strict=True))
        parts = [part for part in parts if part[0] != types.none]
        for place, (kind, value) in enumerate(parts):
            if kind == types.ellipsis:
                lengths = lengths[len(lengths) - (len(parts) - place - 1) :]
            elif isinstance(kind, types.Array) and kind.dtype == types.boolean:
                for length in self.shape_of(kind, value):
                    self.require(conditions.are_equal, _INDEX, length, lengths.pop(0))
            elif isinstance(kind, types.Array | types.Integer):
                test = conditions.are_within if isinstance(kind, types.Array) else conditions.is_within
                self.require(test, _INDEX, (kind, value), lengths.pop(0))
            else:
                lengths.pop(0)

    def guard_result(self, target: Any, operands: list[Any]) -> None:
        for operand in operands:
            if isinstance(self.origins.kind(operand), types.Array):
                self.require(conditions.broadcasts, _SHAPE, operand, target)

    def guard_division(self, function: Any, left: Any, right: Any) -> None:
        if not self.origins.constant(right):
            self.require(conditions.is_not_zero, _ZERO, right)
        if function is not operator.truediv:
            self.guard_exactness(left)

    def guard_exactness(self, number: Any) -> None:
        if isinstance(self.origins.kind(number), types.Float) and self.origins.may_be_int(number):
            self.require(conditions.is_exact, _OVERFLOW, number)

    def guarded_operator(self, kind: Any, expression: Any) -> Any:
        origins, function, left, right = self.origins, operation(expression), expression.lhs, expression.rhs
        if expression.op == "inplace_binop" and isinstance(origins.kind(left), types.Array):
            self.guard_result(left, [right])
        if not isinstance(kind, types.Number) or function is operator.matmul:
            return super().lower_expr(kind, expression)
        is_python = not (origins.is_numpy(left) or origins.is_numpy(right))
        are_ints = all(isinstance(origins.kind(v), types.Integer | types.Boolean) for v in (left, right))
        if are_ints and function in conditions.FITS and (is_python or function in (operator.lshift, operator.rshift)):
            self.require(conditions.FITS[function], _OVERFLOW, left, right)
        elif is_python and function in (operator.truediv, operator.floordiv, operator.mod):
            self.guard_division(function, left, right)
        elif not is_python and origins.is_whole_power(expression):
            self.require(conditions.is_whole_power, _OVERFLOW, left, right)
        result = super().lower_expr(kind, expression)
        if isinstance(kind, types.Integer) and types.int32 in (origins.kind(left), origins.kind(right)):
            self.require(conditions.fits_32_bits, _NARROW_OVERFLOW, (kind, result))
        if is_python and function is operator.pow and not are_ints:
            self.require(conditions.is_in_range, _RANGE, (kind, result), left, right)
        return result

    def guarded_call(self, kind: Any, call: Any) -> Any:
        origins = self.origins
        function, name, arguments = origins.callee(call)
        if function is is_set:
            self.require(
                conditions.is_not_zero, f"{origins.constant(arguments[1])} is read before it is set", arguments[0]
            )
        elif function in allowed.UFUNCS and len(arguments) > function.nin:
            self.guard_result(arguments[-1], arguments[:-1])
        elif function is np.average and (weights := dict(call.kws).get("weights", *arguments[2:3])):
            self.require(
                conditions.are_alike, "the weights have another shape than the values. Check it", arguments[0], weights
            )
        elif name == "clip" and function in (None, np.clip):
            for bound in (*arguments[1:], *dict(call.kws).values()):
                if isinstance(origins.kind(bound), types.Array | types.Float):
                    test = (
                        conditions.has_no_nan if isinstance(origins.kind(bound), types.Array) else conditions.is_not_nan
                    )
                    self.require(test, "Numba's clip passes over a bound that is NaN. Use np.minimum", bound)
        elif function is divmod:
            self.guard_division(function, *arguments)
        elif function in _TO_INT and arguments and isinstance(origins.kind(arguments[0]), types.Float):
            self.require(conditions.fits_an_int, _OVERFLOW, arguments[0])
            self.guard_exactness(arguments[0])
        result = super().lower_expr(kind, call)
        if function in allowed.MATH and isinstance(kind, types.Float) and arguments:
            self.require(conditions.is_in_range, _RANGE, (kind, result), arguments[0], arguments[-1])
        elif function is np.median or (function is np.linalg.norm and len(arguments) + len(call.kws) > 1):
            reason = f"Numba's {name} passes over a NaN. Test for one with np.isnan first"
            self.require(conditions.keeps_nan, reason, (kind, result), arguments[0])
        elif name == "argsort" and function in (None, np.argsort) and arguments:
            method = dict(call.kws).get("kind")
            if not (method and origins.constant(method) in ("stable", "mergesort")):
                self.require(conditions.has_no_ties, _TIES, (kind, result), arguments[0])
        return result


@register_pass(mutates_CFG=True, analysis_only=False)
class GuardedLowering(NativeLowering):
    _name = "netsim_guarded_lowering"

    @property
    def lowering_class(self) -> type:
        return _Guarded
