"""The one place where text files are decoded and tables of numbers are parsed."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.binary import file_size
from odfviewer.io.errors import naming

MAX_TEXT_BYTES = 2**25

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), "-")
_COMMENT = re.compile(r"#(?!N/A)|^\s*%|//")
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|nan|inf|infinity)", re.I)
_MISSING = {"na", "n/a", "#n/a"}
_COMMA_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?")
_POINT_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?")


def read_text(path: str | Path) -> str:
    with naming(path):
        if file_size(Path(path)) > MAX_TEXT_BYTES:
            raise InputError(f"It is over the limit of {MAX_TEXT_BYTES >> 20} MiB for text.", "Check the file's name.")
        return decode(Path(path).read_bytes())


def decode(content: bytes) -> str:
    """Text in UTF-8, -16 or -32, or in a legacy code page, whose letters matter only in titles and comments."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\0").translate(_INVISIBLE)
    if "\0" in text:
        raise InputError("It is not a text file.", "Give plain text; from a spreadsheet, save it as CSV.")
    return text


def read_numbers(path: str | Path) -> np.ndarray:
    """The table (rows, columns) float64 in a text file."""
    with naming(path):
        return parse_numbers(read_text(path))


def parse_numbers(text: str) -> np.ndarray:
    """A table (rows, columns), without its comments, titles, headings, empty rows and row numbers."""
    lines = _data_lines(unicodedata.normalize("NFKC", text).translate(_DASHES))
    if not lines:
        raise InputError("It holds no table of numbers.", "Give a text file with numbers in rows and columns.")
    cells = _split(list(lines.values()))
    decimal_comma = _has_decimal_commas([cell for row in cells for cell in row])
    rows = [[_number(cell, decimal_comma, line) for cell in row] for line, row in zip(lines, cells, strict=True)]
    numbers = list(lines)
    if len(rows) > 2 and rows[0] == [len(rows) - 1] and len(rows[1]) > 1:  # a first line that counts the others
        del rows[0], numbers[0]
    for line, row in zip(numbers, rows, strict=True):
        if len(row) != len(rows[0]):
            cause = f"Line {line} has {len(row)} numbers, but line {numbers[0]} has {len(rows[0])}."
            raise InputError(cause, "Give every row the same number of values.")
    return np.array(rows)


def without_row_numbers(table: np.ndarray) -> np.ndarray:
    """`table` without a first column that only counts the rows, as data frames write it."""
    counts = len(table) > 4 and table.shape[1] > 1 and table[0, 0] in (0, 1)
    return table[:, 1:] if counts and np.array_equal(table[:, 0], table[0, 0] + np.arange(len(table))) else table


def _data_lines(text: str) -> dict[int, str]:
    """The lines from the first that is mostly numbers, by line number."""
    lines: dict[int, str] = {}
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = re.sub(r"[\[\]()]", " ", _COMMENT.split(line)[0]).replace("'", '"').strip()
        words = re.findall(r'[^\s,;|"]+', line)
        if words and (lines or not _is_heading(words)):
            lines[number] = line
    return lines


def _is_heading(words: list[str]) -> bool:
    numeric = [bool(_NUMBER.fullmatch(word)) or word.lower() in _MISSING for word in words]
    # A row with one slip of the finger must be reported, not skipped.
    is_title = not numeric[0] and not re.search(r"[0-9]\.|\.[0-9]", words[0])
    return is_title or sum(numeric) <= len(words) / 2


def _split(lines: list[str]) -> list[list[str]]:
    """Each line's cells, by the first separator that the table uses."""
    body = "\n".join(lines)
    separator = next((mark for mark in ";|" if any(mark in line.rstrip(";|") for line in lines)), None)
    lines = [line.strip(";|") if separator is None else line for line in lines]
    if separator is None and _commas_separate(re.sub(r'"[^"\n]*"', "0", body).split("\n")):
        separator = ","
    if separator is None:
        return [line.replace('"', " ").split() for line in lines]
    try:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    except csv.Error:
        raise InputError("Its cells cannot be told apart.", "Separate the numbers with spaces or commas.") from None
    rows = [[re.sub(r"(?<=[0-9]) (?=[0-9]{3}(?![0-9]))", "", cell.strip()) for cell in row] for row in rows]
    # Spreadsheets pad a table with empty columns; an empty cell anywhere else is a missing value.
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell})
    rows = [[row[column] for column in used if column < len(row)] for row in rows]
    return [row[: 1 + max((column for column, cell in enumerate(row) if cell), default=0)] for row in rows]


def _commas_separate(lines: list[str]) -> bool:
    """Whether commas stand between the numbers, rather than inside them as in "0,5 0,25" and "0.5 1,000"."""
    rows = [line.split() for line in lines]
    words = [word for row in rows for word in row if "," in word]
    if not words:
        return False
    inside = all(
        re.fullmatch(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?", word)
        or _COMMA_GROUPS.fullmatch(word)
        or _POINT_GROUPS.fullmatch(word)
        for word in words
    )
    if not inside:
        return True
    return max(map(len, rows)) == 1 and len({line.count(",") for line in lines}) == 1


def _has_decimal_commas(cells: list[str]) -> bool:
    """Whether the comma is the decimal mark. Cells such as 1,000 and 1.000 follow the unambiguous ones."""
    for mark, groups in ((",", _COMMA_GROUPS), (".", _POINT_GROUPS)):
        if any(mark in cell and not groups.fullmatch(cell) for cell in cells):
            return mark == ","
    return False


def _number(cell: str, decimal_comma: bool, line: int) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    plain = cell
    if decimal_comma:
        plain = (cell.replace(".", "") if _POINT_GROUPS.fullmatch(cell) else cell).replace(",", ".")
    elif _COMMA_GROUPS.fullmatch(cell):
        plain = cell.replace(",", "")
    if not _NUMBER.fullmatch(plain):
        found = f"{cell[:20]!r}, which is not a number" if cell else "an empty cell"
        raise InputError(f"Line {line} has {found}.", "Correct it, or start the line with # if it is a comment.")
    return float(plain.lower().replace("d", "e"))
