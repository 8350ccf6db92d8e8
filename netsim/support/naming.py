"""Short names for values that print badly, such as functions and arrays. They are for reading, and are no identity."""

import ast
import contextlib
import functools
import inspect
import numbers
import re
from types import FunctionType
from typing import Any

import numpy as np

_LONGEST = 60


def is_opaque(value: Any) -> bool:
    """Whether two different values may well get one name."""
    return callable(value) or isinstance(value, np.ndarray | list | tuple | dict) or hasattr(value, "toarray")


def short_name(value: Any) -> str:
    """Such as "5/(k+100)" for a lambda, "decay(a=5)" for a closure, and "array 8x8"."""
    if isinstance(value, functools.partial):
        given = [*map(short_name, value.args), *(f"{k}={short_name(v)}" for k, v in value.keywords.items())]
        text = f"{getattr(value.func, '__name__', 'function')}({','.join(given)})"
    elif isinstance(value, FunctionType):
        text = _function(value)
    elif isinstance(value, float):
        text = f"{value:g}"
    else:
        text = getattr(value, "__name__", None) or str(getattr(value, "name", "") or value)
        text = re.sub(r"<(?:\S*\.)?(\w+) object at 0x\w+>", r"\1", text)
        if getattr(value, "shape", ()) and (len(text) > _LONGEST or "\n" in text):
            text = f"array {'x'.join(map(str, value.shape))}"
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."


def _function(function: FunctionType) -> str:
    """With the numbers that it has captured, since those are what tell the functions of one loop apart."""
    if (written := function.__qualname__).split(".")[-1] != function.__name__:
        return written  # someone has named it, as the command line does with a formula
    code, captured = function.__code__, dict[str, Any]()
    with contextlib.suppress(ValueError):  # a cell is still empty
        captured |= inspect.getclosurevars(function).nonlocals
    defaults = function.__defaults__ or ()
    captured |= dict(zip(code.co_varnames[code.co_argcount - len(defaults) :], defaults, strict=False))
    if body := _body(function):
        known = {name: function.__globals__.get(name) for name in code.co_names} | captured
        for node in ast.walk(body):
            if isinstance(node, ast.Name) and isinstance(number := known.get(node.id), numbers.Real):
                node.id = f"{number:g}" if float(number) >= 0 else f"({number:g})"
        return re.sub(r" ([-+*/%]+) ", r"\1", ast.unparse(body))
    given = ",".join(f"{name}={value:g}" for name, value in captured.items() if isinstance(value, int | float))
    return function.__name__.replace("<lambda>", "function") + (f"({given})" if given else "")


def _body(function: FunctionType) -> ast.expr | None:
    """That of a lambda whose source is at hand: the innermost that holds all its instructions."""
    if function.__name__ != "<lambda>":
        return None
    try:
        tree = ast.parse("".join(inspect.findsource(function)[0]))
    except (OSError, SyntaxError):
        return None
    places: Any = function.__code__.co_positions()
    spans = [((top, left), (bottom, right)) for top, bottom, left, right in places if right]
    holders = [
        node.body
        for node in ast.walk(tree)
        if isinstance(node, ast.Lambda) and node.lineno == function.__code__.co_firstlineno
        if all((node.lineno, node.col_offset) <= a and b <= (node.end_lineno, node.end_col_offset) for a, b in spans)
    ]
    return holders[-1] if spans and holders else None
