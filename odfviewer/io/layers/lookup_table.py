"""The names and colours of an atlas's labels, from the text files of FreeSurfer, BIDS, ITK-SNAP, FSL and others."""

from __future__ import annotations

import csv
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from odfviewer.core.errors import InputError
from odfviewer.io.files.cells import unguarded
from odfviewer.io.files.errors import naming
from odfviewer.io.files.text import read_text

Rows = dict[int, list[str]]  # the cells of each line, by its number

_FIX = "Give each label a line with its number and its name, and perhaps R G B."
_INDEX = re.compile(r"[+-]?[0-9]{1,10}(?:[.,]0+)?")
_GROUPED_INDEX = re.compile(r"[1-9][0-9]{0,2}(?:[,. ][0-9]{3}){1,3}")
_NUMBER = re.compile(r"[+-]?[0-9]*[.,]?[0-9]+")
_HEX_COLOR = re.compile(r"#?([0-9a-f]{2})([0-9a-f]{2})([0-9a-f]{2})(?:[0-9a-f]{2})?", re.I)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
# Headings, in lower case and without spaces or signs, the likeliest first.
_INDEX_HEADINGS = ("index", "idx", "labelid", "labelvalue", "id", "roiid", "value", "number", "no", "roilabel", "label")
_NAME_HEADINGS = ("name", "labelname", "roiname", "regionname", "region", "structure", "label", "roi", "abbreviation")
_SIDE_HEADINGS = {"Left": ("lhlabel", "lhlabels"), "Right": ("rhlabel", "rhlabels")}  # CerebrA's
_CHANNEL_HEADINGS = (("r", "red", "colorr"), ("g", "green", "colorg"), ("b", "blue", "colorb"))


@dataclass(frozen=True)
class Label:
    name: str
    color: tuple[int, int, int] | None = None  # red, green and blue, from 0 to 255


@dataclass(frozen=True)
class _Entry:
    """One label of a lookup table, as the file spells it."""

    line: int
    index: str
    name: str
    color: list[str]  # three numbers, one hex code, or nothing


def read_lookup_table(path: str | os.PathLike[str]) -> dict[int, Label]:
    """The label of each value of an atlas. A value that is listed twice keeps its first line."""
    with naming(path):
        text = read_text(Path(path))
        labels = _from_xml(text) if text.lstrip().startswith("<") else _from_rows(_rows(text))
        if not labels:
            raise InputError("It names no labels.", _FIX)
        return labels


def parse_xml(text: str) -> ElementTree.Element:
    if "<!ENTITY" in text:  # a few lines of them can expand to gigabytes
        raise InputError("It declares XML entities, which no atlas does.", "Give the atlas's own XML file.")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"Its XML is broken at line {error.position[0]}.", "Correct it, or copy it again.") from None


def _from_xml(text: str) -> dict[int, Label]:
    """The labels of FSL's XML. A probabilistic atlas counts from 0, and its summary image from 1."""
    root = parse_xml(text)
    shift = (root.findtext("header/type") or "").strip().lower().startswith(("probab", "statistic"))
    labels: dict[int, Label] = {}
    for label in root.iterfind("data/label"):
        index = (label.get("index") or label.findtext("index") or "").strip()  # SPM's are child elements
        if not index.isdecimal() or not _INDEX.fullmatch(index):
            raise InputError("One of its labels has no whole number as its index.", "Correct it, or copy it again.")
        labels.setdefault(int(index) + shift, Label(_tidy(label.findtext("name") or label.text or "") or index))
    return labels


def _rows(text: str) -> Rows:
    lines = {
        number: line
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)
        if line.strip(' \t\xa0,;|"-:') and not re.match(r'[\s"]*(?:#|//|%|```|sep=)', line)
    }
    data = [line for line in lines.values() if re.search(r"[0-9]", line)]
    for mark in "\t;|,":
        if sum(_is_separated(line, mark) for line in data) > len(data) / 2:
            try:
                rows = {n: next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for n, line in lines.items()}
            except csv.Error:
                raise InputError("Its cells cannot be told apart.", _FIX) from None
            return {number: list(map(_tidy, cells)) for number, cells in rows.items()}
    return {number: _words(line) for number, line in lines.items()}


def _is_separated(line: str, mark: str) -> bool:
    """Whether `mark` sets a number apart, and is not part of a name or of a number, or there to line columns up."""
    cells = [cell.strip(' \xa0"') for cell in line.split(mark)]
    if mark == "," and re.match(r"\s*[0-9,]*[0-9]\s+[^\s,]", line):
        return False
    if mark == "\t" and any(re.search(r"(?:^|\s)[0-9]+ +[0-9]+ +[0-9]+(?:\s|$)", cell) for cell in cells):
        return False
    return len(cells) > 1 and any(map(_is_index, cells))


def _words(line: str) -> list[str]:
    words = []
    for quoted, plain in _WORD.findall(line):
        if plain.startswith("#") and not _HEX_COLOR.fullmatch(plain):
            break
        words.append(_tidy(quoted or plain))
    return words


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def _is_index(cell: str) -> bool:
    return bool(_INDEX.fullmatch(cell) or _GROUPED_INDEX.fullmatch(cell))


def _from_rows(rows: Rows) -> dict[int, Label]:
    entries = _under_headings(rows)
    if entries is None:
        entries = _by_position(rows)
    channels = [cell for entry in entries if len(entry.color) == 3 for cell in entry.color if _NUMBER.fullmatch(cell)]
    in_fractions = not all(map(str.isdecimal, channels)) and max(map(_number, channels)) <= 1
    labels: dict[int, Label] = {}
    for entry in entries:
        if not _is_index(entry.index):
            raise InputError(f"Line {entry.line} has no whole number for its label.", _FIX)
        is_grouped = _GROUPED_INDEX.fullmatch(entry.index)
        index = int(re.sub(r"[,. ]", "", entry.index) if is_grouped else _number(entry.index))
        labels.setdefault(index, Label(unguarded(entry.name) or str(index), _color(entry, 255 if in_fractions else 1)))
    return labels


def _under_headings(rows: Rows) -> list[_Entry] | None:
    """The labels of a table whose columns have headings, or None if no line above them names any."""
    for start, cells in rows.items():
        if any(map(_is_index, cells)):
            return None
        headings = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
        if (name := _column(headings, _NAME_HEADINGS)) is None:
            continue
        headings[name] = ""
        sides = {f"{side} ": _column(headings, names) for side, names in _SIDE_HEADINGS.items()}
        indices = sides if None not in sides.values() else {"": _column(headings, _INDEX_HEADINGS)}
        if None in indices.values():
            continue
        color = [_column(headings, names) for names in _CHANNEL_HEADINGS]
        if None in color:
            color = [_column(headings, ("color", "colour", "hex", "rgb"))]
        below = {line: row for line, row in rows.items() if line > start and row != cells}
        if len(cells) - 1 <= name and all(len(row) >= len(cells) for row in below.values()):
            below = {line: [*row[:name], " ".join(filter(None, row[name:]))] for line, row in below.items()}
        return [
            _Entry(line, _cell(row, index), prefix + _cell(row, name), [_cell(row, column) for column in color])
            for line, row in below.items()
            for prefix, index in indices.items()
            if not (prefix and not _cell(row, index))
        ]
    return None


def _column(headings: list[str], names: tuple[str, ...]) -> int | None:
    return next((headings.index(name) for name in names if name in headings), None)


def _cell(row: list[str], column: int | None) -> str:
    cell = row[column] if column is not None and column < len(row) else ""
    return "" if cell.lower() in ("n/a", "#n/a") else cell


def _by_position(rows: Rows) -> list[_Entry]:
    """The labels of a table with no headings: index, then name and colour (FreeSurfer) or the reverse."""
    rows = {line: [cell for cell in row if cell] for line, row in rows.items()}
    rows = _index_first({line: row for line, row in rows.items() if row})
    first = next((line for line, row in rows.items() if row and _is_index(row[0])), None)
    if first is None:
        return []
    rows = {line: row for line, row in rows.items() if row and line >= first}  # without the titles
    if all(_is_number(cell) for row in rows.values() for cell in row[1:]):
        raise InputError("It holds numbers, but no names of labels.", _FIX)
    leading = _usual([_numbers_at_start(row[1:-1]) for row in rows.values()])
    trailing = _usual([_numbers_at_start(row[:1:-1]) for row in rows.values()])
    if trailing < 3 and len({tuple(row[1 : len(row) - trailing]) for row in rows.values()}) < len(rows):
        trailing = 0  # "Network 1", "Network 2": the numbers belong to the names
    entries = []
    for line, (index, *rest) in rows.items():
        color: list[str] = []
        if leading >= 3:
            if _numbers_at_start(rest) < leading:
                raise InputError(f"Line {line} has fewer numbers than the others.", _FIX)
            color, rest = rest[:3], rest[leading:]
        elif len(rest) > 1 and rest[-1].startswith("#"):
            color = [rest.pop()]
        elif count := min(trailing, _numbers_at_start(rest[:0:-1])):
            color, rest = rest[-count:][:3] if trailing >= 3 else [], rest[:-count]
        entries.append(_Entry(line, index, " ".join(rest), color))
    return entries


def _index_first(rows: Rows) -> Rows:
    """The rows with the index moved to the front, if it follows the name or the colour."""
    first = next((line for line, row in rows.items() if any(map(_is_index, row))), None)
    data = {line: row for line, row in rows.items() if first is not None and line >= first}
    if len(data) < 2:
        return rows

    def numbers(place: int) -> list[str]:
        cells = [row[place] if -len(row) <= place < len(row) and len(row) > 1 else "" for row in data.values()]
        return cells if all(map(_INDEX.fullmatch, cells)) and len(set(cells)) == len(cells) else []

    def rises(place: int) -> bool:
        values = list(map(_number, numbers(place)))
        return bool(values) and values == sorted(values)

    leading = _usual([_numbers_at_start(row) for row in data.values()])
    trailing = min(_numbers_at_start(row[::-1]) for row in data.values())
    if any(_is_index(row[0]) for row in data.values()):
        # Only a colour can come before the index, and then the first column does not count the rows.
        places = [leading - 1] if leading in (4, 5) else [-1] if leading == 3 and trailing == 1 else []
        places = [] if rises(0) else list(filter(rises, places))
    else:
        places = [-trailing, -1] if trailing in (4, 5) else [-1] if trailing in (1, 2) else [-2] * (trailing == 0)
        if trailing in (4, 5) and not rises(-1):  # then the last column is a colour, however the index is spelt
            places = [-trailing]
        places = sorted(filter(numbers, places), key=lambda place: not rises(place))
        places = places if trailing or all(row[-1].startswith("#") for row in data.values()) else []
    if not places:
        return rows
    place = places[0]
    return {line: [row[place], *row[:place], *row[place:][1:]] for line, row in data.items()}


def _usual(counts: list[int]) -> int:
    return sorted(counts)[(len(counts) - 1) // 2]


def _numbers_at_start(cells: list[str]) -> int:
    return next((place for place, cell in enumerate(cells) if not _is_number(cell)), len(cells))


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(rf"{_NUMBER.pattern}(?:e[+-]?[0-9]+)?|nan", cell, re.I))


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _color(entry: _Entry, scale: int) -> tuple[int, int, int] | None:
    if not any(entry.color):
        return None
    if len(entry.color) == 1 and (code := _HEX_COLOR.fullmatch(entry.color[0])):
        channels = [float(int(pair, 16)) for pair in code.groups()]
    else:
        channels = [_number(cell) * scale if _is_number(cell) else -1 for cell in entry.color]
    if len(channels) != 3 or not all(0 <= channel <= 255 for channel in channels):
        fix = "Write three numbers from 0 to 255, or a code such as #ff8000."
        raise InputError(f"The colour on line {entry.line} cannot be read.", fix)
    red, green, blue = map(round, channels)
    return red, green, blue
