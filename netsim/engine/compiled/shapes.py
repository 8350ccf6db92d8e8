"""An object as compiled code sees it: its class, and those attributes that are numbers, arrays or such objects."""

import functools
import inspect
import numbers
import pkgutil
from dataclasses import dataclass
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Ints
from netsim.support.fingerprint import is_library, is_ours

_DEEPEST = 3


class Array(NamedTuple):
    dtype: str
    axes: int


@dataclass(frozen=True)
class Shape:
    """All that the compiled form of an object's methods depends on.

    Attributes:
        kind: The class, unless it is a library's, whose methods are not compiled.
        kernel: The name of a class whose functions stand in for the methods, if the class has one of its own.
        fields: Each attribute's name, with bool, int, float, an `Array` or a `Shape`.
    """

    kind: type | None
    kernel: str
    fields: tuple[tuple[str, Any], ...]

    @property
    def is_users(self) -> bool:
        inner = (field.is_users for _, field in self.fields if isinstance(field, Shape))
        return (self.kind is not None and not is_ours(self.kind)) or any(inner)

    @functools.cached_property
    def methods(self) -> dict[str, Any]:
        """Functions and static methods by name. This imports the kernel, and with it perhaps Numba."""
        owners = [self.kind] if self.kind else []
        owners += [pkgutil.resolve_name(self.kernel)] if self.kernel else []
        members = ((name, inspect.getattr_static(owner, name)) for owner in owners for name in dir(owner))
        return {name: m for name, m in members if isinstance(m, FunctionType | staticmethod) and "__" not in name}


def shape_of(thing: Any, depth: int = 0) -> Shape:
    kind = type(thing)
    constants = [name for name in dir(kind) if isinstance(getattr(kind, name), numbers.Real) and "__" not in name]
    fields = ((name, _field(getattr(thing, name), depth)) for name in sorted({*vars(thing), *constants}))
    kernel = thing.kernel if "kernel" in vars(kind) and is_ours(kind) else ""
    return Shape(None if is_library(kind) else kind, kernel, tuple(item for item in fields if item[1]))


def _field(value: Any, depth: int) -> Any:
    """None for what compiled code cannot see."""
    if isinstance(value, bool | np.bool_):
        return bool
    if isinstance(value, numbers.Real):
        return int if isinstance(value, numbers.Integral) else float
    if isinstance(value, np.ndarray):
        return Array(value.dtype.name, value.ndim) if value.dtype.kind in "bif" and value.ndim else None
    is_object = hasattr(value, "__dict__") and not callable(value)
    return shape_of(value, depth + 1) if is_object and depth < _DEEPEST else None


def cells_of(thing: Any, shape: Shape, held: list[np.ndarray]) -> Ints:
    """The attributes in 8-byte cells, an array as its address and its lengths. `held` must outlive their use."""
    cells: list[Any] = []
    for name, field in shape.fields:
        value = getattr(thing, name)
        if isinstance(field, Shape):
            cells += cells_of(value, field, held).tolist()
        elif isinstance(field, Array):
            held.append(np.ascontiguousarray(value, field.dtype))
            cells += held[-1].ctypes.data, *value.shape
        else:
            cells.append(np.float64(value).view(np.int64) if field is float else int(value))
    return np.array(cells, np.int64)
