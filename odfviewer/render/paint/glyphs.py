"""Glyphs and sticks as an image, with detail chosen from their size in pixels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.parallel import WORKERS, map_chunks
from odfviewer.render.paint import raycast

_RINGS = (12, 16, 24, 32, 48, 64, 96, 128, 192)
_AMPLITUDES_AT_ONCE = 96_000  # stays in a core's cache between the matrix product and the ray caster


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


def direction_colors(directions: np.ndarray) -> np.ndarray:
    """Red for left-right, green for front-back and blue for up-down: (..., 3) from 0 to 255, of unit world vectors."""
    strength = np.abs(directions)
    strength = strength / np.maximum(strength.max(axis=-1, keepdims=True), 1e-9) ** 0.5
    # A little white keeps pure blue visible on black.
    return 255 * (strength + (1 - strength) * (0.10 + 0.16 * strength[..., 2:] ** 2))


def rings_for(basis: Basis, radius: float, fine: bool) -> int:
    """The grid on which a lobe of this order is within about a third of a pixel; with `fine`, a seventh."""
    order = max(basis.order, 8) if isinstance(basis, ShBasis) else 10
    wanted = (9.0 if fine else 5.8) * np.sqrt(radius) * order / 8
    return next((rings for rings in _RINGS if rings >= wanted), _RINGS[-1])


@lru_cache(maxsize=12)
def _grid(basis: Basis, view: bytes, rings: int) -> tuple[Any, np.ndarray]:
    """The basis matrix (C, nodes) and the node table of `raycast`."""
    right, up, toward = np.frombuffer(view).reshape(3, 3)
    theta, phi = np.meshgrid(
        (np.arange(rings + 2) - 0.5) * np.pi / rings,
        (np.arange(2 * rings + 3) - 1) * np.pi / rings - np.pi,
        indexing="ij",
    )
    sin, cos, sin_phi, cos_phi = (f(angle).ravel() for angle in (theta, phi) for f in (np.sin, np.cos))
    directions = np.column_stack([sin * cos_phi, sin * sin_phi, cos]) @ [right, -up, toward]
    nodes = np.vstack([sin, cos, sin_phi, cos_phi, direction_colors(directions).T])
    return basis.matrix(directions), np.ascontiguousarray(nodes, dtype=np.float32)


def _bands(image: np.ndarray, ys: np.ndarray, reach: float) -> list[tuple[int, int]]:
    """Ranges of rows, one a core, with about equally many glyphs each."""
    top, bottom = np.clip([ys.min() - reach, ys.max() + reach + 1], 0, len(image))
    even = np.linspace(top, bottom, WORKERS + 1)
    if len(ys) > 200:
        even[1:-1] = np.clip(np.quantile(ys[::7], np.arange(1, WORKERS) / WORKERS), top, bottom)
    edges = even.astype(int).tolist()
    return list(pairwise(edges))


def _in_view(image: np.ndarray, centres: np.ndarray, reach: float) -> np.ndarray:
    height, width = image.shape
    x, y = centres.T
    return np.flatnonzero((x > -reach) & (x < width + reach) & (y > -reach) & (y < height + reach))


def draw_glyphs(
    image: np.ndarray, glyphs: Glyphs, centres: np.ndarray, radius: float, view: np.ndarray, fine: bool
) -> None:
    """Draw `glyphs` over `image` (H, W) of premultiplied ARGB.

    `centres` (G, 2) and `radius` are in pixels, y down. The rows of `view` (3, 3) are the world directions that
    point right, up and at the viewer. Every frame is anti-aliased; `fine` takes a finer grid and more samples.
    """
    reach = 1.1 * radius * glyphs.reach + 1
    shown = _in_view(image, centres, reach)
    if not len(shown):
        return
    rings = rings_for(glyphs.basis, radius, fine)
    matrix, nodes = _grid(glyphs.basis, np.ascontiguousarray(view, dtype=np.float64).tobytes(), rings)
    samples = (4 if radius < 4 else 2) if fine else (2 if radius < 3 else 1)
    table = np.zeros((len(shown), 8), np.float32)
    table[:, :2] = centres[shown]
    table[:, 2], table[:, 3], table[:, 4] = glyphs.offsets[shown], radius * glyphs.gains[shown], radius
    colouring, palette = raycast.BY_DIRECTION, np.zeros((256, 3), np.float32)
    if glyphs.colors is not None:
        colouring, table[:, 5:] = raycast.BY_GLYPH, glyphs.colors[shown]
    elif glyphs.palette is not None:
        colouring, palette = raycast.BY_AMPLITUDE, np.array(glyphs.palette, np.float32, order="C")
    bands = _bands(image, table[:, 1], reach)
    at_once = max(16, _AMPLITUDES_AT_ONCE // nodes.shape[1])

    def draw_band(which: slice) -> None:
        top, bottom = bands[which.start]
        inside = np.flatnonzero((table[:, 1] > top - reach) & (table[:, 1] < bottom + reach))
        rows, chosen = table[inside], shown[inside]
        for start in range(0, len(inside), at_once):
            part = slice(start, start + at_once)
            amplitudes = np.ascontiguousarray(glyphs.coefficients[chosen[part]] @ matrix, dtype=np.float32)
            raycast.cast_glyphs(
                image,
                top,
                bottom,
                amplitudes,
                rows[part],
                nodes,
                rings,
                samples,
                glyphs.show_negative,
                colouring,
                palette,
            )

    map_chunks(draw_band, len(bands), 1)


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
    map_chunks(lambda which: raycast.cast_sticks(image, *bands[which.start], sticks, thickness, 0.5), len(bands), 1)
