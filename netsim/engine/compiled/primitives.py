"""Compiled forms of the few steps whose Python form Numba would run slowly or cannot run at all."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, overload, register_jitable
from numba.np import arrayobj

from netsim import streams
from netsim.arrays import Floats
from netsim.engine import agent
from netsim.engine.agent import WRONG_LENGTH
from netsim.engine.compiled.structs import OPTIONS, AgentView, locate, read_variable
from netsim.engine.world import World
from netsim.errors import InputError


def scramble(key: int, counter: int, draw: int) -> float:
    u = np.uint64
    z = u(key) + u(counter) * u(0x9E3779B97F4A7C15) + u(draw) * u(0xD1B54A32D192ED03)
    z = (z ^ (z >> u(30))) * u(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u(27))) * u(0x94D049BB133111EB)
    return (np.int64((z ^ (z >> u(31))) >> u(12)) + 0.5) * 2.0**-52  # type: ignore[return-value]


def normal_of(random: Any, size: Any) -> Any:
    """See `Random.normal`."""


_one_normal = register_jitable(**OPTIONS)(streams.one_normal)


@overload(normal_of, strict=False, jit_options=OPTIONS)
def _normal_of(random: Any, size: Any) -> Any:
    def vector(random: Any, size: int) -> Floats:
        draws = np.empty(size)
        for i in range(size):
            draws[i] = _one_normal(random)
        return draws

    if isinstance(size, types.Number):
        return vector
    return (lambda random, size: _one_normal(random)) if size in (None, types.none, types.Omitted(None)) else None


@intrinsic
def read_only(_: Any, view: Any) -> Any:
    kind = view.copy(readonly=True)
    return kind(view), lambda c, builder, s, args: impl_ret_borrowed(c, builder, kind, args[0])


@intrinsic
def copy(_: Any, destination: Any, to: Any, source: Any, start: Any, count: Any) -> Any:
    """Copy between contiguous arrays of any shape, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(k: int) -> Any:
            return builder.gep(arrayobj.make_array(signature.args[k])(context, builder, args[k]).data, [args[k + 1]])

        cgutils.raw_memmove(builder, address(0), address(2), args[4], 8)

    return types.none(destination, types.int64, source, types.int64, types.int64), generate


def squared_distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += (a[i] - b[i]) * (a[i] - b[i])
    return total


def _is_packed(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype == types.float64


def packed(values: Any) -> Any:
    """An array as contiguous, writable floats."""


@overload(packed, strict=False, jit_options=OPTIONS)
def _packed(values: Any) -> Any:
    if not isinstance(values, types.Array):
        return None
    is_fit = _is_packed(values) and values.mutable
    return (lambda values: values) if is_fit else lambda values: values.astype(np.float64).copy()


def like_x(w: World, vector: Floats) -> Floats:
    if len(vector) != w.state.dimension:
        raise InputError(WRONG_LENGTH)
    return packed(vector)


def as_array(values: Any) -> Any:
    """One number or many, as a packed array."""


@overload(as_array, strict=False, jit_options=OPTIONS)
def _as_array(values: Any) -> Any:
    def of_one(values: float) -> Floats:
        array = np.empty(1)  # np.full is slow to compile
        array[0] = values
        return array

    return _packed(values) if getattr(values, "ndim", 0) else of_one


def steps_for(v: Floats, steps: Floats) -> Floats:
    if len(steps) != 1 and len(steps) != len(v):
        raise ValueError("The step of a prox must be one number, or one per coordinate.")
    return steps


def only_step(steps: Floats) -> float:
    if len(steps) != 1:
        raise ValueError("The step of this prox must be one number.")
    return steps[0]


def as_base(number: Any) -> Any:
    """An int as a float, so that any power of it is right. Anything else as it is."""


@overload(as_base, strict=False, jit_options=OPTIONS)
def _as_base(number: Any) -> Any:
    return (lambda number: float(number)) if isinstance(number, types.Integer) else lambda number: number


@intrinsic
def is_set(_: Any, flag: Any, name: Any) -> Any:
    """Marks the reading of a local that may not be set, for `guards` to test."""
    return types.none(types.boolean, name), lambda context, *_: context.get_dummy_value()


@register_jitable
def _extent(array: Any) -> tuple[int, int]:
    """The first address of an array's numbers, and the one past its last."""
    low = high = np.int64(array.ctypes.data)
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + array.itemsize  # type: ignore[return-value]


def _copy_if_shared(target: Any, value: Any) -> Any:
    (low, high), (first, end) = _extent(target), _extent(value)
    return value.copy() if low < end and first < high else value


@intrinsic
def unshared(_: Any, target: Any, value: Any) -> Any:
    """The value, copied if it is an array that may lie in the same memory as `target`."""
    if not all(isinstance(kind, types.Array) and kind.ndim for kind in (target, value)):
        return value(target, value), lambda c, builder, s, args: impl_ret_borrowed(c, builder, s.return_type, args[1])
    kind = value if value.layout == "C" else value.copy(layout="A")
    return kind(target, value), lambda c, builder, s, args: c.compile_internal(builder, _copy_if_shared, s, args)


def sum_rows(rows: Any) -> Any:
    """`rows.sum(axis=0)`."""


@overload(sum_rows, strict=False, jit_options=OPTIONS)
def _sum_rows(rows: Any) -> Any:
    def of_vector(rows: Floats) -> float:
        total = 0.0
        for j in range(len(rows)):
            total += rows[j]
        return total

    def of_matrix(rows: Floats) -> Floats:
        total = np.zeros(rows.shape[1])
        for j in range(rows.shape[0]):
            for i in range(rows.shape[1]):
                total[i] += rows[j, i]
        return total

    if rows.ndim == 1:  # Numba's own is slow to compile, but it knows the type of a sum of ints
        return of_vector if rows.dtype == types.float64 else lambda rows: rows.sum()
    return of_matrix if rows.ndim == 2 else lambda rows: rows.sum(0)


def of_this_round(w: Any, n: Any, weights: Any) -> Any:
    """See `Agent.mix`."""


_column_of_round = register_jitable(agent.column_of_round)


@overload(of_this_round, strict=False, jit_options=OPTIONS)
def _of_this_round(w: Any, n: Any, weights: Any) -> Any:
    if getattr(weights, "ndim", 0) == 2:
        return lambda w, n, weights: _column_of_round(w, n, weights)
    return lambda w, n, weights: weights


def mix_rows(weights: Any, own: Any, theirs: Any) -> Any:
    """See `Agent.mix`."""


@overload(mix_rows, strict=False, jit_options=OPTIONS)
def _mix_rows(weights: Any, own: Any, theirs: Any) -> Any:
    def of_vectors(weights: Floats, own: Floats, theirs: Floats) -> Floats:
        if theirs.shape != (len(weights), len(own)):
            raise InputError("mix needs one weight and one vector for each neighbour.")
        result = np.zeros(len(own))
        for j in range(len(weights)):
            weight = weights[j]
            for i in range(len(own)):
                result[i] += weight * (theirs[j, i] - own[i])
        for i in range(len(own)):
            result[i] += own[i]
        return result

    def of_numbers(weights: Floats, own: float, theirs: Floats) -> float:
        if len(weights) != len(theirs):
            raise InputError("mix needs one weight and one number for each neighbour.")
        return own + (weights * (theirs - own)).sum()

    return {1: of_numbers, 2: of_vectors}.get(theirs.ndim) if weights.ndim == 1 else None


def fill(target: Floats, value: Floats) -> None:
    if target.shape != value.shape:
        raise InputError("A handler assigned an array of the wrong shape to a variable.")
    copy(target, 0, value, 0, target.size)


def broadcast_into(target: Floats, value: Any) -> None:
    target[:] = unshared(target, value)


@intrinsic(prefer_literal=True)
def assign(_: Any, a: Any, name: Any, value: Any) -> Any:
    """`a.name = value`."""
    kind = a.type_of(name.literal_value) if isinstance(a, AgentView) and isinstance(name, types.Literal) else None
    if kind is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if kind == types.float64:
            address = locate(context, builder, a, args[0], name.literal_value)[0]
            number = context.cast(builder, args[2], value, kind)
            builder.store(number, builder.inttoptr(address, ir.DoubleType().as_pointer()))
        else:
            target = read_variable(context, builder, a, args[0], name.literal_value)
            how = fill if _is_packed(value) and value.ndim == kind.ndim else broadcast_into
            context.compile_internal(builder, how, types.none(kind, types.unliteral(value)), [target, args[2]])

    return types.none(a, name, value), generate
