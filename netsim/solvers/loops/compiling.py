"""Compiling a loop, or loading it from the lab's cache."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from netsim.arrays import Ints
from netsim.engine.compiled import cache
from netsim.errors import InputError, warn
from netsim.support.fingerprint import fingerprint

# The loops allocate nothing, so they can do without reference counts, which would cost more than the arithmetic.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}

piece = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)


@numba.extending.intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask the processor to fetch an array's entry. It is only a hint, so the index may be out of range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_reading, keep_close, is_data = map(cgutils.int32_t, (0, 3, 1))
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, for_reading, keep_close, is_data])

    return numba.none(array, numba.uint64), generate


prefetch = (lambda array, index: None) if numba.config.DISABLE_JIT else _prefetch

_loaded: dict[tuple[Any, ...], Any] = {}


def bind(loop: Callable[..., None], *arguments: Any) -> Callable[[Ints], None]:
    """The compiled `loop(*arguments, draws)`, as a function of the draws."""
    if numba.config.DISABLE_JIT:
        warn("The solver's loop runs as plain Python, hundreds of times slower, because NUMBA_DISABLE_JIT is set.")
        return functools.partial(_interpreted, loop, *arguments)
    signature = tuple(map(numba.typeof, (*arguments, np.zeros(0, dtype=np.int64))))
    if (loop, signature) not in _loaded:
        _loaded[loop, signature] = _compile(loop, signature)
    return functools.partial(_loaded[loop, signature].get_overload(signature), *arguments)


def _compile(loop: Callable[..., None], signature: tuple[Any, ...]) -> Any:
    """Numba watches only the loop's own file, so the cache's folder is named by a digest of the whole package."""
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    digest = fingerprint(sources, loop.__module__, loop.__name__, str(signature))
    with cache.sealed(f"solvers_{digest[:20]}") as folder:
        return cache.jit(loop, signature, {"nogil": True} | _OPTIONS, cached=bool(folder))


def _interpreted(loop: Callable[..., None], *arguments: Any) -> None:
    try:
        with np.errstate(all="ignore"):
            loop(*arguments)
    except ArithmeticError as error:  # compiled, the loop would go on with an infinity
        raise InputError(
            f"This solver met an infinity ({error}), which needs Numba. Unset NUMBA_DISABLE_JIT."
        ) from error
