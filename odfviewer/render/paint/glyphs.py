"""Glyphs and sticks as an image, with detail chosen from their size in pixels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.kernels import lane_products
from odfviewer.core.kernels.simd import WIDTH
from odfviewer.core.parallel import WORKERS, map_chunks
from odfviewer.render.paint import raycast, shading, small_glyphs
from odfviewer.render.paint.shading import direction_colors
from odfviewer.render.paint.sticks import cast_sticks

__all__ = ["Glyphs", "direction_colors", "draw_glyphs", "draw_sticks", "has_finer_picture"]

_RINGS = (12, 16, 24, 32, 48, 64, 96, 128, 192)
_AMPLITUDES_AT_ONCE = 96_000  # stays in a core's cache between the matrix product and the drawing
_ONE_RAY = np.zeros((1, 2), np.float32)
_FOUR_RAYS = np.array([[-1, -3], [3, -1], [1, 3], [-3, 1]], np.float32) / 8
_FLAT_CELLS = 16  # the radius in pixels up to which a draft's cells are too small to be seen
_SHARED_REACH = 100  # pixels; a lone glyph that is smaller is drawn before a second thread would have woken
_BRIGHTENED = (4.5, 12)  # radii in pixels between which shading takes over from brightness
# Seen end on, a thin lobe is a dot. In a small glyph it is widened, to cover about as much as one that lies flat.
_END_ON_WIDTH, _WIDENED = 0.3, (3, 10)

_DrawBand = Callable[[int, int, np.ndarray], None]


@dataclass(frozen=True, eq=False)
class Glyphs:
    """G glyphs. Along u, glyph g reaches (amplitude - `offsets[g]`) · `gains[g]` times the nominal radius."""

    basis: Basis
    coefficients: np.ndarray  # (G, C)
    offsets: np.ndarray  # (G,)
    gains: np.ndarray  # (G,)
    reach: float = 1.0  # of the largest glyph, in nominal radii
    show_negative: bool = False
    palette: np.ndarray | None = None  # (256, 3) from 0 to 255, to colour by amplitude
    colors: np.ndarray | None = None  # (G, 3) from 0 to 255, one a glyph; with neither, colour shows direction


def rings_for(basis: Basis, radius: float, fine: bool) -> int:
    """The rings of a grid that draws a lobe of this order within about a third of a pixel; with `fine`, a seventh."""
    order = max(basis.order, 8) if isinstance(basis, ShBasis) else 10
    wanted = (9.0 if fine else 5.8) * np.sqrt(radius) * order / 8
    return next((rings for rings in _RINGS if rings >= wanted), _RINGS[-1])


def _directions(rings: int) -> np.ndarray:
    """(2, rings, rings, 3): of each half turn, row and column of the grid; right, down and at the viewer."""
    turn, row, column = np.indices((2, rings, rings))
    theta, phi = row * np.pi / rings, (column / rings + turn - 1) * np.pi
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


@lru_cache(maxsize=24)
def _matrix(basis: Basis, axes: bytes, rings: int, first_row: int) -> Any:
    """(C, nodes). A symmetric basis needs only the first half turn."""
    directions = _directions(rings)[: 1 if basis.symmetric else 2, first_row:]
    return basis.matrix(directions.reshape(-1, 3) @ np.frombuffer(axes).reshape(3, 3))


@lru_cache(maxsize=12)
def _blocks(basis: Basis, axes: bytes, rings: int) -> np.ndarray:
    matrix = _matrix(basis, axes, rings, 1)
    return lane_products.in_blocks(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


@lru_cache(maxsize=24)
def _node_colours(axes: bytes, rings: int, by_direction: bool) -> np.ndarray:
    """(2·rings, rings) 0xRRGGBB, lit like a sphere, halfway between each row and the one before it."""
    directions = _directions(2 * rings)[:, np.maximum(np.arange(-1, 2 * rings - 1, 2), 0), ::2]
    directions = directions.transpose(0, 2, 1, 3).reshape(2 * rings, rings, 3)
    colours = direction_colors(directions @ np.frombuffer(axes).reshape(3, 3)) if by_direction else np.full(3, 255)
    light = shading.FLAT_AMBIENT + (1 - shading.FLAT_AMBIENT) * np.maximum(directions @ shading.LIGHT, 0)
    return _packed(colours * np.minimum(light, 1)[..., None])


def _packed(colours: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.asarray(colours).astype(int) @ [1 << 16, 1 << 8, 1], np.int32)


def _angles(rings: int, radius: float) -> np.ndarray:
    """The table of angles for the ray caster, whose module names its rows."""
    theta = np.arange(2 * rings + raycast.MARGIN) * np.pi / rings
    sin, cos = np.sin(theta), np.cos(theta)
    return np.array([sin, cos, -cos, -sin, sin + np.interp(radius, _WIDENED, (_END_ON_WIDTH, 0)) * cos**2], np.float32)


def _bands(image: np.ndarray, ys: np.ndarray, reach: float) -> list[tuple[int, int]]:
    """Ranges of rows, one a core, with about equally many glyphs each."""
    top, bottom = np.clip([ys.min() - reach, ys.max() + reach + 1], 0, len(image))
    even = np.linspace(top, bottom, WORKERS + 1)
    if len(ys) > 200:
        sample = np.sort(ys[::7])
        even[1:-1] = np.clip(sample[np.arange(1, WORKERS) * len(sample) // WORKERS], top, bottom)
    edges = even.astype(int).tolist()
    return list(pairwise(edges))


def _in_view(image: np.ndarray, centres: np.ndarray, reach: float) -> np.ndarray:
    height, width = image.shape
    x, y = centres.T
    return np.flatnonzero((x > -reach) & (x < width + reach) & (y > -reach) & (y < height + reach))


def _is_small(glyphs: Glyphs, radius: float) -> bool:
    return (
        small_glyphs.sprite_side(radius * glyphs.reach) <= small_glyphs.LARGEST_SIDE
        and rings_for(glyphs.basis, radius, False) <= small_glyphs.MOST_RINGS
        and glyphs.basis.size <= lane_products.MOST_COEFFICIENTS
        and not glyphs.show_negative
        and (glyphs.palette is None or glyphs.colors is not None)
    )


def has_finer_picture(glyphs: Glyphs, radius: float) -> bool:
    """Whether `fine` makes a difference to `draw_glyphs`."""
    return not _is_small(glyphs, radius)


def draw_glyphs(
    image: np.ndarray, glyphs: Glyphs, centres: np.ndarray, radius: float, view: np.ndarray, fine: bool
) -> None:
    """Draw `glyphs` over `image` (H, W), C-contiguous, of premultiplied ARGB.

    `centres` (G, 2) and `radius` are in pixels, y down. The rows of `view` (3, 3) are the world directions that
    point right, up and at the viewer. Every frame is anti-aliased; `fine` takes a finer grid and more rays.
    """
    reach = 1.1 * radius * glyphs.reach + 1
    shown = _in_view(image, centres, reach)
    if not len(shown):
        return
    axes = np.array([view[0], -view[1], view[2]], np.float64)
    if _is_small(glyphs, radius):
        draw = _by_cells(image, glyphs, centres, float(radius), axes)
    else:
        draw = _by_rays(image, glyphs, centres, float(radius), axes, fine)
    ys = centres[:, 1][shown]
    if len(shown) == 1 and reach < _SHARED_REACH:
        draw(0, len(image), shown)
        return
    bands = _bands(image, ys, reach)

    def draw_band(which: slice) -> None:
        top, bottom = bands[which.start]
        if len(chosen := shown[(ys > top - reach) & (ys < bottom + reach)]):
            draw(top, bottom, chosen)

    map_chunks(draw_band, len(bands), 1)


def _by_cells(image: np.ndarray, glyphs: Glyphs, centres: np.ndarray, radius: float, axes: np.ndarray) -> _DrawBand:
    rings, side = rings_for(glyphs.basis, radius, False), small_glyphs.sprite_side(radius * glyphs.reach)
    odfs = np.require(glyphs.coefficients, np.float32, ["C", "W"]), _blocks(glyphs.basis, axes.tobytes(), rings)
    widths = _angles(rings, radius)[raycast.WIDENED_SIN, :rings]
    colours = _node_colours(axes.tobytes(), rings, glyphs.colors is None)
    shared = widths, colours, *small_glyphs.areas(side, rings), side, small_glyphs.circles_in(side)

    def draw(top: int, bottom: int, chosen: np.ndarray) -> None:
        order, corners = small_glyphs.in_groups(np.array([axis[chosen] for axis in centres.T]).T, side)
        chosen = chosen[order]
        table = np.ones((5, len(chosen)), np.float32)
        table[0], table[1] = glyphs.offsets[chosen], radius * glyphs.gains[chosen] * (order >= 0)
        if glyphs.colors is not None:
            table[2:] = glyphs.colors[chosen].T / 255
        corners = np.vstack([corners, chosen.astype(np.int32)])
        small_glyphs.draw_groups(image, top, bottom, *odfs, glyphs.basis.symmetric, corners, table, *shared)

    return draw


def _by_rays(
    image: np.ndarray, glyphs: Glyphs, centres: np.ndarray, radius: float, axes: np.ndarray, fine: bool
) -> _DrawBand:
    rings = max(rings_for(glyphs.basis, radius, fine), WIDTH)
    matrix, angles = _matrix(glyphs.basis, axes.tobytes(), rings, 0), _angles(rings, radius)
    colouring, palette = raycast.BY_DIRECTION, np.zeros(256, np.int32)
    if glyphs.colors is not None:
        colouring = raycast.BY_GLYPH
    elif glyphs.palette is not None:
        colouring, palette = raycast.BY_AMPLITUDE, _packed(glyphs.palette)
        angles[raycast.WIDENED_SIN] = angles[raycast.SIN]  # the amplitude is worked out from the reach
    shared = (
        *(angles, axes.astype(np.float32), _FOUR_RAYS if fine or radius < 3 else _ONE_RAY, palette, colouring),
        *(bool(glyphs.show_negative), radius > (_FLAT_CELLS / 2 if fine else _FLAT_CELLS), radius),
        raycast.LARGEST_REACH / (2 * radius * float(glyphs.reach) + 1),
        float(np.interp(radius, _BRIGHTENED, (1, 0))),
    )
    at_once = max(16, _AMPLITUDES_AT_ONCE // matrix.shape[1])

    def draw(top: int, bottom: int, chosen: np.ndarray) -> None:
        table = np.zeros((len(chosen), 7), np.float32)
        table[:, :2], table[:, 2], table[:, 3] = centres[chosen], glyphs.offsets[chosen], radius * glyphs.gains[chosen]
        if glyphs.colors is not None:
            table[:, 4:] = glyphs.colors[chosen]
        room = [np.zeros((rings + 1, angles.shape[1]), kind) for kind in (np.uint16, np.uint16, np.float32)]
        for start in range(0, len(chosen), at_once):
            part = slice(start, start + at_once)
            amplitudes = np.ascontiguousarray(glyphs.coefficients.take(chosen[part], axis=0) @ matrix, np.float32)
            raycast.cast_glyphs(image, top, bottom, amplitudes, table[part], *room, *shared)

    return draw


def draw_sticks(
    image: np.ndarray, peaks: np.ndarray, colors: np.ndarray, centres: np.ndarray, radius: float, view: np.ndarray
) -> None:
    """Draw `peaks` (G, P, 3), world vectors in nominal radii, strongest first, in `colors` (G, P, 3)."""
    shown = _in_view(image, centres, 1.2 * radius * max(1.0, float(np.abs(peaks).max(initial=0))) + 2)
    peaks, colors = peaks[shown, ::-1], colors[shown, ::-1]  # the strongest goes on top
    glyph, peak = np.nonzero(np.any(peaks != 0, axis=-1))
    if not len(glyph):
        return
    half_lengths = 0.88 * radius * peaks[glyph, peak] @ np.array([view[0], -view[1]]).T
    sticks = np.column_stack([centres[shown[glyph]], half_lengths, colors[glyph, peak]]).astype(np.float32, order="C")
    bands = _bands(image, sticks[:, 1], len(image))
    thickness = max(0.45, 0.11 * float(radius))
    map_chunks(lambda which: cast_sticks(image, *bands[which.start], sticks, thickness, 0.5), len(bands), 1)
