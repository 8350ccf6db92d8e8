"""A compiler pass that makes tight loops of a handler's arithmetic.

Numba already turns `x - t * (g - p)` into one loop, but that loop tests for broadcasting at every element.
For contiguous floats the loop made here tests once, so it is vectorized, and it compiles much faster.
"""

import operator
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import cpu_target
from numba.np import arrayobj

from netsim.engine.compiled.structs import CELL

_OPERATIONS = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
    operator.neg: "fneg",
}


@register_pass(mutates_CFG=False, analysis_only=False)
class Fuse(FunctionPass):
    _name = "netsim_fuse"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for expression in block.find_exprs("arrayexpr"):
                if _is_plain(expression.ty) and _is_arithmetic(expression.expr, state.typemap):
                    expression.op = self._name
        return True


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.Array):
        return kind.layout == "C" and kind.dtype == types.float64 and kind.ndim in (1, 2)
    return isinstance(kind, types.Float | types.Integer)


def _is_arithmetic(node: Any, typemap: Any) -> bool:
    if isinstance(node, tuple):
        return node[0] in _OPERATIONS and all(_is_arithmetic(child, typemap) for child in node[1])
    return _is_plain(typemap[node.name]) if isinstance(node, ir.Var) else isinstance(node.value, int | float)


def _lower(lowerer: Any, expression: Any) -> Any:
    context, builder = lowerer.context, lowerer.builder
    numbers, arrays, shapes = {}, {}, {}
    for name in dict.fromkeys(variable.name for variable in expression.list_vars()):
        kind, value = lowerer.typeof(name), lowerer.loadvar(name)
        if isinstance(kind, types.Array):
            arrays[name] = arrayobj.make_array(kind)(context, builder, value)
            shapes[name] = [CELL(1), *cgutils.unpack_tuple(builder, arrays[name].shape)][-2:]
        else:
            numbers[name] = context.cast(builder, value, kind, types.float64)

    def is_one(length: Any) -> Any:
        return builder.icmp_signed("==", length, CELL(1))

    rows, columns = shape = _broadcast(context, builder, list(shapes.values()))
    result = arrayobj._empty_nd_impl(context, builder, expression.ty, shape[-expression.ty.ndim :])
    full_width = cgutils.true_bit
    for _, width in shapes.values():
        full_width = builder.and_(full_width, builder.icmp_signed("==", width, columns))

    def evaluate(node: Any, values: dict[str, Any]) -> Any:
        if isinstance(node, tuple):
            return getattr(builder, _OPERATIONS[node[0]])(*(evaluate(child, values) for child in node[1]))
        return values[node.name] if isinstance(node, ir.Var) else llvm.DoubleType()(float(node.value))

    def loop(may_repeat: bool) -> None:
        with cgutils.for_range(builder, rows) as row, cgutils.for_range(builder, columns) as column:
            values = dict(numbers)
            for name, (height, width) in shapes.items():
                i = builder.select(is_one(height), CELL(0), builder.mul(row.index, width))
                k = builder.select(is_one(width), CELL(0), column.index) if may_repeat else column.index
                values[name] = builder.load(builder.gep(arrays[name].data, [builder.add(i, k)], inbounds=True))
            at = builder.add(builder.mul(row.index, columns), column.index)
            builder.store(evaluate(expression.expr, values), builder.gep(result.data, [at], inbounds=True))
            last_block = builder.basic_block
        _keep_small(last_block.terminator, vectorize=not may_repeat)

    with builder.if_else(full_width, likely=True) as (usually, otherwise):
        with usually:
            loop(may_repeat=False)
        with otherwise:
            loop(may_repeat=True)
    return result._getvalue()


def _keep_small(back_edge: Any, vectorize: bool) -> None:
    """Ask LLVM not to unroll a loop: short vectors gain nothing from it, and compiling takes much longer."""
    module, one = back_edge.module, llvm.IntType(32)(1)
    hints = [["llvm.loop.unroll.disable"], ["llvm.loop.interleave.count", one]]
    hints += [] if vectorize else [["llvm.loop.vectorize.width", one]]
    loop = module.add_metadata([str(len(module.metadata))])
    loop.operands = (loop, *map(module.add_metadata, hints))
    back_edge.set_metadata("llvm.loop", loop)


def _broadcast(context: Any, builder: Any, shapes: list[list[Any]]) -> list[Any]:
    """The shape of the result, by NumPy's rule."""
    common, clash = [CELL(1), CELL(1)], cgutils.false_bit
    for shape in shapes:
        for axis, length in enumerate(shape):
            is_set, is_long = (builder.icmp_signed("!=", n, CELL(1)) for n in (common[axis], length))
            differs = builder.icmp_signed("!=", common[axis], length)
            clash = builder.or_(clash, builder.and_(differs, builder.and_(is_set, is_long)))
            common[axis] = builder.select(is_long, length, common[axis])
    with cgutils.if_unlikely(builder, clash):
        context.call_conv.return_user_exc(builder, ValueError, ("operands could not be broadcast together",))
    return common


cpu_target.target_context.special_ops[Fuse._name] = _lower
