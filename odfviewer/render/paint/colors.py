"""Values to colours. Colours here are arrays (..., 3) from 0 to 255."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from odfviewer.render.paint.theme import CATEGORIES
from odfviewer.scene.results.maps import ColorScale

_RAMPS = {"gray": "#ffffff", "red": "#ff4030", "green": "#30e050", "blue": "#3c8cff"}
_CHANNELS = np.eye(3) * 255  # of the colormap "rgb", whose categories mix
_LUMA = np.array([0.299, 0.587, 0.114])
_UNRESOLVED = 48  # a grey that can just be seen on black
# After Okabe and Ito (2008), at a lightness that shows on white and on black. Few voxels have more than three lobes.
_LOBES = ("#e8710a", "#2b8fea", "#14b096", "#c565a8", "#8f7a2e", "#6a55c2")
_NO_LOBE = "#8c9096"


def rgb(color: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(color[1:7])), np.float32)


def hex_color(color: np.ndarray) -> str:
    return "#" + bytes(np.asarray(color, np.uint8)).hex()


@cache
def ramp(low: str, high: str) -> np.ndarray:
    return np.linspace(rgb(low), rgb(high), 256)


@cache
def palette(colormap: str) -> np.ndarray:
    """The colours (256, 3) of a named colour map."""
    if colormap in _RAMPS:  # the default map must not wait for matplotlib
        return ramp("#000000", _RAMPS[colormap])
    from matplotlib import colormaps

    return colormaps[colormap](np.linspace(0, 1, 256))[:, :3] * 255


@lru_cache(maxsize=16)  # every frame of the window shows the colour bars
def scale_colors(scale: ColorScale) -> np.ndarray:
    """The colours (N, 3) of the scale's classes, or else (256, 3) from its low end to its high one."""
    if scale.colormap == "rgb":
        return _CHANNELS
    if scale.colormap == "lobes":  # those from `low` to `high`, and then "no lobe" if there is a further class
        return lobe_colors(np.array([*range(int(scale.low), int(scale.high) + 1), 0][: len(scale.categories)]))
    colors = category_colors(np.arange(len(scale.categories))) if scale.categories else palette(scale.colormap)
    if scale.marks_unresolved:  # every value is to be brighter than "not resolved"
        first, *_, last = np.flatnonzero(colors @ _LUMA > _UNRESOLVED + 12)
        colors = colors[np.linspace(first, last, len(colors)).round().astype(np.intp)]
    return colors * scale.brightness


def unresolved_color(scale: ColorScale) -> str:
    """A colour that is darker than any of the scale's own, and brown where those include greys."""
    color = rgb("#45280f") if scale.colormap in ("gray", "cividis") else np.full(3, _UNRESOLVED)
    return hex_color(color * scale.brightness)


def category_colors(indices: np.ndarray) -> np.ndarray:
    return np.array([rgb(color) for color in CATEGORIES])[indices % len(CATEGORIES)]


def lobe_color(number: int) -> str:
    """The colour of a voxel's lobe `number`, from 1, in every picture. 0 is "no lobe", a grey."""
    return _LOBES[(number - 1) % len(_LOBES)] if number > 0 else _NO_LOBE


@cache
def _lobe_table() -> np.ndarray:
    return np.array([rgb(color) for color in (_NO_LOBE, *_LOBES)])


def lobe_colors(numbers: np.ndarray) -> np.ndarray:
    """The colours (..., 3) of the lobes `numbers` (...), as `lobe_color` gives them."""
    numbers = np.asarray(numbers, np.intp)
    return _lobe_table()[np.where(numbers > 0, (numbers - 1) % len(_LOBES) + 1, 0)]


def look_up(values: np.ndarray, low: float, high: float, colors: np.ndarray) -> np.ndarray:
    share = (np.nan_to_num(values).astype(np.float64) - low) / ((high - low) or 1e-30)
    return colors[np.clip(share * 256, 0, 255).astype(np.intp)]


def colorize(values: np.ndarray, scale: ColorScale, unresolved: np.ndarray | None = None) -> np.ndarray:
    if scale.categories:
        return category_colors(np.nan_to_num(values).astype(np.intp) - 1) * scale.brightness
    colors = look_up(values, scale.low, scale.high, scale_colors(scale))
    if unresolved is not None:
        colors[unresolved] = rgb(unresolved_color(scale))
    return colors


def pack(colors: np.ndarray, visible: np.ndarray | bool = True) -> np.ndarray:
    """Colours as ARGB pixels (...), transparent where not `visible`."""
    red, green, blue = np.moveaxis(colors.astype(np.uint32), -1, 0)
    return np.ascontiguousarray(np.where(visible, 0xFF000000 | red << 16 | green << 8 | blue, 0), dtype=np.uint32)
