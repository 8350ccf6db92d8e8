"""Remembering how Numba types plain arithmetic.

It tries dozens of templates each time that it meets `i + 1` or `x[i]`, and always finds the same one.
"""

import contextlib
import operator
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core.registry import cpu_target

_OPERATORS = {function for function in vars(operator).values() if callable(function)}
_signatures: dict[tuple[Any, ...], Any] = {}


def _is_plain(function: Any, args: Any) -> bool:
    """Whether it is an operator on numbers, or one that reads or writes an entry of an array."""
    function = getattr(function, "typing_key", function)
    is_entry = function in (operator.getitem, operator.setitem) and isinstance(args[0], types.Array)
    return function in _OPERATORS and all(isinstance(kind, types.Number | types.Boolean) for kind in args[is_entry:])


@contextlib.contextmanager
def remembering_operators() -> Iterator[None]:
    context = cpu_target.typing_context
    resolve = context.resolve_function_type

    def remembered(function: Any, args: Any, kws: Any) -> Any:
        if not _is_plain(function, args):
            return resolve(function, args, kws)
        if (function, *args) not in _signatures:
            _signatures[function, *args] = resolve(function, args, kws)
        return _signatures[function, *args]

    context.resolve_function_type = remembered
    try:
        yield
    finally:
        del context.resolve_function_type
