"""A rectangular table whose cells remember where they came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.data.reading import cells
from netsim.errors import InputError, one_of


@dataclass
class Table:
    """Each column is a sequence of strings, or an array of floats if it was numbers already."""

    source: str
    header: list[str] | None
    columns: list[Any]
    lines: Sequence[Any]
    unit: str = "line"  # what `lines` counts
    decimal: str | None = None  # as the user stated it
    usual_decimal: str | None = "."  # for 1.234 where nothing in the file settles it

    @cached_property
    def names(self) -> list[str]:
        """The header, with numbers from 1 for the columns that it does not name."""
        return [name or str(n) for n, name in enumerate(self.header or [""] * len(self.columns), 1)]

    def place(self, row: int, column: int | None = None) -> str:
        where = f"{self.source}, {self.unit} {self.lines[row]}"
        return where if column is None else f"{where}, column {self.names[column]!r}"

    def error(self, row: int, column: int | None, message: str) -> InputError:
        return InputError(f"{self.place(row, column)}: {message}")

    def find(self, name: str | int) -> int:
        """The column of this name, however it is capitalized and spaced, or of this number from 1."""
        name = str(name)
        found = [n for n, own in enumerate(self.names) if own == name]
        if not found and name[:1] != "-":
            found = [n for n, own in enumerate(self.names) if cells.key(own) == cells.key(name)]
        if len(found) > 1:
            numbers = " or ".join(str(n + 1) for n in found)
            raise InputError(f"{self.source} has {len(found)} columns named {name!r}. Give a number: {numbers}.")
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        if not found and len(self.names) > 60:
            raise InputError(f"{self.source} has no column {name!r}. It has {self.names[0]!r} to {self.names[-1]!r}.")
        return found[0] if found else self.names.index(one_of(f"column in {self.source}:", name, self.names))

    def numbers(self, column: int, remedy: str = "Correct it.") -> Floats:
        """A column as numbers, with NaN for those that are missing."""
        texts = self.columns[column]
        if isinstance(texts, np.ndarray):
            return texts
        distinct = dict.fromkeys(texts)
        mark = self._decimal_mark(column, distinct)
        values = {text: np.nan if cells.is_missing(text) else cells.value(text, mark) for text in distinct}
        for text, value in values.items():
            if value is None:
                why = f" with the decimal mark {mark!r}" if cells.is_number(text) else ""
                raise self.error(texts.index(text), column, f"{text!r:.60} is not a number{why}. {remedy}")
        return np.fromiter(map(values.__getitem__, texts), float, len(texts))

    def _decimal_mark(self, column: int, distinct: dict[str, None]) -> str:
        """What the user said, or else what the column proves, or else what the other columns prove."""
        if mark := self.decimal or next(filter(None, map(cells.proven_mark, distinct)), None):
            return mark
        doubtful = [text for text in distinct if ("." in text or "," in text) and cells.is_number(text)]
        if not doubtful:
            return "."
        if len(self._proven_marks) == 1:
            return next(iter(self._proven_marks))
        if self.usual_decimal and not self._proven_marks and not any("," in text for text in doubtful):
            return self.usual_decimal
        text = doubtful[0]
        raise self.error(
            self.columns[column].index(text),
            column,
            f"{text!r} may be {cells.value(text, '.'):g} or {cells.value(text, ','):g}. "
            "State the decimal mark, as decimal=point or decimal=comma (for data, --decimal).",
        )

    @cached_property
    def _proven_marks(self) -> set[str]:
        texts = (column for column in self.columns if not isinstance(column, np.ndarray))
        return {mark for column in texts for text in set(column) if (mark := cells.proven_mark(text))}


def decimal_mark(given: str | None) -> str | None:
    """The mark for a user's `decimal` option."""
    marks = {"point": ".", "comma": ",", ".": ".", ",": ","}
    return None if given is None else marks[one_of("decimal mark", given, marks)]
