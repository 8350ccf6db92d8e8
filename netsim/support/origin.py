"""Whose code is this: the lab's, a library's or the user's?

The file decides, never the module's name, since a user's file may well be called protocols.py or statistics.py.
"""

import functools
import importlib.util
import os
import site
import sys
import sysconfig
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, Literal

from netsim.errors import LAB

# "installed" is any other package in site-packages.
Origin = Literal["lab", "library", "installed", "user"]

PACKAGES = [folder.name for folder in LAB]
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "networkx", "simpy", "pandas")
_BUILT_IN = "<built-in>"
_IMMUTABLE = 1 << 8  # the flag of a type that is written in C


def is_ours(thing: Any) -> bool:
    """Whether a module, class or function is defined in the files of netsim, protocols or graphs."""
    return origin_of(file_of(thing)) == "lab"


def is_library(thing: Any) -> bool:
    """Whether a module, class or function belongs to Python or to a library that the lab is built on."""
    return origin_of(file_of(thing)) == "library"


def file_of(thing: Any) -> str:
    """The file that defines a module, class or function. Empty if there is none."""
    if isinstance(thing, ModuleType):
        about = vars(thing)
        if getattr(about.get("__spec__"), "origin", None) in ("built-in", "frozen"):
            return _BUILT_IN
        return about.get("__file__") or ""
    if isinstance(thing, FunctionType):
        return thing.__code__.co_filename
    if isinstance(thing, type):
        known = thing.__flags__ & _IMMUTABLE or is_importable(thing)
        return _file_of_module(thing.__module__) if known else ""
    for inner in ("__func__", "py_func", "__wrapped__"):
        if isinstance(function := getattr(thing, inner, None), FunctionType):
            return file_of(function)
    return _file_of_module(getattr(thing, "__module__", None))


def _file_of_module(name: Any) -> str:
    module = sys.modules.get(name) if isinstance(name, str) else None
    return file_of(module) if isinstance(module, ModuleType) else ""


def is_importable(thing: Any) -> bool:
    """Whether the module that a class or function names as its own does hold it."""
    found: Any = sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is thing


@functools.cache
def origin_of(file: str) -> Origin:
    if not file or file.startswith("<"):
        return "library" if file.startswith((_BUILT_IN, "<frozen ")) else "user"
    path = os.path.realpath(file)
    return next((origin for folder, origin in _folders() if path.startswith(folder)), "user")


def clashes() -> list[str]:
    """An explanation for each package of the lab's that `import` would not find, because of a file of the user's."""
    found = []
    for name in PACKAGES[1:]:
        module = sys.modules.get(name)
        file = file_of(module) if module else getattr(importlib.util.find_spec(name), "origin", None)
        if file and origin_of(file) != "lab":
            place = Path(file).parent if Path(file).stem == "__init__" else Path(file)
            found.append(
                f"{place} hides the lab's package `{name}`: `import {name}` gives yours, without the lab's {name}. "
                f"To have both, rename yours, for example to my_{place.name}."
            )
    return found


def installed_package(file: str) -> Path:
    """The folder, or the single file, of the installed package that has this file."""
    path = Path(os.path.realpath(file))
    sites = {Path(folder) for folder, origin in _folders() if origin == "installed"}
    return next((place for place in (path, *path.parents) if place.parent in sites), path)


@functools.cache
def _folders() -> list[tuple[str, Origin]]:
    """The innermost come first: the lab may lie in site-packages, and that in the standard library."""
    found: list[tuple[Any, Origin]] = [(folder, "lab") for folder in LAB]
    for name in _LIBRARIES:
        spec = importlib.util.find_spec(name)
        found += [(folder, "library") for folder in (spec and spec.submodule_search_locations) or ()]
    found += [(folder, "installed") for folder in (*site.getsitepackages(), site.getusersitepackages())]
    standard = Path(sysconfig.get_path("stdlib"))
    found += [(standard / "site-packages", "installed"), (standard, "library"), (standard.with_name("DLLs"), "library")]
    # On Windows `site` also lists the whole of Python's folder.
    found = [(folder, origin) for folder, origin in found if str(folder) != sys.prefix]
    return [(os.path.join(os.path.realpath(folder), ""), origin) for folder, origin in found]
