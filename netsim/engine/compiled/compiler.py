"""Compiling one unit, or loading it from the cache."""

import contextlib
import re
import sys
import traceback
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import errors, ir

from netsim.engine import agent, scene
from netsim.engine.compiled import cache, mirrors, primitives, structs
from netsim.engine.compiled.declining import CannotCompile, at_line, at_start, users_code
from netsim.engine.compiled.linking import building_only
from netsim.engine.compiled.shapes import Shape
from netsim.engine.compiled.translate import translate
from netsim.engine.compiled.units import Unit, loaded
from netsim.engine.fields import CALLS
from netsim.protocol import HANDLERS
from netsim.support import files, memory

# How each of the world's slots calls a model's method.
_MODEL_CALLS = {
    "clocks.draw": "target(make(w.clocks.table, a), b, c, w.random)",
    "delay.draw": "target(make(w.delay.table, a), w.random)",
    "compute.draw": "target(make(w.compute.table, a), w.random)",
    "compression.apply": "target(make(w.compression.table, a), b, w.random)",
    "attacks.apply": "like_x(w, target(make(w.attacks.table[w.attacks.start[a] :], 0), d, scene_of(w, b, c)))",
}
_CHECKS: tuple[Any, ...] = (agent.like_x, primitives.steps_for, primitives.only_step, scene.scene_of)


def load(unit: Unit) -> Any:
    """The address of the unit's code; for the event loop, a Python callable."""
    if numba.config.DISABLE_JIT:
        raise CannotCompile("NUMBA_DISABLE_JIT is set, which turns Numba off. Unset it")
    if unit.key not in loaded:
        try:
            with warnings.catch_warnings(), memory.no_garbage_collection():
                warnings.simplefilter("ignore", errors.NumbaWarning)
                loaded[unit.key] = _compile(unit)
        except Exception as error:  # Numba has no one class for "I cannot compile this"
            reason = error if isinstance(error, CannotCompile) else CannotCompile(_explained(error, unit))
            raise type(reason)(f"Numba cannot compile {unit.function.__qualname__}: {reason}") from error
    return loaded[unit.key][0]


def _compile(unit: Unit) -> tuple[Any, Any]:
    """Numba caches a function by its file, so each unit gets a two-line file named by its key."""
    signature, call, make = _adapter(unit)
    source = f"def entry({', '.join('wabcdef'[: len(signature.args)])}):\n    return {call}\n"
    module = sys.modules[f"netsim_{unit.key}"] = ModuleType(f"netsim_{unit.key}")
    function: Any = unit.shape.methods[unit.function.__name__] if unit.shape else unit.function
    checks = {check.__name__: translate(check) for check in _CHECKS}
    vars(module).update(checks, target=translate(function), make=make)
    options = structs.OPTIONS | ({"nogil": True, "no_cpython_wrapper": False} if unit.slot == "advance" else {})
    with cache.sealed(unit.key) as folder, contextlib.nullcontext() if unit.is_users else building_only("entry"):
        stub = folder and _write_once(folder / f"{unit.key}.py", source)
        exec(compile(source, str(stub), "exec"), vars(module))
        entry = cache.jit(module.entry, signature, options, cached=bool(stub))
    if unit.slot == "advance":
        return entry, entry
    code = entry.overloads[signature.args]
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name), entry


def _adapter(unit: Unit) -> tuple[Any, str, Any]:
    """The slot's signature, the call that it makes, and the intrinsic `make` in that call."""
    if unit.slot == "advance":
        return numba.none(numba.int64, numba.int64), "target(make(w), a)", structs.world_at
    signature = structs.signature_of(CALLS.get(unit.slot) or CALLS["handlers.on_wake"])
    if unit.variables is not None:
        call = "target(make(w, a), b)" if HANDLERS[unit.slot.removeprefix("handlers.")] == 2 else "target(make(w, a))"
        return signature, call, structs.agent_maker(structs.AgentView(unit.variables))
    if unit.parameters is not None:
        return signature, _MODEL_CALLS[unit.slot], structs.parameter_maker(unit.parameters)
    if unit.arguments:
        return signature, f"like_x(w, target(d{', scene_of(w, b, c)' * (unit.arguments == 2)}))", None
    if unit.slot == "handlers.functions":
        return signature, "float(target(int(b)))", None
    if unit.shape is not None:
        return signature, _method_call(unit.slot, unit.function.__name__, unit.shape), mirrors.mirror_maker(unit.shape)
    return signature, f"target({', '.join('wabcdef'[: len(signature.args)])})", None


def _method_call(slot: str, method: str, shape: Shape) -> str:
    """What a cost or a term returns is checked, since the rules trust its length."""
    if slot == "cost.prefetch":
        return "target(make(w.cost.local), a, b)"
    if slot != "cost.apply_prox":
        return f"like_x(w, target(make(w.cost.local), a, b{', c' * (slot == 'cost.sampled_gradient')}))"
    if method == "own_prox":
        return "like_x(w, target(make(w.cost.term), a, b, steps_for(b, c)))"
    takes_arrays = shape.kernel or shape.kind.separable  # type: ignore[union-attr]
    return f"like_x(w, target(make(w.cost.term), b, {'steps_for(b, c)' if takes_arrays else 'only_step(c)'}))"


def _write_once(path: Path, text: str) -> Path | None:
    try:
        if not path.exists():
            files.write_text(path, text)
    except OSError:
        return None
    return path


def _explained(error: Exception, unit: Unit) -> str:
    """From Numba's long report, the line that names the cause, and the innermost place in the user's files."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in report.splitlines()]
    causes = [line for line in lines if line and not line.startswith("Failed in")] or [type(error).__name__]
    cause = causes[0].partition(" of type Agent(")[0].rstrip(".:")[:200]
    places = [(file, int(line)) for file, line in re.findall(r"During: .* at (.+) \((\d+)\)", report)]
    # An error inside Numba names no place, but the steps that were under way know theirs.
    steps = [frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__)]
    known = [getattr(step, "__dict__", {}).get("loc") for step in (error, *reversed(steps))]
    places += [(where.filename, where.line) for where in known if isinstance(where, ir.Loc) and where.line]
    users = {code.co_filename for code in users_code.values()}
    reason = f"{cause}. Write it with the functions listed in docs/compiled.md"
    return next(
        (at_line(file, line, reason) for file, line in places if file in users), at_start(unit.function, reason)
    )
