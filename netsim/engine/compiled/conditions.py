"""What must hold for Numba to give Python's result. `guards` compiles these into users' code."""

import math
import operator
from typing import Any

import numpy as np

_LARGEST = 9.2e18  # just below 2**63, so that the test may be made in floats
_EXACT = 2.0**53

# For each operator on two ints, whether its result fits in 64 bits.
FITS = {
    operator.add: lambda a, b: abs(float(a) + float(b)) < _LARGEST,
    operator.sub: lambda a, b: abs(float(a) - float(b)) < _LARGEST,
    operator.mul: lambda a, b: abs(float(a) * float(b)) < _LARGEST,
    operator.pow: lambda a, b: abs(float(a)) ** float(b) < _LARGEST,
    operator.lshift: lambda a, b: 0 <= b < 64 and (a << b) >> b == a,
    operator.rshift: lambda a, b: 0 <= b < 64,
}


def is_not_zero(number: Any) -> bool:
    return number != 0


def is_exact(number: Any) -> bool:
    return abs(number) <= _EXACT


def fits_an_int(number: Any) -> bool:
    return abs(number) < _LARGEST


def fits_32_bits(number: Any) -> bool:
    return abs(number) < 2**31


def is_whole_power(base: Any, exponent: Any) -> bool:
    return exponent >= 0 and abs(base) ** float(exponent) <= _EXACT


def is_in_range(result: Any, a: Any, b: Any) -> bool:
    """Python's own numbers raise rather than make an infinity or a NaN."""
    if math.isnan(result):
        return math.isnan(a) or math.isnan(b)
    return math.isfinite(result) or not (math.isfinite(a) and math.isfinite(b))


def is_within(index: Any, length: Any) -> bool:
    return -length <= index < length


def are_within(indices: Any, length: Any) -> bool:
    for index in indices.flat:  # noqa: SIM110
        if not -length <= index < length:
            return False
    return True


def are_equal(a: Any, b: Any) -> bool:
    return a == b


def are_alike(a: Any, b: Any) -> bool:
    return np.shape(a) == np.shape(b)


def broadcasts(value: Any, target: Any) -> bool:
    if value.ndim > target.ndim:
        return False
    for axis in range(1, value.ndim + 1):
        if value.shape[value.ndim - axis] != 1 and value.shape[value.ndim - axis] != target.shape[target.ndim - axis]:
            return False
    return True


def is_not_nan(number: Any) -> bool:
    return not math.isnan(number)


def has_no_nan(values: Any) -> bool:
    return not np.isnan(values).any()


def keeps_nan(result: Any, values: Any) -> bool:
    return math.isnan(result) or not np.isnan(np.asarray(values)).any()


def has_no_ties(order: Any, values: Any) -> bool:
    for i in range(1, len(order)):
        before, after = values[order[i - 1]], values[order[i]]
        if before == after or before != before:  # NaNs come last
            return False
    return True
