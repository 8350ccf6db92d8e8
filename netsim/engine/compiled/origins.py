"""Where a function's values come from. Numba has one type for a Python float and a NumPy one; Python has two."""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import ir, ir_utils

from netsim.engine.compiled import allowed
from netsim.engine.compiled.primitives import as_base, unshared
from netsim.engine.compiled.structs import AgentView


def operation(expression: Any) -> Any:
    """The operator of an expression, with += as +. None if it has none."""
    if expression.op == "inplace_binop":
        return expression.immutable_fn
    return expression.fn if expression.op in ("binop", "unary") else None


class Origins:
    """Questions about a function whose types are known."""

    def __init__(self, code: Any, typemap: Any) -> None:
        self._definitions, self._typemap = ir_utils.build_definitions(code.blocks), typemap

    def kind(self, variable: Any) -> Any:
        return types.unliteral(self._typemap[variable.name])

    def source(self, variable: Any) -> Any:
        """The one expression or constant that gives the variable its value, or None if there are several."""
        found = self._definitions[variable.name]
        if len(found) != 1:
            return None
        return self.source(found[0]) if isinstance(found[0], ir.Var) else found[0]

    def constant(self, variable: Any) -> Any:
        found = self.source(variable)
        return found.value if isinstance(found, ir.Const | ir.Global | ir.FreeVar) else None

    def callee(self, call: Any) -> tuple[Any, str, list[Any]]:
        """The function that is called, its name, and its arguments by position. A method has no function."""
        kind, source = self.kind(call.func), self.source(call.func)
        if isinstance(kind, types.BoundFunction) and getattr(source, "op", None) == "getattr":
            return None, source.attr, [source.value, *call.args]
        function = self.constant(call.func) or getattr(kind, "typing_key", None)
        if isinstance(kind, types.NumberClass):
            function = np.dtype(str(kind.instance_type)).type
        return function, getattr(function, "__name__", ""), list(call.args)

    def is_numpy(self, variable: Any, within: tuple[str, ...] = ()) -> bool:
        """Whether Python is sure to hold a NumPy value here, which gives infinity where its own numbers raise."""
        if isinstance(self.kind(variable), types.Array) or variable.name in within:
            return True
        within = (*within, variable.name)
        return all(self._gives_numpy(value, within) for value in self._definitions[variable.name])

    def _gives_numpy(self, value: Any, within: tuple[str, ...]) -> bool:
        if isinstance(value, ir.Var):
            return self.is_numpy(value, within)
        if not isinstance(value, ir.Expr):
            return False
        if value.op == "getattr":
            owner = self.kind(value.value)
            return isinstance(owner, AgentView) and owner.type_of(value.attr) is not None
        if value.op == "static_getitem" and (items := self._items(value.value)) and isinstance(value.index, int):
            return self.is_numpy(items[value.index], within)
        if value.op in ("getitem", "static_getitem", "getiter", "iternext", "pair_first"):
            return self.is_numpy(value.value, within) and not isinstance(self.kind(value.value), types.BaseTuple)
        if value.op == "phi":
            return all(self.is_numpy(v, within) for v in value.incoming_values if isinstance(v, ir.Var))
        if value.op != "call":
            is_arithmetic = operation(value) not in (None, operator.not_, operator.contains, operator.is_)
            return is_arithmetic and any(self.is_numpy(v, within) for v in value.list_vars())
        function, name, arguments = self.callee(value)
        if function is None:
            return name != "item" and (isinstance(self.kind(arguments[0]), types.Array) or name in ("sum", "mix"))
        if function in (as_base, unshared):
            return self.is_numpy(arguments[-1], within)
        if function in (abs, min, max):
            return all(self.is_numpy(v, within) for v in arguments)
        return function in allowed.UFUNCS or (
            function in allowed.NUMPY and isinstance(self.kind(value.func), types.Function)
        )

    def _items(self, variable: Any) -> list[Any]:
        """Those of a tuple that is written out, as in `a, b = c, d`."""
        found = self.source(variable)
        if getattr(found, "op", None) == "exhaust_iter":
            return self._items(found.value)
        return found.items if getattr(found, "op", None) == "build_tuple" else []

    def is_whole_power(self, expression: Any) -> bool:
        """Whether this is an int to the power of an int, which compiled code works out in floats."""
        if operation(expression) is not operator.pow or not isinstance(self.kind(expression.rhs), types.Integer):
            return False
        base = self.source(expression.lhs)
        is_converted = getattr(base, "op", None) == "call" and self.callee(base)[0] is as_base
        return is_converted and isinstance(self.kind(base.args[0]), types.Integer)

    def may_be_int(self, variable: Any, within: tuple[str, ...] = ()) -> bool:
        """Whether Python may hold an int here, although Numba may not."""
        if not isinstance(self.kind(variable), types.Float):
            return isinstance(self.kind(variable), types.Integer)
        value = self.source(variable)
        if not isinstance(value, ir.Expr) or variable.name in within:
            return False
        within = (*within, variable.name)
        if value.op == "call":
            function, _, arguments = self.callee(value)
            return function in (abs, min, max) and all(self.may_be_int(v, within) for v in arguments)
        keeps_ints = operation(value) not in (None, operator.truediv)
        return self.is_whole_power(value) or (keeps_ints and all(self.may_be_int(v, within) for v in value.list_vars()))
