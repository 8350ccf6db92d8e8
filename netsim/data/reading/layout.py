"""Finding the table in a file: below its titles and header, and above its totals."""

import itertools
import re
from collections.abc import Callable, Iterable

import numpy as np

from netsim.data.reading import cells
from netsim.data.reading.rows import SAMPLE, Delimited, Row, sheet_rows, usual_width
from netsim.data.reading.source import Source
from netsim.data.reading.table import Table, decimal_mark
from netsim.errors import warn
from netsim.support import memory

# Whether a row names the columns, given the cells below it, column by column.
HeaderTest = Callable[[list[str], list[tuple[str, ...]]], bool]

_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt|average|mean", re.I)
_BYTES_PER_CELL = 80


def read_table(
    source: Source,
    is_header: HeaderTest,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    text: str | None = None,
    keep_text: bool = False,
) -> Table:
    """Read a spreadsheet or delimited text. `text` stands in for the file's own; `keep_text` parses no numbers."""
    mark = decimal_mark(decimal)
    if sheet is not None and source.kind != "xlsx":
        raise source.error("it is not a workbook, so it has no sheets. Leave that option out.")
    delimited = None if source.kind == "xlsx" else Delimited(source, text or source.text)
    rows = delimited.rows() if delimited else iter(sheet_rows(source, sheet))
    sample = list(itertools.islice(rows, SAMPLE))
    width = usual_width(sample)
    while width and not any(any(row.cells[width - 1 : width]) for row in sample) and delimited:
        width -= 1  # a separator ends each line
    header, sample = _split_header(sample, width, is_header)
    if header is None:
        sample = _without_titles(source, sample, width, delimited is not None and delimited.separator == " ")
    if not sample:
        raise source.error("it has no rows of data. Save or fetch it again.")
    if delimited and header is None:
        names = delimited.split(delimited.last_comment)
        if len(names) == width and not any(map(cells.is_number, names)) and is_header(names, _columns(sample, width)):
            header = names
    # Where semicolons separate the cells, it is often because the comma is the decimal mark.
    usual = "." if delimited and delimited.separator != ";" else None
    if delimited and not keep_text and (mark or usual) == ".":
        if plain := _plain_numbers(delimited, sample[0].line, width):
            return Table(source.name, header, *plain)
        memory.require(_BYTES_PER_CELL * width * len(delimited.lines), f"Reading {source.name}", "Use fewer rows.")
    body = _without_totals(source, sample + list(rows))
    for line, row in body:
        if len(row) < width or any(row[width:]):
            raise source.error(
                f"this row has {len(row)} cells and the others have {width}. "
                "Look for a missing cell, a stray separator or a note.",
                line,
            )
    columns = _columns(body, width)
    kept = [n for n in range(width) if any(columns[n]) or (header and header[n])]
    header = header and [header[n] for n in kept]
    lines = [row.line for row in body]
    return Table(source.name, header, [columns[n] for n in kept], lines, "line" if delimited else "row", mark, usual)


def mostly_numbers(column: Iterable[str]) -> bool:
    present = [cell for cell in column if not cells.is_missing(cell)]
    return 2 * sum(map(cells.is_number, present)) >= len(present) > 0


def text_over_numbers(row: list[str], below: list[tuple[str, ...]]) -> bool:
    return any(cells.is_text(cell) and mostly_numbers(column) for cell, column in zip(row, below, strict=False))


def _columns(rows: list[Row], width: int) -> list[tuple[str, ...]]:
    return list(zip(*(row.cells for row in rows if len(row.cells) >= width), strict=False))[:width]


def _split_header(rows: list[Row], width: int, is_header: HeaderTest) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the rows below it. Titles fill fewer cells than the header does."""
    # An empty corner counts as filled, since pandas leaves the column of row names unnamed.
    filled = [0 if any(row[width:]) else sum(map(bool, row)) + (not row[0] and all(row[1:])) for _, row in rows]
    candidates = []
    for index, (_, row) in enumerate(rows):
        candidates.append(index)
        if filled[index] == max(filled) or len(row) == width and sum(map(cells.is_number, row)) > 1:
            break
    for index in sorted(candidates, key=lambda index: -filled[index]):
        names, below = rows[index].cells[:width], _columns(rows[index + 1 :], width)
        if len(names) == width - 1 > 1 and below and len(set(below[0])) == len(below[0]):
            names = ["", *names]  # R leaves the corner out
        if len(names) == width and 2 * filled[index] > max(filled) and is_header(names, below):
            return names, rows[index + 1 :]
    return None, rows


def _without_titles(source: Source, rows: list[Row], width: int, spaced: bool) -> list[Row]:
    """With no header below it, a title is one cell of text, or words alone where spaces part the cells."""
    while len(rows) > 1 and width > 1 and cells.is_text((row := rows[0].cells)[0]):
        if any(row[1:]) and not (spaced and len(row) != width and not any(map(cells.is_number, row))):
            break
        warn(f"{source.name}, line {rows.pop(0).line}: this is taken as a title, and left out.")
    return rows


def _without_totals(source: Source, rows: list[Row]) -> list[Row]:
    while len(rows) > 2:
        column, word = next((n, cell) for n, cell in enumerate(rows[-1].cells) if cell)
        if not _SUMMARY.fullmatch(word.rstrip(":")) or any(word in row.cells[column : column + 1] for row in rows[:-1]):
            break
        warn(f"{source.name}, line {rows.pop().line}: the row {word!r} is taken as a summary, and left out.")
    return rows


def _plain_numbers(delimited: Delimited, first_line: int, width: int) -> tuple[list[np.ndarray], list[int]] | None:
    """The columns and line numbers of a table of nothing but numbers, which NumPy reads many times faster."""
    lines = [n for n, line in enumerate(delimited.lines, 1) if n >= first_line and line.strip()]
    separator = delimited.separator.strip(" ") or None
    try:
        values = np.loadtxt((delimited.lines[n - 1] for n in lines), delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return (list(values.T), lines) if values.shape == (len(lines), width) else None
