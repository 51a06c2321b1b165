"""Keeping text from running as a formula in a spreadsheet: in CSV, in TSV and on the clipboard."""

from __future__ import annotations

from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def guarded(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def unguarded(text: str) -> str:
    """The text that `guarded` was given."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def tsv_line(texts: Iterable[str]) -> str:
    """`texts` as guarded cells of one tab-separated line. A tab or a line break in one becomes a space."""
    cells = (guarded(" ".join(text.split())) for text in texts)
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells)
