"""The light on glyphs and their colour by direction, for arrays and for vector kernels."""

from __future__ import annotations

import numpy as np

from odfviewer.core.kernels.simd import Value, clip, dot, larger

LIGHT = (-0.30, -0.42, 0.857)  # from the upper left; y points down
AMBIENT, SHINE = 0.36, 0.28
FLAT_AMBIENT = 0.88  # of a glyph that is too small for shading to show its shape
_HALFWAY = (-0.156, -0.218, 0.963)
_WHITE, _MORE_IN_BLUE = 0.10, 0.16  # a little white keeps pure blue visible on black


def direction_colors(directions: np.ndarray) -> np.ndarray:
    """Red for left-right, green for front-back and blue for up-down: (..., 3) from 0 to 255, of unit world vectors."""
    strength = np.abs(directions)
    strength = strength / np.maximum(strength.max(axis=-1, keepdims=True), 1e-9) ** 0.5
    return 255 * (strength + (1 - strength) * (_WHITE + _MORE_IN_BLUE * strength[..., 2:] ** 2))


def direction_color(direction: list[Value]) -> list[Value]:
    """`direction_colors` in a vector kernel."""
    x, y, z = map(abs, direction)
    scale = larger(larger(x, y), larger(z, 0.5)).inverse_root()
    strengths = [x * scale, y * scale, z * scale]
    white = 255 * _WHITE + 255 * _MORE_IN_BLUE * strengths[2] * strengths[2]
    return [white + strength * (255 - white) for strength in strengths]


def light_on(outward: Value, around: Value, z: Value, cos_phi: Value, sin_phi: Value) -> tuple[Value, Value]:
    """The diffuse and the specular light, 0 to 1, on a normal of any length in cylindrical coordinates."""
    normal = outward * cos_phi - around * sin_phi, outward * sin_phi + around * cos_phi, z
    scale = (dot(normal, normal) + 1e-9).inverse_root()
    diffuse = clip(dot(normal, LIGHT) * scale, 0.0, 1.0)
    shine = clip(dot(normal, _HALFWAY) * scale, 0.25, 1.0)  # the power of less could be a slow, subnormal float
    for _ in range(4):
        shine = shine * shine
    return diffuse, shine
