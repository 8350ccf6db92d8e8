"""Saying which line keeps a run from being compiled, and what to do about it."""

import dis
import linecache
from collections.abc import Iterator
from types import CodeType
from typing import Any

from netsim.errors import InputError

# The users' functions that have been handed to Numba, by the names that it knows them by.
users_code: dict[str, CodeType] = {}


class CannotCompile(Exception):
    """Says, in one line, which part of a run the compiled engine cannot take."""


class Unlisted(CannotCompile):
    """The code calls something that Numba takes, but that nobody has compared with Python.

    It may well be right, and scripts that name the compiled engine have relied on it. So it goes to SimPy even then.
    """


class Stopped(InputError):
    """Raised by compiled code, with a function's name, the number of an instruction in it, and a reason.

    It cannot hold the line, since cached code outlives edits that only move it.
    """

    def __str__(self) -> str:
        name, index, reason = self.args
        return at_line(users_code[name].co_filename, list(instructions(users_code[name]))[index][0], reason)


def at_line(file: str, line: int, reason: str) -> str:
    source = linecache.getline(file, line).strip()
    return f"{file}, line {line}{f' (`{source:.100}`)' if source else ''}: {reason}"


def at_start(function: Any, reason: str) -> str:
    """For a reason that belongs to no one line: name that of the `def`."""
    file, line = function.__code__.co_filename, function.__code__.co_firstlineno
    while linecache.getline(file, line).lstrip().startswith("@"):
        line += 1
    return at_line(file, line, reason)


def instructions(code: CodeType) -> Iterator[tuple[int, str]]:
    """The line and the name of each instruction, those of nested functions included."""
    line = code.co_firstlineno
    for instruction in dis.get_instructions(code):
        line = (instruction.positions and instruction.positions.lineno) or line
        yield line, instruction.opname
        if isinstance(instruction.argval, CodeType):
            yield from instructions(instruction.argval)
