"""The one place where text files are decoded and tables of numbers are parsed."""

from __future__ import annotations

import codecs
import csv
import itertools
import json
import re
import unicodedata
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.binary import file_size
from odfviewer.io.files.errors import naming

MAX_TEXT_BYTES = 2**25

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), "-")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|^\s*(?:%|```)|//")  # but not a spreadsheet's #DIV/0!
_ACCOUNTING_MINUS = re.compile(r"\(([0-9]+(?:[.,][0-9]+)?|[0-9]{1,3}(?:,[0-9]{3})+\.[0-9]+)\)")
_WORD = re.compile(r'[^\s,;|"]+')
_COLUMN_NAMES = (  # x, y, z, b
    *(re.compile(rf"(?:g|v|b?vec|dir|grad(?:ient)?)?[ _.]?{axis}(?: +\S+)?", re.I) for axis in "xyz"),
    re.compile(r"b(?:[ _-]?val(?:ue)?s?)?(?: +\S+)?", re.I),
)
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|nan|inf|infinity)", re.I)
_MISSING = {"na", "n/a", "#n/a"}
_COMMA_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?")
_SPACE_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?: [0-9]{3})+(?:[.,][0-9]*)?")
_POINT_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?")


def read_text(path: str | Path) -> str:
    with naming(path):
        return decode(_limited_bytes(Path(path)))


def read_exact_text(path: str | Path) -> str:
    """Unicode text with every character kept and no code page guessed, for files that hold names and paths."""
    with naming(path):
        content = _limited_bytes(Path(path))
        try:
            return content.decode(json.detect_encoding(content))
        except UnicodeDecodeError:
            raise InputError("It is not Unicode text.", "If you edited it, save it again as UTF-8.") from None


def _limited_bytes(path: Path) -> bytes:
    if file_size(path) > MAX_TEXT_BYTES:
        raise InputError(f"It is over the limit of {MAX_TEXT_BYTES >> 20} MiB for text.", "Check the file's name.")
    return path.read_bytes()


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


def read_numbers(path: str | Path, thousands: bool = False) -> np.ndarray:
    """The table (rows, columns) float64 in a text file."""
    with naming(path):
        return parse_numbers(read_text(path), thousands)


def parse_numbers(text: str, thousands: bool = False) -> np.ndarray:
    """A table (rows, columns), without its comments, titles, empty rows and columns of text.

    Columns that a heading names x, y, z and b come first, in that order. With `thousands`, the values are expected
    to be large, so that 1.005 beside 995 is 1005.
    """
    heading, lines = _data_lines(unicodedata.normalize("NFKC", text).translate(_DASHES))
    if not lines:
        raise InputError("It holds no table of numbers.", "Give a text file with numbers in rows and columns.")
    names, *cells = _split(heading, list(lines.values()))
    columns = _wanted_columns(names, cells)
    cells = [_trimmed([row[column] for column in columns if column < len(row)]) for row in cells]
    decimal_comma = _has_decimal_commas([cell for row in cells for cell in row], thousands)
    rows = [[_number(cell, decimal_comma, line) for cell in row] for line, row in zip(lines, cells, strict=True)]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(rows[0]):
            cause = f"Line {line} has {len(row)} numbers, but line {min(lines)} has {len(rows[0])}."
            raise InputError(cause, "Give every row the same number of values.")
    return np.array(rows)


def without_row_numbers(table: np.ndarray) -> np.ndarray:
    """`table` without a first column that only counts the rows, as data frames write it."""
    return table[:, 1:] if table.shape[1] > 1 and _counts_rows([f"{value:g}" for value in table[:, 0]]) else table


def _counts_rows(cells: list[str]) -> bool:
    return len(cells) > 4 and any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))


def _is_numeric(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word)) or word.lower() in _MISSING


def _data_lines(text: str) -> tuple[str, dict[int, str]]:
    """The last line above the table, and the table's lines by number."""
    lines: dict[int, str] = {}
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = _ACCOUNTING_MINUS.sub(r"-\1", _COMMENT.split(line)[0])
        line = re.sub(r"[\[\]()]", " ", line).replace("'", '"').strip(" ")
        if _WORD.search(line):
            lines[number] = line
    heading = ""
    last = _WORD.findall(lines[max(lines)]) if lines else []
    for number, line in list(lines.items()):
        words = _WORD.findall(line)
        counts_the_rest = words == [str(len(lines) - 1)] and len(lines) > 2 and len(last) > 2
        if not (counts_the_rest or _is_heading(words, last)):
            break
        heading = lines.pop(number)
    return heading, lines


def _is_heading(words: list[str], last_row: list[str]) -> bool:
    """Whether a line above the table is none of its rows. A row with a slip in it must be reported, not skipped."""
    numeric, usual = list(map(_is_numeric, words)), list(map(_is_numeric, last_row))
    if not any(numeric):
        return True
    if len(words) > 2 and words == list(map(str, range(len(words)))):  # a data frame's unnamed columns
        return any("." in word for word in last_row)
    if len(words) == len(last_row) > 2 and sum(numeric) == len(words) - 1:
        return False
    if numeric == usual or (numeric[0] and sum(numeric) > len(words) / 2):
        return False
    has_decimals = any(re.search(r"[0-9]\.|\.[0-9]", word) for word in words)
    return sum(usual) == 1 or sum(numeric) < sum(usual) - has_decimals


def _split(heading: str, lines: list[str]) -> list[list[str]]:
    """The cells of the heading and of each line."""
    separator = _separator(lines)
    if separator is None:
        return [line.replace('"', " ").strip().strip(";|").rstrip(",").split() for line in (heading, *lines)]
    try:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in (heading, *lines)]
    except csv.Error:
        raise InputError("Its cells cannot be told apart.", "Separate the numbers with spaces or commas.") from None
    rows = [[cell.strip() for cell in row] for row in rows]
    return [[cell.replace(" ", "") if _SPACE_GROUPS.fullmatch(cell) else cell for cell in row] for row in rows]


def _separator(lines: list[str]) -> str | None:
    """What stands between the cells; None for any white space."""
    for mark in ";|":
        if any(mark in line.rstrip("\t;|") for line in lines):
            return mark
    if _commas_separate([re.sub(r'"[^"]*"', "0", line).strip(";|").rstrip(",") for line in lines]):
        return ","
    # Tabs that merely line numbers up come in any count, and mixed with spaces.
    if len({line.count("\t") for line in lines}) == 1 and "\t" in lines[0].strip():
        cells = [cell.strip() for line in lines for cell in line.split("\t")]
        if all(_SPACE_GROUPS.fullmatch(cell) or not re.search(r"[0-9] +[-+.0-9]", cell) for cell in cells):
            return "\t"
    return None


def _wanted_columns(names: list[str], rows: list[list[str]]) -> list[int]:
    columns = [list(column) for column in itertools.zip_longest(*rows, fillvalue="")]

    def is_text(cell: str) -> bool:
        return not cell or (len(rows) > 1 and cell[0].isalpha() and not _is_numeric(cell))

    kept = [index for index, column in enumerate(columns) if not all(map(is_text, column))] or [0]
    if len(_trimmed(names)) > len(columns) or len(names) < len(columns):  # no heading of these columns
        return kept
    *axes, b = ([index for index in kept if pattern.fullmatch(names[index])] for pattern in _COLUMN_NAMES)
    if any(len(found) != 1 for found in axes):
        return kept
    xyz = [found[0] for found in axes]
    return xyz + (b or [index for index in kept if index not in xyz and not _counts_rows(columns[index])])


def _trimmed(cells: list[str]) -> list[str]:
    """Cells without the empty ones that a spreadsheet pads a row with. One in the middle stays."""
    return cells[: 1 + max((index for index, cell in enumerate(cells) if cell), default=0)]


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


def _has_decimal_commas(cells: list[str], thousands: bool) -> bool:
    """Whether the comma is the decimal mark. Cells such as 1,000 and 1.000 follow the unambiguous ones."""
    for mark, groups in ((",", _COMMA_GROUPS), (".", _POINT_GROUPS)):
        if any(mark in cell and not groups.fullmatch(cell) for cell in cells):
            return mark == ","
    largest_plain = max((float(cell) for cell in cells if cell.isdecimal()), default=0)
    return thousands and 0 < largest_plain < 1000 and not any("," in cell for cell in cells)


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
