"""Four floats in one SIMD register, for the dense gradient, and prefetching.

LLVM's own vectorizer leaves rows of a few dozen features mostly to scalar remainder loops, and cannot
vectorize exp. These few operations are portable: LLVM lowers them to whatever the processor has.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numba.np import arrayobj

WIDTH = 4
_FLOATS, _INTS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_INT32 = ir.IntType(32)


class Lanes(types.Type):
    pass


LANES = Lanes("Lanes")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _emitting(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """A typed intrinsic. `emit` gets the builder and the arguments, with each array as its data pointer."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        values = (
            arrayobj.make_array(kind)(context, builder, arg).data if isinstance(kind, types.Array) else arg
            for kind, arg in zip(kinds, args, strict=True)
        )
        return emit(builder, *values)

    return result(*kinds), generate


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return _call(builder, "llvm.fmuladd.v4f64", _FLOATS, a, b, c)


def _prefetch(builder: Any, address: Any, level: int = 1) -> None:
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT32(0), _INT32(4 - level), _INT32(1))


def _at(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), _FLOATS.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, *order: int) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT32, WIDTH), list(order)))


def _all(value: float) -> Any:
    return ir.Constant(_FLOATS, [float(value)] * WIDTH)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    return _emitting(LANES, lambda b, data, i: b.load(_at(b, data, i), align=8), array, types.int64)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(builder: Any, data: Any, i: Any, value: Any) -> None:
        builder.store(value, _at(builder, data, i), align=8)

    return _emitting(types.none, emit, array, types.int64, LANES)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for a line in the second-level cache, which measured faster than the first. Any address is harmless."""

    def emit(builder: Any, data: Any, i: Any) -> None:
        _prefetch(builder, builder.bitcast(builder.gep(data, [i]), cgutils.voidptr_t), level=2)

    return _emitting(types.none, emit, array, types.int64)


@intrinsic
def prefetch_span(_: Any, array: Any, start: Any, count: Any) -> Any:
    """Ask for `count` items, or their first 2 kB; the processor's own prefetcher then takes over."""

    def emit(builder: Any, data: Any, first: Any, items: Any) -> None:
        begin = builder.gep(data, [first])
        low, high = (builder.ptrtoint(pointer, first.type) for pointer in (begin, builder.gep(begin, [items])))
        cap = builder.add(low, first.type(2048))
        high = builder.select(builder.icmp_unsigned("<", high, cap), high, cap)
        with cgutils.for_range_slice(builder, builder.and_(low, first.type(-64)), high, first.type(64)) as (line, _):
            _prefetch(builder, builder.inttoptr(line, cgutils.voidptr_t))

    return _emitting(types.none, emit, array, types.int64, types.int64)


@intrinsic
def borrowed(_: Any, array: Any) -> Any:
    """A view that counts no references, which is an atomic step for each slice. Its owner must outlive it."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        view = arrayobj.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate


@intrinsic
def repeat(_: Any, number: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        first = builder.insert_element(_all(0), value, _INT32(0))
        return _shuffle(builder, first, first, 0, 0, 0, 0)

    return _emitting(LANES, emit, types.float64)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    return _emitting(LANES, _fma, LANES, LANES, LANES)


@intrinsic
def sums(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The sum of each argument's lanes, one to a lane."""

    def emit(builder: Any, *rows: Any) -> Any:
        ab, cd = (
            builder.fadd(_shuffle(builder, u, v, 0, 4, 2, 6), _shuffle(builder, u, v, 1, 5, 3, 7))
            for u, v in (rows[:2], rows[2:])
        )
        return builder.fadd(_shuffle(builder, ab, cd, 0, 1, 4, 5), _shuffle(builder, ab, cd, 2, 3, 6, 7))

    return _emitting(LANES, emit, LANES, LANES, LANES, LANES)


@intrinsic
def exp(_: Any, lanes: Any) -> Any:
    """2^k times a Taylor polynomial of the rest, good to a few ulps. Arguments are clipped to ±700."""

    def emit(b: Any, x: Any) -> Any:
        x = b.select(b.fcmp_ordered(">", x, _all(700)), _all(700), x)
        x = b.select(b.fcmp_ordered("<", x, _all(-700)), _all(-700), x)
        # Adding 1.5 * 2^52 rounds to an integer, and leaves that integer in the low bits.
        shifted = _fma(b, x, _all(1 / math.log(2)), _all(1.5 * 2**52 + 1023))
        k = b.fsub(shifted, _all(1.5 * 2**52 + 1023))
        log2_high = math.floor(math.log(2) * 2**32) / 2**32
        rest = _fma(b, k, _all(-1.9082149292705877e-10), _fma(b, k, _all(-log2_high), x))
        polynomial = _all(0)
        for power in range(13, -1, -1):
            polynomial = _fma(b, polynomial, rest, _all(1 / math.factorial(power)))
        scale = b.shl(b.bitcast(shifted, _INTS), ir.Constant(_INTS, [52] * WIDTH))
        return b.fmul(polynomial, b.bitcast(scale, _FLOATS))

    return _emitting(LANES, emit, LANES)
