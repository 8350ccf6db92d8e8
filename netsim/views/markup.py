"""Small pieces of HTML for notebooks and reports. Every text that passes through is escaped."""

from collections.abc import Mapping
from html import escape

_LONGEST = 300


def facts_table(facts: Mapping[str, object]) -> str:
    """One row for each name and its value."""
    left = 'style="text-align:left"'  # notebooks would align the cells right
    rows = (
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(shortened(str(value), _LONGEST))}</td></tr>"
        for name, value in facts.items()
    )
    return f'<table class="facts">{"".join(rows)}</table>'


def beside(*parts: str) -> str:
    """Pieces of HTML in a row that wraps."""
    return f'<div style="display:flex;flex-wrap:wrap;gap:8px 24px;align-items:center">{"".join(parts)}</div>'


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
