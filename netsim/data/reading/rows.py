"""Cutting delimited text or a spreadsheet into rows of trimmed cells, each with its line number."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from netsim.data.reading.source import Source
from netsim.errors import one_of, warn

SAMPLE = 100  # rows from which the layout is worked out
_SEPARATORS = "\t;|,"
_COMMENT = re.compile(r"\s*(?:[#%]+(?:\s|$)|//)")
_SPACED_COMMENT = re.compile(r"^\s*[#%].*|\s#\s.*")  # more may count as one where spaces part the cells


class Row(NamedTuple):
    line: int
    cells: list[str]


def usual_width(rows: Iterable[Row]) -> int:
    """The commonest number of cells, and the larger of two that are as common."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


class Delimited:
    """Text whose separator is a tab, semicolon, bar, comma or run of spaces. Comments become blank lines."""

    def __init__(self, source: Source, text: str) -> None:
        self._source = source
        self.lines = text.split("\n")
        self.last_comment = ""  # of those above the table, where NumPy and SNAP put the header
        declared = re.fullmatch(r'"?sep=(.)"?\W*', self.lines[0])
        if declared:
            self.lines[0] = ""
        for line in itertools.takewhile(lambda line: _COMMENT.match(line) or not line.strip(), self.lines):
            self.last_comment = line.lstrip("#%/ ") or self.last_comment
        if "#" in text or "%" in text or "//" in text:
            self.lines = ["" if _COMMENT.match(line) else line for line in self.lines]
        self.separator = declared[1] if declared else self._guess_separator()
        if self.separator == " " and ("#" in text or "%" in text):
            self.lines = [_SPACED_COMMENT.sub("", line) for line in self.lines]

    def _guess_separator(self) -> str:
        """The one that cuts most lines into the same number of cells."""
        sample = list(itertools.islice(filter(str.strip, self.lines), SAMPLE))

        def regularity(separator: str) -> float:
            lines = [_SPACED_COMMENT.sub("", line) for line in sample] if separator == " " else sample
            try:
                rows = [Row(0, cells) for cells in _reader(filter(None, lines), separator, strict=False)]
            except csv.Error:
                return 0.0
            width = usual_width(row for row in rows if len(row.cells) > 1)
            return sum(len(row.cells) == width for row in rows) / max(len(rows), 1)

        scores = {separator: regularity(separator) for separator in _SEPARATORS + " "}
        best = max(_SEPARATORS, key=scores.__getitem__)
        # Spaces occur inside cells too, so they win only over tabs or over a poor fit.
        return " " if scores[" "] > scores[best] and (best == "\t" or scores[best] < 0.5) else best

    def split(self, line: str) -> list[str]:
        return [cell.strip() for cell in next(_reader([line], self.separator, strict=False), [])]

    def rows(self) -> Iterator[Row]:
        reader, start = _reader(self.lines, self.separator, strict=True), 1
        try:
            for cells in reader:
                if any(cells := [cell.strip() for cell in cells]):
                    yield Row(start, cells)
                start = reader.line_num + 1
        except csv.Error as error:
            raise self._source.error(f"the row cannot be read ({error}). Check its quotes.", start) from None


def _reader(lines: Iterable[str], separator: str, strict: bool) -> Any:
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=strict)


def sheet_rows(source: Source, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or else of the one with the most cells. Formulas give their saved values."""
    import openpyxl

    with source.blamed("a readable workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not bear on the values
        book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
        names = [page.title for page in book.worksheets] if sheet is None else [one_of("sheet", sheet, book.sheetnames)]
        sheets = {name: _filled_rows(book[name]) for name in names}
    name = max(sheets, key=lambda name: sum(len(row.cells) for row in sheets[name]))
    if sum(map(bool, sheets.values())) > 1:
        warn(f"{source.name} has several sheets, and the largest is read: {name!r}. Name the sheet to read another.")
    return sheets[name]


def _filled_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    rows = [
        Row(line, list(map(cell_text, values))) for line, values in enumerate(sheet.values, 1) if _any_value(values)
    ]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows if any(cells)]


def _any_value(values: Iterable[Any]) -> bool:
    return any(value is not None for value in values)


def cell_text(value: Any) -> str:
    """A typed cell as text. 1.234 becomes 1234e-3, which means the same under either decimal mark."""
    if isinstance(value, float) and abs(value) < float("inf"):
        if value.is_integer():
            return str(int(value))
        sign, digits, exponent = Decimal(repr(float(value))).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
