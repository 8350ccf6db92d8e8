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
from netsim.engine.compiled.declining import CannotCompile
from netsim.support.fingerprint import is_library, is_ours

_DEEPEST = 3
_MOST_SHAPES = 32  # in one tuple of terms, since each is compiled apart


class Array(NamedTuple):
    dtype: str
    axes: int


class Several(NamedTuple):
    """A tuple of terms, each of which has one of these shapes."""

    shapes: tuple["Shape", ...]


@dataclass(frozen=True)
class Shape:
    """All that the compiled form of an object's methods depends on.

    Attributes:
        kind: The class, unless it is a library's, whose methods are not compiled.
        kernel: The name of a class whose functions stand in for the methods, if the class has one of its own.
        fields: Each attribute's name, with bool, int, float, an `Array`, a `Shape` or `Several`. A class of the
            lab's lists in `uncompiled` the attributes to leave out.
    """

    kind: type | None
    kernel: str
    fields: tuple[tuple[str, Any], ...]

    @property
    def is_users(self) -> bool:
        held = (field.shapes if isinstance(field, Several) else [field] for _, field in self.fields)
        inner = (shape.is_users for shapes in held for shape in shapes if isinstance(shape, Shape))
        return (self.kind is not None and not is_ours(self.kind)) or any(inner)

    @functools.cached_property
    def methods(self) -> dict[str, Any]:
        """Functions and static methods by name. This imports the kernel, and with it perhaps Numba."""
        owners = [self.kind] if self.kind else []
        owners += [pkgutil.resolve_name(self.kernel)] if self.kernel else []
        members = ((name, inspect.getattr_static(owner, name)) for owner in owners for name in dir(owner))
        return {name: m for name, m in members if isinstance(m, FunctionType | staticmethod) and "__" not in name}


def shape_of(thing: Any, depth: int = 0) -> Shape:
    kind: Any = type(thing)
    constants, ours, library = _about(kind)
    names = sorted({*vars(thing), *constants}.difference(getattr(kind, "uncompiled", ()) if ours else ()))
    wraps = ours and hasattr(kind, "prox")  # which leaves the user's term within it all of its depth
    fields = ((name, _field(getattr(thing, name), depth - wraps, wraps)) for name in names)
    kernel = thing.kernel if "kernel" in vars(kind) and ours else ""
    return Shape(None if library else kind, kernel, tuple(item for item in fields if item[1]))


@functools.lru_cache(maxsize=64)
def _about(kind: type) -> tuple[list[str], bool, bool]:
    """The names of its constants, and whose it is. Thousands of agents may each ask."""
    constants = [name for name in dir(kind) if isinstance(getattr(kind, name), numbers.Real) and "__" not in name]
    return constants, is_ours(kind), is_library(kind)


def _several(terms: tuple[Any, ...]) -> Several:
    shapes = dict.fromkeys(shape_of(term) for term in {id(term): term for term in terms}.values())
    if len(shapes) > _MOST_SHAPES:
        raise CannotCompile(
            f"the agents' own terms are of {len(shapes)} classes or types of attribute, and at most {_MOST_SHAPES} "
            "are compiled. Write a few classes, and keep what differs in their attributes"
        )
    return Several(tuple(sorted(shapes, key=repr)))


def _field(value: Any, depth: int, may_be_several: bool) -> Any:
    """None for what compiled code cannot see."""
    if may_be_several and isinstance(value, tuple) and value and hasattr(value[0], "prox"):
        return _several(value)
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
        elif isinstance(field, Several):
            cells.append(_table_of(value, field.shapes, held).ctypes.data)
        elif isinstance(field, Array):
            held.append(np.ascontiguousarray(value, field.dtype))
            cells += held[-1].ctypes.data, *value.shape
        else:
            cells.append(np.float64(value).view(np.int64) if field is float else int(value))
    return np.array(cells, np.int64)


def _table_of(terms: tuple[Any, ...], shapes: tuple[Shape, ...], held: list[np.ndarray]) -> Ints:
    """For each term, the number of its shape and the address of its cells."""
    rows = {}
    for key, term in {id(term): term for term in terms}.items():
        number = shapes.index(shape_of(term)) if len(shapes) > 1 else 0
        held.append(cells_of(term, shapes[number], held))
        rows[key] = number, held[-1].ctypes.data
    held.append(np.array([rows[id(term)] for term in terms], np.int64))
    return held[-1]
