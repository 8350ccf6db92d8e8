"""Folding a web of objects into one digest."""

import dataclasses
import hashlib
import os
import random
from collections.abc import Iterable
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from netsim.support.fingerprint import code, objects
from netsim.support.origin import is_ours

_PLAIN = {type(None), bool, int, float, complex, range}
# These compute as Python's own do, so a step from `np.linspace` is the same step.
_LIKE_PLAIN = {np.bool_, np.int64, np.float64, np.complex128, np.str_}


class Identity(NamedTuple):
    """A digest, and what was learnt on the way.

    Attributes:
        doubt: If not empty, a phrase such as "holds a generator, whose state cannot be read". Different things may
            then share the digest, so nothing may be reused on the strength of it.
        imports: The user's modules that the code imports while it runs.
        reached: Every object that was read, by its id.
    """

    digest: str
    doubt: str
    imports: tuple[ModuleType, ...]
    reached: dict[int, Any]


def identify(*things: Any, across_releases: bool = False) -> Identity:
    """With `across_releases`, the lab's code counts by name only, and its parameters only where they are set."""
    reader = _Reader(across_releases)
    try:
        digest = reader.digest(things)
    except RecursionError:
        digest, reader.notes.doubt = "", "holds objects that are nested too deeply to be read"
    files = [code.file_digest(name) for name in sorted(reader.texts)] if reader.notes.reads_files else []
    digest = _hash([digest, *filter(None, files)])[:32]
    reached = {place: thing for place, (thing, _) in reader.known.items()}
    return Identity(digest, reader.notes.doubt, tuple(reader.notes.imports), reached)


def _hash(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="backslashreplace")).hexdigest()


class _Reader:
    """An object's digest is made from those of its parts, so sharing a part and copying it come to the same."""

    def __init__(self, across_releases: bool) -> None:
        self.notes = code.Notes(across_releases)
        self.texts: set[str] = set()  # any of them may name a file
        self.known: dict[int, tuple[Any, str]] = {}  # holding a thing keeps its id from being reused
        self._depth = self._unique = 0

    def digest(self, thing: Any) -> str:
        kind = type(thing)
        if kind in _PLAIN:
            return hex(thing) if kind is int else repr(thing)
        if kind is str:
            self.texts.add(thing)
            return repr(thing)
        if kind in _LIKE_PLAIN:
            return self.digest(thing.item())
        if id(thing) not in self.known:
            self._depth += 1
            self.known[id(thing)] = thing, f"<{self._depth}>"  # for the parts that lead back to it
            self.known[id(thing)] = thing, _hash(self._texts_of(thing))
            self._depth -= 1
        return self.known[id(thing)][1]

    def _aside(self, thing: Any) -> str:
        """A digest that has no effect on later ones, for things that come in no fixed order."""
        known, unique = len(self.known), self._unique
        digest = self.digest(thing)
        while len(self.known) > known:
            self.known.popitem()
        self._unique = unique
        return digest

    def _texts_of(self, thing: Any) -> list[str]:
        kind = type(thing)
        if kind is tuple or kind is list:
            return [kind.__name__, *map(self.digest, thing)]
        if kind is dict:
            return ["dict", *map(self.digest, thing), *map(self.digest, thing.values())]
        if kind is set or kind is frozenset:
            return [kind.__name__, *sorted(map(self._aside, thing))]
        if kind is bytes:
            return ["bytes", hashlib.sha256(thing).hexdigest()]
        try:
            parts = self._parts(thing)
        except RecursionError:
            raise
        except Exception:  # the object's own code refuses, or fails
            self.notes.doubt = f"holds an object of type {kind.__name__}, whose state cannot be read"
            parts = []
        return ["object", *map(self.digest, parts)]

    def _parts(self, thing: Any) -> list[Any]:
        kind = type(thing)
        if kind is FunctionType:
            return code.function_parts(thing, self.notes)
        if kind is CodeType:
            return code.code_parts(thing)
        if issubclass(kind, type):
            return code.class_parts(thing, self.notes)
        if issubclass(kind, ModuleType):
            return code.module_parts(thing, self.notes)
        if kind is object or issubclass(kind, random.Random | np.random.BitGenerator):
            # Two markers differ in nothing else, and two generators draw other numbers than one that is shared.
            self._unique += 1
            return [self._unique, *objects.parts_of(thing)]
        if issubclass(kind, PurePath):
            self.texts.add(os.fspath(thing))
        return objects.parts_of(thing, self._at_default(thing) if self.notes.across_releases else ())

    def _at_default(self, thing: Any) -> list[str]:
        """The lab's parameters that were left alone. Another release may have more of them."""
        defaults = {
            field.name: field.default
            for base in reversed(type(thing).__mro__)
            if dataclasses.is_dataclass(base) and is_ours(base)
            for field in dataclasses.fields(base)
            if field.default is not dataclasses.MISSING
        }
        return [name for name, default in defaults.items() if self._same(getattr(thing, name, default), default)]

    def _same(self, value: Any, default: Any) -> bool:
        if isinstance(value, int | float) or isinstance(default, int | float | None):
            return isinstance(value, int | float | None) and value == default
        return self._aside(value) == self._aside(default)
