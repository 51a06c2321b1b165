"""The font of every picture, and how much room text takes in it. Lengths are in the canvas's units."""

from __future__ import annotations

import importlib.util
import threading
from functools import cache, lru_cache
from pathlib import Path

from PyQt6.QtGui import QFont, QFontDatabase, QFontMetricsF

TEXT_SIZE = 12
SMALL = 11
LINE = 15  # units from one line of text to the next
_FAMILIES = ("Arial", "Helvetica", "Liberation Sans", "DejaVu Sans")
_of_thread = threading.local()


@cache
def font_family() -> str:
    """The pictures' font: the first installed of those that journals ask for, or else the one that matplotlib ships."""
    installed = set(QFontDatabase.families())
    family = next((family for family in _FAMILIES if family in installed), None)
    if family is None and (spec := importlib.util.find_spec("matplotlib")) and spec.origin:
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            QFontDatabase.addApplicationFont(str(Path(spec.origin).parent / "mpl-data/fonts/ttf" / name))
    return family or _FAMILIES[-1]


def font_of(size: int, bold: bool) -> QFont:
    """A cached font, which callers must not change. Each thread has its own, since a font caches what it has drawn."""
    fonts = vars(_of_thread)
    if (key := f"{size} {bold}") not in fonts:
        fonts[key] = _new_font(size, bold)
    return fonts[key]


def _new_font(size: int, bold: bool) -> QFont:
    font = QFont(font_family())
    font.setPixelSize(size)
    font.setBold(bold)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # hinted widths would change with the scale
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    return font


@lru_cache(maxsize=2048)
def text_width(text: str, size: int = TEXT_SIZE, bold: bool = False) -> float:
    return QFontMetricsF(font_of(size, bold)).horizontalAdvance(text)


def wrap(text: str, width: float, size: int = TEXT_SIZE, bold: bool = False) -> list[str]:
    """Lines no wider than `width`. A word that is too long for one, as a file's name can be, is broken."""
    lines: list[str] = []
    for word in text.split(" "):
        if lines and text_width(f"{lines[-1]} {word}", size, bold) <= width:
            lines[-1] += f" {word}"
            continue
        while len(word) > 1 and text_width(word, size, bold) > width:
            fit = max(1, sum(text_width(word[:count], size, bold) <= width for count in range(1, len(word))))
            cut = max(word.rfind(joint, 0, fit) for joint in "_-./") + 1
            cut = cut if cut > fit // 2 else fit
            lines.append(word[:cut])
            word = word[cut:]
        lines.append(word)
    return lines
