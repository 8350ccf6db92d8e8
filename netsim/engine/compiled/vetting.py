"""Declining, once its types are known, whatever in a user's function Numba would not do as Python does."""

import operator
from types import CodeType
from typing import Any

import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler_machinery import AnalysisPass, register_pass

from netsim.engine.compiled import allowed
from netsim.engine.compiled.declining import CannotCompile, Unlisted, at_line, instructions
from netsim.engine.compiled.origins import Origins, operation
from netsim.engine.compiled.structs import AgentView

_UNLISTED = "is not known to mean the same when compiled. Write it with the functions listed in docs/compiled.md"
_RANDOM = "does not follow the run's seed. Draw from a.uniform(), a.normal() and a.pick(), or from a model's `random`"
_NARROW = "NumPy and Numba round and overflow differently in {}. Convert to np.float64 or np.int64 first"
_BOOLEAN = "Python, NumPy and Numba differ in arithmetic on booleans. Multiply by 1 first, or use & | and not"
_LOGICAL = {
    *(operator.and_, operator.or_, operator.xor, operator.invert, operator.not_, operator.mul, operator.contains),
    *(operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge, operator.is_, operator.is_not),
}
_STATEMENTS = {
    "PUSH_EXC_INFO": "compiled code cannot catch errors as Python does. Test with `if` in place of `try` or `with`",
    "DELETE_FAST": "compiled code ignores `del`. Leave it out",
    "YIELD_VALUE": "compiled code cannot run a generator. Use a list or a loop",
}


def vet_statements(code: CodeType) -> None:
    """Decline the statements that leave no trace in Numba's picture of a function."""
    for line, name in instructions(code):
        if name in _STATEMENTS:
            raise CannotCompile(at_line(code.co_filename, line, _STATEMENTS[name]))


@register_pass(mutates_CFG=False, analysis_only=True)
class Vet(AnalysisPass):
    _name = "netsim_vet"

    def __init__(self) -> None:
        AnalysisPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        objections = _Objections(Origins(state.func_ir, state.typemap), state.calltypes)
        for block in state.func_ir.blocks.values():
            for statement in block.body:
                if reason := objections.to(statement):
                    kind = Unlisted if reason.endswith(_UNLISTED) else CannotCompile
                    raise kind(at_line(statement.loc.filename, statement.loc.line, reason))
        return False


def _element(kind: Any) -> Any:
    return kind.dtype if isinstance(kind, types.Array | types.List) else kind


def _is_narrow(kind: Any) -> bool:
    if kind == types.int32:  # one such number is left to `guards`
        return False
    return isinstance(_element(kind), types.Number) and _element(kind) not in (types.int64, types.float64)


def _is_array(kind: Any, of: Any = types.Type) -> bool:
    return isinstance(kind, types.Array) and isinstance(kind.dtype, of)


class _Objections:
    """Each method gives a cause and its remedy, or None."""

    def __init__(self, origins: Origins, signatures: Any) -> None:
        self.origins, self.kind, self.signatures = origins, origins.kind, signatures

    def to(self, statement: Any) -> str | None:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            index = statement.index if isinstance(statement, ir.SetItem) else statement.index_var
            return self.indexing(statement.target, index) or self.storing(statement.target, statement.value)
        if not isinstance(statement, ir.Assign):
            return None
        kind, value = self.kind(statement.target), statement.value
        if isinstance(kind, types.Set | types.DictType | types.LiteralStrKeyDict):
            return "Numba's sets and dicts differ from Python's in order and in types. Use an array or a tuple"
        if isinstance(kind, types.Dispatcher) and not getattr(kind.dispatcher, "translated", False):
            return "a function that is passed around must be defined outside the one that uses it. Move it there"
        if not isinstance(value, ir.Expr):
            return None
        if value.op in ("getitem", "static_getitem"):
            return self.indexing(value.value, value.index if value.op == "getitem" else value.index_var)
        if value.op == "getattr":
            return self.attribute(self.kind(value.value), value.attr)
        if value.op == "call":
            return self.call(value)
        return self.operator(value) if operation(value) else None

    def indexing(self, container: Any, index: Any) -> str | None:
        if index is None or not isinstance(self.kind(container), types.Array | types.List):
            return None
        kind = self.kind(index)
        parts = list(kind) if isinstance(kind, types.BaseTuple) else [kind]
        if any(isinstance(part, types.Boolean | types.Float) for part in parts):
            return "an index must be an int. Wrap it in int()"
        arrays = sum(isinstance(part, types.Array | types.List | types.BaseTuple) for part in parts)
        if any(isinstance(part, types.List | types.BaseTuple | types.Optional) for part in parts):
            return "compiled code indexes by ints, slices and arrays. Wrap a list in np.array()"
        return (
            "Numba orders the axes of this index differently. Index in two steps" if arrays and len(parts) > 2 else None
        )

    def storing(self, container: Any, value: Any) -> str | None:
        kind = self.kind(container)
        holds_whole = isinstance(kind, types.List) and isinstance(kind.dtype, types.Integer | types.Boolean)
        if holds_whole and kind.dtype != _element(self.kind(value)):
            return "a compiled list holds one type of number. Start it with floats"
        return None

    def attribute(self, owner: Any, name: str) -> str | None:
        if isinstance(owner, types.Array):
            return None if name in allowed.ARRAY_ATTRIBUTES else f"an array's {name} {_UNLISTED}"
        if isinstance(owner, types.List):
            return None if name in allowed.LIST_ATTRIBUTES else f"a list's {name} {_UNLISTED}"
        return f"{name} {_UNLISTED}" if isinstance(owner, types.Number | types.UnicodeType) else None

    def operator(self, expression: Any) -> str | None:
        function, operands = operation(expression), expression.list_vars()
        kinds = [self.kind(operand) for operand in operands]
        if function in (operator.is_, operator.is_not):
            return None if types.none in kinds else "compiled values have no identity. Compare with == instead"
        if function is operator.invert and kinds == [types.boolean] and not self.origins.is_numpy(operands[0]):
            return _BOOLEAN
        if function in (operator.lshift, operator.rshift) and any(map(_is_array, kinds)):
            return "compiled code cannot shift the bits of an array. Multiply or divide by a power of 2"
        if expression.op == "inplace_binop" and _is_array(kinds[0]) and kinds[0].dtype != types.float64:
            result = np.result_type(*(str(_element(kind)) for kind in kinds if not isinstance(kind, types.BaseTuple)))
            if function is operator.truediv or result != str(kinds[0].dtype):
                return f"the result does not fit an array of {kinds[0].dtype}. Make the array of floats"
        if expression.op == "inplace_binop" and function is operator.floordiv and _is_array(kinds[0], types.Float):
            return "Numba rounds `//=` on an array of floats differently. Write `v[:] = v // ...`"
        if function in (operator.neg, operator.pos) and _is_narrow(kinds[0]):
            return None if isinstance(_element(kinds[0]), types.Float) else _NARROW.format(_element(kinds[0]))
        return self.arithmetic(operands, function in _LOGICAL, function is operator.pow) or self.casts(
            expression, operands
        )

    def arithmetic(self, operands: list[Any], is_logical: bool, is_power: bool) -> str | None:
        kinds = [self.kind(operand) for operand in operands]
        if not is_logical and all(_element(kind) == types.boolean for kind in kinds):
            return _BOOLEAN
        if is_power and any(map(_is_array, kinds)) and not any(isinstance(_element(k), types.Float) for k in kinds):
            exponent = self.origins.constant(operands[1])
            if not (isinstance(exponent, int) and exponent >= 0):
                return "NumPy refuses negative powers of ints, and Numba does not. Make the base a float"
        return self.widths(kinds)

    def widths(self, kinds: list[Any]) -> str | None:
        narrow = [_element(kind) for kind in kinds if _is_narrow(kind)]
        is_widened = any(_is_array(kind) and kind.dtype == types.float64 for kind in kinds)
        if narrow and (not is_widened or isinstance(narrow[0], types.Complex)):
            return _NARROW.format(narrow[0])
        return None

    def casts(self, expression: Any, arguments: list[Any]) -> str | None:
        """Numba makes an int of a float where one is needed, and Python raises."""
        wanted = getattr(self.signatures.get(expression), "args", ())
        for argument, kind in zip(arguments, wanted, strict=False):
            is_cut = isinstance(kind, types.Integer) and isinstance(self.kind(argument), types.Float)
            if is_cut and not self.origins.may_be_int(argument):
                return "an int is needed here, and an agent's variables are floats. Wrap it in int()"
        return None

    def call(self, call: Any) -> str | None:
        kind, (function, name, arguments) = self.kind(call.func), self.origins.callee(call)
        if isinstance(kind, types.Dispatcher | types.RecursiveCall | types.NamedTupleClass | types.ExceptionClass):
            return None
        if isinstance(kind, types.NumberClass):
            return None
        if function is None and not isinstance(self.kind(arguments[0]), types.Array):
            if isinstance(self.kind(arguments[0]), AgentView) and name in ("send", "reply") and len(arguments) > 1:
                is_int = isinstance(self.kind(arguments[1]), types.Integer)
                return None if is_int else "a neighbour's number must be an int. Wrap it in int()"
            return self.storing(*arguments) if name == "append" else self.casts(call, call.args)
        if function is not None and function not in allowed.FUNCTIONS:
            module = getattr(function, "__module__", None) or type(getattr(function, "__self__", None)).__module__
            if module.startswith(("netsim.engine.", "numba.core.", "numba.cpython.", "numba.np.unsafe.")):
                return None  # the compiler's own steps
            return f"{name} {_RANDOM if 'random' in module else _UNLISTED}"
        return self.arguments(call, function, name, arguments) or self.casts(call, call.args)

    def arguments(self, call: Any, function: Any, name: str, arguments: list[Any]) -> str | None:
        kinds = [self.kind(argument) for argument in arguments]
        if function is round and len(arguments) + len(call.kws) > 1:
            return "Python and NumPy round to digits differently. Use np.round"
        if "out" in dict(call.kws) or len(arguments) > allowed.BEFORE_OUT.get(name, len(arguments)):
            return "compiled code does not check `out`. Assign the result instead, as in `v[:] = ...`"
        elements = [_element(self.kind(variable)) for variable in (*arguments, *dict(call.kws).values())]
        if name == "clip" and not isinstance(elements[0], types.Float) and types.float64 in elements:
            return "Numba would cut the bounds down to ints. Make the array of floats"
        if function in allowed.UFUNCS:
            if call.vararg:
                return "compiled code needs the arguments of a ufunc one by one. Write them out"
            inputs, outputs = arguments[: function.nin], kinds[function.nin :]
            if outputs and _element(outputs[0]) != types.float64:
                return f"the result may not fit an array of {_element(outputs[0])}. Assign it, as in `v[:] = ...`"
            if function is np.power and all(isinstance(kind, types.Integer) for kind in kinds):
                return "NumPy refuses negative powers of ints, and Numba does not. Make the base a float"
            return self.arithmetic(inputs, function in allowed.LOGICAL, function is np.power)
        return None if name in allowed.ANY_WIDTH else self.widths(kinds)
