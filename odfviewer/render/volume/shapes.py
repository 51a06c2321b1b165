"""What a 3D picture is made of, and where it lands. Places are RAS+; colours are uint8.

Shapes never change. One that is drawn again is known by its identity, and is not sent to the drawing process twice.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odfviewer.scene.model.orbit import FROM_BEHIND, Orbit


@dataclass(frozen=True, eq=False)
class Mesh:
    """Lit triangles. With `opacity` below 1 it is glass, which is denser where it is seen edge-on."""

    points: np.ndarray  # (P, 3)
    faces: np.ndarray  # (F, 3)
    normals: np.ndarray  # (P, 3) unit
    colors: np.ndarray  # (P, 3) or (3,)
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Lines:
    """Polylines: line n is `points[offsets[n] : offsets[n + 1]]`. `width` is in the canvas's units at any zoom."""

    points: np.ndarray  # (P, 3)
    offsets: np.ndarray  # (N + 1,)
    colors: np.ndarray  # (P, 3) or (3,)
    width: float = 1.0
    opacity: float = 1.0

    @classmethod
    def of(cls, lines: Sequence[np.ndarray] | np.ndarray, color: np.ndarray, width: float = 1.0) -> Lines:
        """From arrays (K, 3), one a line."""
        return cls(np.concatenate(list(lines)), np.cumsum([0, *map(len, lines)]), color, width)


@dataclass(frozen=True, eq=False)
class Balls:
    """Lit spheres."""

    centres: np.ndarray  # (N, 3)
    radii: np.ndarray | float  # (N,)
    colors: np.ndarray  # (N, 3) or (3,)


@dataclass(frozen=True, eq=False)
class Sheet:
    """An unlit image on a parallelogram, with holes where it is transparent."""

    pixels: np.ndarray  # (H, W, 4) premultiplied RGBA
    corners: np.ndarray  # (4, 3): the outer corners of the pixels [0, 0], [0, -1], [-1, -1] and [-1, 0]


@dataclass(frozen=True, eq=False)
class Tubes:
    """Lit tubes around `lines`."""

    lines: Lines
    radius: float


@dataclass(frozen=True, eq=False)
class Arrow:
    """A lit arrow from the origin, whose shaft has the given `radius`."""

    tip: np.ndarray  # (3,)
    radius: float
    color: np.ndarray


@dataclass(frozen=True, eq=False)
class Revolved:
    """Glass: curves turned around an `axis` through the origin, and their mirror images at its other end."""

    curves: Sequence[np.ndarray]  # each (K, 2): the angle from the axis in radians, and the distance from the origin
    axis: np.ndarray  # (3,) unit
    color: np.ndarray
    opacity: float


@dataclass(frozen=True, eq=False)
class GlassSurface:
    """Glass: the smooth surface around the voxels of a mask, which is first blurred by `blur` voxels."""

    mask: np.ndarray  # (X, Y, Z) bool
    affine: np.ndarray
    color: np.ndarray
    opacity: float
    blur: float = 0.0


Solid = Tubes | Arrow | Revolved | GlassSurface  # pyvista makes a `Mesh` of each
Shape = Mesh | Lines | Balls | Sheet | Solid
Shapes = Mapping[str, Shape]


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """Several meshes as one, with the first one's opacity."""
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    return Mesh(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate([mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)]),
        np.concatenate([mesh.normals for mesh in meshes]),
        np.concatenate([np.broadcast_to(mesh.colors, mesh.points.shape) for mesh in meshes]),
        meshes[0].opacity,
    )


@dataclass(frozen=True, eq=False)
class Projection:
    """A parallel projection that puts the world point `focus` at the canvas's point `middle`."""

    view: np.ndarray  # (3, 3): the world directions that point right, up and at the viewer
    focus: np.ndarray  # (3,)
    middle: tuple[float, float]  # in units, y down
    scale: float  # units for a world length of 1
    reach: float  # nothing lies farther than this in front of the focus or behind it

    @classmethod
    def of(
        cls,
        orbit: Orbit,
        centre: np.ndarray,
        radius: float,
        middle: tuple[float, float],
        room: float,
        base: np.ndarray = FROM_BEHIND,
    ) -> Projection:
        """At zoom 1, the subject's `radius` takes `room` units."""
        shift = np.array(orbit.shift)
        reach = radius * (4 + float(np.linalg.norm(shift)))
        return cls(orbit.view(base), centre + radius * shift, middle, room * orbit.zoom / radius, reach)

    def place(self, points: np.ndarray) -> np.ndarray:
        """World `points` (..., 3) on the canvas, (..., 2) in units."""
        return (points - self.focus) @ self.view[:2].T * (self.scale, -self.scale) + self.middle

    def nearness(self, points: np.ndarray) -> np.ndarray:
        """How far `points` (..., 3) lie in front of the focus."""
        return (points - self.focus) @ self.view[2]

    def point_at(self, x: float, y: float, nearness: float = 0.0) -> np.ndarray:
        """The world point (3,) under a place of the canvas."""
        right, down = (np.array([x, y]) - self.middle) / self.scale
        return self.focus + np.array([right, -down, nearness]) @ self.view


class Window(NamedTuple):
    """The pixels of a projection that are to be drawn."""

    origin: tuple[float, float]  # of their top left corner, in units
    density: float  # pixels a unit
    width: int
    height: int
    smooth: bool  # anti-aliased, which takes four samples a pixel
    with_depths: bool
