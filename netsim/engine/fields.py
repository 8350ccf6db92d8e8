"""The world's fields by kind, each under a path such as "totals.sent", for code that treats them all alike."""

import dataclasses
import operator
import typing
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.engine.records import dtype_of, fields_of
from netsim.engine.world import World
from netsim.streams import Random

GROUPS = {name: hint for name, hint in fields_of(World).items() if dataclasses.is_dataclass(hint)}
_OWNERS: dict[str, Any] = {"": World} | {f"{name}.": kind for name, kind in GROUPS.items()}
_FIELDS = {prefix + name: hint for prefix, kind in _OWNERS.items() for name, hint in fields_of(kind).items()}

SCALARS = {path: hint for path, hint in _FIELDS.items() if hint in (int, float)}
ARRAYS = {path: float if hint == Floats else np.int64 for path, hint in _FIELDS.items() if hint in (Floats, Ints)}
TABLES = {path: hint.__args__[0] for path, hint in _FIELDS.items() if typing.get_origin(hint) is list}
DTYPES = ARRAYS | {path: dtype_of(record) for path, record in TABLES.items()}
CALLS = {path: hint.__args__ for path, hint in _FIELDS.items() if typing.get_origin(hint) is Callable}
CHANGING = [prefix + name for prefix, kind in _OWNERS.items() for name in getattr(kind, "changing", ())]
INDEXED = [prefix + name for prefix, kind in _OWNERS.items() for name in getattr(kind, "indexed", ())]
LIMITS = [path for path in SCALARS if path.startswith("stop.")]


def get(w: World, path: str) -> Any:
    return operator.attrgetter(path)(w)


def owner_of(w: World, path: str) -> tuple[Any, str]:
    """The group that has the field, and its name there."""
    group, _, name = path.rpartition(".")
    return getattr(w, group) if group else w, name


def put(w: World, path: str, value: Any) -> None:
    setattr(*owner_of(w, path), value)


def empty_world() -> World:
    w = World()  # type: ignore[call-arg]
    w.random = Random()
    for name, group in GROUPS.items():
        setattr(w, name, group())  # type: ignore[operator]
    for path, kind in SCALARS.items():
        put(w, path, kind())
    for path, dtype in DTYPES.items():
        put(w, path, np.zeros(0, dtype))
    return w
