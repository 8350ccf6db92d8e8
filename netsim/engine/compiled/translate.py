"""Handing plain Python functions to Numba, along with every function that they call.

Each is copied with its globals swapped for compiled ones, so users need no decorators and the originals
stay as they are for the SimPy engine.
"""

import dis
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import imputils
from numba.core.registry import CPUDispatcher
from numba.core.typing import templates
from numba.extending import overload_attribute

from netsim.engine.agent import Agent
from netsim.engine.compiled import cache, meaning, vetting
from netsim.engine.compiled.declining import users_code
from netsim.engine.compiled.replacements import READY, TRANSLATED
from netsim.engine.compiled.structs import OPTIONS, AgentView, RandomStruct
from netsim.streams import Random
from netsim.support.fingerprint import fingerprint, is_library, is_ours, names_in

_done: dict[Any, Any] = {}


class _Dispatcher(CPUDispatcher):
    """Compiles once for all values of a constant argument, where Numba would compile once for each."""

    translated = True

    def get_call_template(self, args: Any, kws: Any) -> Any:
        kinds = tuple(map(types.unliteral, args))
        if self.py_func.__qualname__ not in users_code:  # nor once more for a record's narrow field
            kinds = tuple(types.int64 if kind == types.int32 else kind for kind in kinds)
        return super().get_call_template(kinds, kws)

    def compile(self, signature: Any) -> Any:
        # Only now, since a module's function is translated if a handler merely has a variable of that name.
        if self.py_func.__qualname__ in users_code:
            vetting.vet_statements(self.py_func.__code__)
        return super().compile(signature)


def _is_engine(function: FunctionType) -> bool:
    """Such code is written for Numba, and the name of the cache's folder covers its source."""
    return is_ours(function) and cache.is_covered(function.__code__.co_filename)


def _options_for(function: FunctionType) -> dict[str, Any]:
    if not is_ours(function):
        return OPTIONS | {"boundscheck": True, "pipeline_class": meaning.UserCompiler}
    options = OPTIONS | {"forceinline": True}  # or LLVM simplifies it again within each level of its callers
    if not (_is_engine(function) or hasattr(function, "is_kernel")):
        return options | {"boundscheck": True, "pipeline_class": meaning.LabCompiler}
    return options | {"fastmath": function.__globals__.get("FAST_MATH", False)}


def translate(function: FunctionType) -> Any:
    """A Numba dispatcher for `function`."""
    if function in READY:
        return READY[function]
    function = TRANSLATED.get(function, function)
    function = getattr(function, "kernel", function) if is_ours(function) else function
    digest = fingerprint(function) if function.__closure__ or not _is_engine(function) else ""
    key = (function.__module__, function.__qualname__, digest)
    if key not in _done:
        twin = _twin(function, digest)
        if not is_ours(function):
            users_code[twin.__qualname__] = function.__code__
        _done[key] = numba.njit(**_options_for(function))(twin)
        if not numba.config.DISABLE_JIT:  # this module must still import, for `load` to decline
            _done[key].__class__ = _Dispatcher
        try:
            _swap_globals(function, twin)  # only now, so that a function may call itself
        except BaseException:
            del _done[key]
            raise
    return _done[key]


def _twin(function: FunctionType, digest: str = "") -> FunctionType:
    closure = tuple(CellType(_swap(cell.cell_contents, ())) for cell in function.__closure__ or ())
    twin = FunctionType(function.__code__, {"__name__": __name__}, None, _swap(function.__defaults__, ()), closure)
    # Code from the disk cache is linked by name, so two versions of one function must not share theirs.
    twin.__qualname__ = f"{function.__module__}.{function.__qualname__}{digest[:12]}"
    twin.__module__ = __name__
    return twin


def _swap_globals(function: FunctionType, twin: FunctionType) -> FunctionType:
    names, known = names_in(function.__code__), function.__globals__
    twin.__globals__.update(
        {name: _swap(known[name], names) for name in _globals_in(function.__code__) if name in known}
    )
    return twin


def _globals_in(code: CodeType) -> set[str]:
    inner = [_globals_in(const) for const in code.co_consts if isinstance(const, CodeType)]
    return {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}.union(*inner)


def _swap(value: Any, names: tuple[str, ...], within: tuple[Any, ...] = ()) -> Any:
    if isinstance(value, np.ndarray):
        return value.copy("K")  # Numba keeps only the address of a large one, whose numbers the user may change
    if isinstance(value, tuple):
        items = [_swap(item, names, within) for item in value]
        return value._make(items) if hasattr(value, "_make") else tuple(items)
    if isinstance(value, FunctionType) and not is_library(value):
        return translate(value)
    if isinstance(getattr(value, "py_func", None), FunctionType) and not is_library(value):
        return translate(value.py_func)  # what the user compiled may have frozen globals that have changed
    if isinstance(value, ModuleType) and not is_library(value) and value not in within:
        module, members = ModuleType(value.__name__), vars(value)
        vars(module).update({name: _swap(members[name], names, (*within, value)) for name in names if name in members})
        return module
    return value


def method_call(owner: type, name: str, members_of: Callable[[Any], dict[str, Any]]) -> Any:
    """Numba's template for a method. `members_of` gives the functions and static methods of an object's type."""

    def called(this: Any) -> tuple[Any, bool]:
        member = members_of(this)[name]
        return types.Dispatcher(translate(getattr(member, "__func__", member))), isinstance(member, staticmethod)

    class Call(templates.AbstractTemplate):
        key = f"{owner.__name__}.{name}"

        def generic(self, args: Any, kws: Any) -> Any:
            function, is_static = called(self.this)
            found = self.context.resolve_function_type(function, (self.this, *args)[is_static:], kws)
            return found and (found.replace(recvr=self.this) if is_static else found.as_method())

    @imputils.lower_builtin(Call.key, owner, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function, is_static = called(signature.args[0])
        own = signature.return_type(*signature.args[is_static:])
        return context.get_function(function, own)(builder, args[is_static:])

    return Call


def _expose(kind: type, numba_type: type) -> None:
    """Give the Numba type the class's methods and properties. Numba's own way would compile most of them twice."""
    members: dict[str, Any] = {name: member for name, member in vars(kind).items() if not name.startswith("__")}
    methods = [name for name, member in members.items() if isinstance(member, FunctionType)]
    calls = {name: method_call(numba_type, name, lambda this: members) for name in methods}
    for name, member in members.items():
        if isinstance(member, property):
            getter: Any = member.fget
            twin = _swap_globals(getter, _twin(getter))
            overload_attribute(numba_type, name, strict=False, jit_options=OPTIONS)(_always(twin))

    @templates.infer_getattr
    class Methods(templates.AttributeTemplate):
        key = numba_type

        def generic_resolve(self, this: Any, name: str) -> Any:
            return types.BoundFunction(calls[name], this) if name in calls else None


def _always(implementation: FunctionType) -> Any:
    def typer(*_: Any, **__: Any) -> FunctionType:
        return implementation

    typer.__wrapped__ = implementation  # type: ignore[attr-defined]
    return typer


_expose(Agent, AgentView)
_expose(Random, RandomStruct)
