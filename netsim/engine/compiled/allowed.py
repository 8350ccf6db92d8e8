"""What a user's compiled code may use. Numba takes more, but gives some of it another meaning than Python's.

Each name here is compared with Python in the tests, on awkward values too. `vetting` declines the rest.
"""

import builtins
import math
from typing import Any

import numpy as np


def _members(module: Any, names: str) -> set[Any]:
    return {getattr(module, name) for name in names.split() if hasattr(module, name)}


BUILTINS = _members(
    builtins, "abs bool divmod enumerate float int len list max min print range round slice sorted str sum zip"
)
MATH = _members(
    math,
    """acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees erf erfc exp expm1 fabs floor gamma gcd
    hypot isfinite isinf isnan lgamma log log10 log1p log2 pow radians sin sinh sqrt tan tanh trunc""",
)
# On booleans alone, the other ufuncs work in half precision or mean something else.
LOGICAL = _members(
    np,
    """bitwise_and bitwise_or bitwise_xor equal greater greater_equal invert less less_equal logical_and logical_not
    logical_or logical_xor multiply not_equal""",
)
UFUNCS = LOGICAL | _members(
    np,
    """absolute add arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt ceil copysign cos cosh deg2rad divide exp
    exp2 expm1 fabs float_power floor fmax fmin fmod hypot isfinite isinf isnan log log10 log1p log2
    logaddexp maximum minimum negative power rad2deg reciprocal remainder rint sign signbit sin sinh sqrt square
    subtract tan tanh trunc""",
)
NUMPY = _members(
    np,
    """all allclose amax amin any append arange argmax argmin argsort around array array_equal asarray
    ascontiguousarray atleast_2d average clip column_stack concatenate copy count_nonzero cumprod cumsum delete diag
    diff dot empty empty_like expand_dims eye flatnonzero flip full full_like hstack identity interp isclose linspace
    max mean median min nan_to_num nonzero ones ones_like outer percentile prod ptp quantile ravel repeat reshape roll
    round searchsorted sort stack std sum take trace transpose tril triu unique var vdot vstack where zeros
    zeros_like""",
) | _members(np.linalg, "cholesky det eigh eigvalsh inv norm pinv qr solve svd")
FUNCTIONS = BUILTINS | MATH | UFUNCS | NUMPY

ARRAY_ATTRIBUTES = {
    *("T", "dtype", "ndim", "shape", "size"),
    *("all", "any", "argmax", "argmin", "argsort", "astype", "clip", "copy", "cumprod", "cumsum", "dot", "fill"),
    *("flatten", "item", "max", "mean", "min", "nonzero", "prod", "ravel", "repeat", "reshape", "sort", "std"),
    *("sum", "take", "transpose", "var"),
}
LIST_ATTRIBUTES = {"append", "copy", "pop", "reverse", "sort"}

# How many arguments come before `out`, counting the array of a method. Numba does not check what it is given there.
BEFORE_OUT = {"dot": 2, "outer": 2, "clip": 3, "round": 2, "around": 2}

# These only move or convert numbers, so they mean the same for every width of number.
ANY_WIDTH = {
    *("argsort", "array", "asarray", "astype", "copy", "enumerate", "float", "int", "len", "range", "reshape"),
    *("flatten", "item", "ravel", "sort", "zip"),
}
