"""What a function, a class or a module consists of.

The user's code is followed through all that it names, so an edit to a helper in another file changes the digest.
Python and the libraries that the lab is built on count by name, and other installed packages by their source.
"""

import builtins
import dataclasses
import dis
import enum
import functools
import hashlib
import importlib.util
import inspect
import os
import random
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from netsim.support.origin import file_of, installed_package, is_importable, origin_of

# What Python writes into a class, some of it only when the class is first copied or inspected.
_BOOKKEEPING = {
    *("__module__", "__qualname__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__static_attributes__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__", "__parameters__"),
    *("__slots__", "__slotnames__", "__abstractmethods__", "_abc_impl", "__dataclass_fields__", "__dataclass_params__"),
}
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_")
# Code that uses these can reach things that it does not name.
_UNFOLLOWABLE = {"eval", "exec", "globals", "__import__", "import_module", "run_path", "spec_from_file_location"}
_READERS = ("read", "load", "genfromtxt", "fromfile", "mmread")
_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR


@dataclass
class Notes:
    """How code is to be read, and what reading it has brought to light."""

    across_releases: bool
    doubt: str = ""
    reads_files: bool = False
    imports: dict[ModuleType, None] = field(default_factory=dict)


class _Import(NamedTuple):
    level: int
    members: tuple[str, ...] | None
    module: str


@functools.lru_cache(maxsize=4096)
def names_in(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that a piece of code names, nested functions included."""
    nested = [name for const in code.co_consts if isinstance(const, CodeType) for name in names_in(const)]
    return tuple(dict.fromkeys([*code.co_names, *nested]))


@functools.lru_cache(maxsize=4096)
def _uses(code: CodeType) -> tuple[list[tuple[str, ...]], list[_Import], list[str]]:
    """The outer names that it loads, each with the attributes that follow; its imports; and its strings."""
    paths: list[list[str]] = []
    imports, path = [], []
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path.append(step.argval)
            continue
        path = [step.argval]
        if step.opname.startswith(_LOADS):
            paths.append(path)
        elif step.opname == "IMPORT_NAME":
            imports.append(_Import(steps[place - 2].argval, steps[place - 1].argval, step.argval))
    found = [tuple(path) for path in paths]
    texts = [const for const in code.co_consts if isinstance(const, str)]
    for inner in (_uses(const) for const in code.co_consts if isinstance(const, CodeType)):
        found, imports, texts = found + inner[0], imports + inner[1], texts + inner[2]
    return list(dict.fromkeys(found)), imports, texts


def code_parts(code: CodeType) -> list[Any]:
    """Without the file and the lines, so that comments and moves change nothing."""
    counts = code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount, code.co_flags & _FLAGS
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return [code.co_code + code.co_exceptiontable, code.co_consts, code.co_names, arguments, counts]


def function_parts(function: FunctionType, notes: Notes) -> list[Any]:
    code, file = function.__code__, file_of(function)
    followed = _is_followed(file, notes)
    if not followed and is_importable(function) and _is_foreign(function.__globals__, function.__module__):
        return _name(function, file)
    if not followed and {"registry", "dispatch"} <= vars(function).keys():  # the closure of singledispatch is a cache
        return [vars(function)["registry"]]
    cells = {name: _content(cell) for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True)}
    held: list[Any] = [function.__name__, function.__defaults__, function.__kwdefaults__, vars(function)]
    held += [[value for value in cells.values() if not isinstance(value, ModuleType)]]
    if not followed:  # made on the spot, perhaps around a function of the user's
        return [code.co_qualname, _source(file), *held]

    paths, imports, texts = _uses(code)
    scopes = (function.__globals__, cells)
    used = [_reached(scope[path[0]], path, paths, notes) for path in paths for scope in scopes if path[0] in scope]
    if origin_of(file) != "lab":
        used += [_imported(statement, function, notes) for statement in imports]
        names = names_in(code)
        notes.reads_files |= any(name.startswith(_READERS) for name in names)
        if "environ" in names or "getenv" in names:
            used += [os.environ.get(text) for text in texts if text.isidentifier()]
        for path in paths:
            if path[:2] == ("sys", "modules") or _is_unfollowable(path, function):
                notes.doubt = f"uses {'.'.join(path)} in {function.__name__}, which can reach any code"
    return [code, *held, used]


def _is_foreign(scope: dict[str, Any], module: str) -> bool:
    """Whether a library's function lives in a library, and is not its wrapper around one of the user's."""
    return scope.get("__name__") == module or origin_of(file_of(sys.modules[module])) in ("library", "lab")


def _is_unfollowable(path: tuple[str, ...], function: FunctionType) -> bool:
    found = function.__globals__.get(path[0], vars(builtins).get(path[0]))
    return path[-1] in _UNFOLLOWABLE and origin_of(file_of(found)) == "library"


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not yet assigned
        return ...


def _reached(value: Any, path: tuple[str, ...], paths: list[tuple[str, ...]], notes: Notes) -> Any:
    """What a dotted name stands for. Of a module only the member that is named counts, if one is."""
    for name in path[1:]:
        if not isinstance(value, ModuleType):
            break
        if origin_of(file_of(value)) == "library" and value is not random and "random" not in path:
            return value.__name__, sys.argv[1:] if value is sys and name == "argv" else None
        value = getattr(value, name, None)
    # A draw from a global generator depends on its state, unless the function seeds it first.
    if global_generator(getattr(value, "__self__", None)) and any(other[-1] == "seed" for other in paths):
        return value.__name__
    return value


def global_generator(thing: Any) -> str:
    """The library of which this is the global generator, if it is one."""
    if type(thing) is random.Random and thing is random.random.__self__:  # type: ignore[attr-defined]
        return "random"
    return "numpy" if type(thing).__name__ == "RandomState" and thing is np.random.mtrand._rand else ""


def _imported(statement: _Import, function: FunctionType, notes: Notes) -> Any:
    """What an import inside a function brings. The user's modules are imported now, and libraries never."""
    level, members, name = statement
    try:
        name = importlib.util.resolve_name("." * level + name, function.__globals__.get("__package__"))
        top = name.partition(".")[0]
        file = file_of(sys.modules[top]) if top in sys.modules else _file_to_import(top)
        if origin_of(file) == "lab" or not _is_followed(file, notes):
            return _source(file)
        module = __import__(name, fromlist=members or ())
    except Exception as error:
        # An optional package may be missing. But a function that extends the path finds what we cannot.
        if not isinstance(error, ModuleNotFoundError) or ("sys", "path") in {
            p[:2] for p in _uses(function.__code__)[0]
        }:
            notes.doubt = f"imports {name} in {function.__name__}, which fails outside it"
        return None
    found = [getattr(module, member, None) for member in members] if members else [module, sys.modules[name]]
    parents = [name.rsplit(".", cuts)[0] for cuts in range(name.count(".") + 1)]
    modules = [*map(sys.modules.get, parents), *found]
    notes.imports |= {m: None for m in modules if isinstance(m, ModuleType) and origin_of(file_of(m)) == "user"}
    return found


def _file_to_import(name: str) -> str:
    spec = importlib.util.find_spec(name)
    if spec is None:
        raise ModuleNotFoundError(name)
    return "<built-in>" if spec.origin in ("built-in", "frozen") else spec.origin or ""


def class_parts(kind: type, notes: Notes) -> list[Any]:
    if not _is_followed(file := file_of(kind), notes):
        return _name(kind, file)
    members = {name: member for name, member in sorted(vars(kind).items()) if not _is_written_for(kind, name, member)}
    fields = [
        (each.name, each.type in (int, "int"), each.init, each.compare, each.default, each.default_factory)
        for each in (dataclasses.fields(kind) if "__dataclass_fields__" in vars(kind) else ())
        if each.name in inspect.get_annotations(kind)
    ]
    return [kind.__name__, type(kind), kind.__bases__, members, fields, _source(file)]


def _is_written_for(kind: type, name: str, member: Any) -> bool:
    """Whether Python put this member in the class. A dataclass's methods follow from its fields."""
    if isinstance(kind, enum.EnumType) and name.startswith("_") and not isinstance(member, FunctionType | classmethod):
        return name != "_member_map_"
    if isinstance(member, FunctionType):
        code = getattr(inspect.unwrap(member), "__code__", member.__code__)
        return code.co_qualname.startswith("__create_fn__")
    return name in _BOOKKEEPING or (name == "__match_args__" and dataclasses.is_dataclass(kind))


def module_parts(module: ModuleType, notes: Notes) -> list[Any]:
    """A module that is passed around, or read with `getattr`, counts whole."""
    file = file_of(module)
    if origin_of(file) == "lab" or not _is_followed(file, notes):
        return [module.__name__, _source(file)]
    members = sorted(item for item in vars(module).items() if not item[0].startswith("__") or item[0] == "__getattr__")
    return [dict(members), _source(file)]


def _is_followed(file: str, notes: Notes) -> bool:
    origin = origin_of(file)
    if origin == "installed":
        return _package(installed_package(file))[1]
    return origin == "user" or (origin == "lab" and not notes.across_releases)


def _name(thing: Any, file: str) -> list[Any]:
    # The lab's classes and functions may move to other files.
    return ["lab" if origin_of(file) == "lab" else thing.__module__, thing.__qualname__, _source(file)]


def source_of(module: ModuleType) -> str:
    return _source(file_of(module))


@functools.cache
def _source(file: str) -> str:
    """A digest that stands in for code which is not followed: an installed package's, or the user's own in C."""
    if origin_of(file) == "installed":
        return _package(installed_package(file))[0]
    return file_digest(file) if origin_of(file) == "user" and file.endswith((".so", ".pyd")) else ""


@functools.cache
def _package(place: Path) -> tuple[str, bool]:
    """A digest of an installed package's source, and whether it builds on the lab, as the user's own would."""
    digest, uses_lab = hashlib.sha256(), False
    for file in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
        digest.update(source := file.read_bytes())
        uses_lab |= b"netsim" in source
    return digest.hexdigest(), uses_lab


def file_digest(name: str) -> str:
    """Empty if there is no such file, or if it is one of the lab's archives, such as the run's own checkpoint."""
    if not (os.path.isfile(name) and os.access(name, os.R_OK)):
        return ""
    with open(name, "rb") as file:
        if file.read(39)[30:] == b"meta.json":
            return ""
        file.seek(0)
        return hashlib.file_digest(file, "sha256").hexdigest()
