"""NumPy's `axis=` forms for vectors and matrices, which Numba lacks."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from netsim.arrays import Floats
from netsim.engine.compiled.structs import OPTIONS

_jit = register_jitable(**OPTIONS)


@_jit
def _sort(line: Floats) -> None:
    """Shell's sort, NaN last. It compiles in a fraction of the time of Numba's, and most lines are short."""
    gap = 1
    while gap < len(line) // 3:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, len(line)):
            entry, at = line[end], end
            while at >= gap and (line[at - gap] > entry or line[at - gap] != line[at - gap]):
                line[at] = line[at - gap]
                at -= gap
            line[at] = entry
        gap //= 3


# Each statistic takes a copy of one line, and the value of its option.


@_jit
def _sum(line: Floats, _: float) -> float:
    return line.sum()


@_jit
def _mean(line: Floats, _: float) -> float:
    return line.sum() / len(line)


@_jit
def _var(line: Floats, ddof: float) -> float:
    mean, squares = line.sum() / len(line), 0.0
    for entry in line:
        squares += (entry - mean) ** 2
    return squares / max(len(line) - ddof, 0)


@_jit
def _std(line: Floats, ddof: float) -> float:
    return math.sqrt(_var(line, ddof))


@_jit
def _extreme(line: Floats, sign: int) -> float:
    if not len(line):
        raise ValueError("An empty array has no least or greatest entry.")
    best = line[0]
    for entry in line:
        if entry != entry or (entry > best if sign > 0 else entry < best):
            best = entry
    return best


@_jit
def _median(line: Floats, _: float) -> float:
    _sort(line)
    half = len(line) // 2
    if not len(line) or line[-1] != line[-1]:
        return math.nan
    return float(line[half]) if len(line) % 2 else (float(line[half - 1]) + float(line[half])) / 2


@_jit
def _norm(line: Floats, order: float) -> float:
    sizes = np.abs(line * 1.0)
    if math.isinf(order):
        return _extreme(sizes, int(np.sign(order))) if len(sizes) or order < 0 else 0.0
    total = 0.0
    for size in sizes:
        total += size * size if order == 2 else 1.0 * (size != 0) if order == 0 else size ** float(order)
    return math.sqrt(total) if order == 2 else total if order == 0 else total ** (1 / order)


# By name: the statistic, the parameters that may follow the array by position, its option, and that option's default.
FORMS: dict[str, tuple[Any, tuple[str, ...], str, int]] = {
    "sort": (None, ("axis",), "", 0),
    "median": (_median, ("axis",), "", 0),
    "norm": (_norm, ("ord", "axis", "keepdims"), "ord", 2),
    "sum": (_sum, ("axis",), "", 0),
    "mean": (_mean, ("axis",), "", 0),
    "var": (_var, ("axis",), "ddof", 0),
    "std": (_std, ("axis",), "ddof", 0),
    "max": (_extreme, ("axis",), "", 1),
    "min": (_extreme, ("axis",), "", -1),
}
NAMES = {getattr(np, name, np.linalg.norm): name for name in FORMS} | {np.amax: "max", np.amin: "min"}


def _lines_of(array: Any, axis: Any) -> Any:
    """A copy, as a matrix whose rows run along the axis."""


@overload(_lines_of, strict=False, jit_options=OPTIONS)
def _lines(array: Any, axis: Any) -> Any:
    def lines_of(array: Any, axis: int) -> Any:
        if not -array.ndim <= axis < array.ndim:
            raise ValueError("The array has no such axis.")
        matrix = np.atleast_2d(array)
        return matrix.T.copy() if array.ndim == 2 and axis % 2 == 0 else matrix.copy()

    return lines_of


def _implementation(name: str, keeps: bool, axes: int) -> Any:
    """With `keeps`, a statistic keeps the axis, and a sort works in place."""
    statistic, is_float = FORMS[name][0], name not in ("sum", "max", "min")

    def sort(array: Any, axis: int, option: float) -> Any:
        lines = _lines_of(array, axis)
        for i in range(len(lines)):
            _sort(lines[i])
        ordered = lines[0] if axes == 1 else lines.T.copy() if axis % 2 == 0 else lines
        if not keeps:
            return ordered
        array[:] = ordered
        return None

    def reduce(array: Any, axis: int, option: float) -> Any:
        lines = _lines_of(array, axis)
        result = np.empty(len(lines)) if is_float else np.empty(len(lines), lines.dtype)
        for i in range(len(lines)):
            result[i] = statistic(lines[i], option)
        if axes == 1:
            return result if keeps else result[0]
        if keeps:
            return result.reshape((1, len(lines)) if axis % 2 == 0 else (len(lines), 1))
        return result

    chosen = reduce if statistic else sort
    chosen.__qualname__ = f"{name}_along_{axes}_{keeps}"  # cached code is linked by name
    return chosen


def _along(name: str, keeps: bool) -> Any:
    def form(array: Any, axis: Any, option: Any) -> Any: ...

    @overload(form, strict=False, jit_options=OPTIONS)
    def choose(array: Any, axis: Any, option: Any) -> Any:
        is_plain = isinstance(array, types.Array) and array.dtype in (types.float64, types.int64)
        fits = is_plain and array.ndim in (1, 2) and isinstance(axis, types.Integer)
        return _implementation(name, keeps, array.ndim) if fits and isinstance(option, types.Number) else None

    form.__name__ = form.__qualname__ = f"{name}_along_an_axis"
    return form


# What compiled code calls, with (array, axis, option), in place of NumPy's functions.
ALONG = {(name, keeps): _along(name, keeps) for name in FORMS for keeps in (False, True)}
