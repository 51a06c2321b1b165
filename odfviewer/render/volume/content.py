"""What the 3D view holds, whatever the camera. Each part is kept until something that it was made from changes."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.render.paint.colors import rgb
from odfviewer.render.paint.theme import Theme
from odfviewer.render.slice.view import color_scales
from odfviewer.render.volume.part import VolumePart
from odfviewer.render.volume.planes import (
    NO_SOLID_GLYPHS,
    SHARPNESSES,
    MeshGlyphs,
    PlaneImage,
    plane_corners,
    plane_image,
    shown_planes,
    solid_glyphs,
)
from odfviewer.render.volume.shapes import GlassSurface, Lines, Shape
from odfviewer.render.volume.tracts import streamline_part
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.cache.watching import Kept, keep
from odfviewer.scene.model.fields import OpenField
from odfviewer.scene.model.geometry import SliceGeometry, Voxel
from odfviewer.scene.model.orbit import VOLUME_ORBIT
from odfviewer.scene.model.regions import FIRST_COLOR
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale
from odfviewer.scene.results.streamlines.lobe_counts import lobe_key
from odfviewer.scene.results.streamlines.tracts import region_mask, streamline_scale

T = TypeVar("T")

_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_CUBE_EDGES = np.array([(a, b) for a, b in itertools.combinations(_CORNERS, 2) if np.abs(a - b).sum() == 1])


@dataclass(frozen=True, eq=False)
class Content:
    """The parts of the 3D view. `kept` holds each part with what it was made from."""

    sharpness: int  # of the planes, in pixels a voxel
    kept: dict[Hashable, Kept[Any]] = field(default_factory=dict)

    @property
    def parts(self) -> list[VolumePart]:
        return [kept.value for kept in self.kept.values() if isinstance(kept.value, VolumePart)]

    @property
    def notes(self) -> list[str]:
        return [part.note for part in self.parts if part.note]

    @property
    def scales(self) -> list[ColorScale]:
        return self.kept["scales"].value

    def shapes(self, coarse: bool = False) -> dict[str, Shape]:
        """Every shape to draw, under a name that says what it is."""
        chosen = (part.coarse if coarse and part.coarse is not None else part.shapes for part in self.parts)
        shapes: dict[str, Shape] = {}
        for name, shape in itertools.chain.from_iterable(own.items() for own in chosen):
            shapes[f"{name} {len(shapes)}" if name in shapes else name] = shape
        return shapes

    def layer_values(self, voxel: Voxel) -> list[str]:
        """What each layer holds at the centre of a voxel, from the top down, if that lies in a plane on show."""
        for image in (kept.value for kept in self.kept.values() if isinstance(kept.value, PlaneImage)):
            if image.geometry.contains(voxel):
                point = image.geometry.to_plane(image.geometry.cells(np.array(voxel)))
                return list(filter(None, (picture.describe(point) for picture in reversed(image.pictures))))
        return []

    def holds_for(self, state: State) -> bool:
        """Whether it is also the content of `state`."""
        return all(kept.reads.hold_for(state) for kept in self.kept.values())


def make_content(
    state: State,
    theme: Theme,
    for_figure: bool = False,
    last: Content | None = None,
    progress: Progress = no_progress,
    hurried: bool = False,
    sharpness: int = 16,
) -> Content:
    """Make the 3D view's parts, reusing those of `last` that still hold. `hurried` leaves every glyph flat."""
    content = Content(sharpness)

    def made(key: Hashable, make: Callable[..., T], *arguments: Any) -> T:
        content.kept[key] = keep(last.kept.get(key) if last else None, progress, make, state, *arguments)
        return content.kept[key].value

    solid = NO_SOLID_GLYPHS if hurried else made("solid", solid_glyphs, for_figure)
    made("glyphs", lambda _, own: own.part, solid)
    for geometry in made("planes", shown_planes):
        image = made(("image", geometry.plane), plane_image, geometry, sharpness, for_figure)
        made(("plane", geometry.plane), _plane, image, solid)
    for layer in made("layers", lambda watched: watched.shown_layers):
        if layer.has_streamlines:  # any other layer is drawn on the planes, as in a flat slice
            made(layer, streamline_part, layer, theme)
    made("outline", _outline, theme)
    if not for_figure:
        made("handles", _handles, theme)
    if not for_figure or state.figure.markers:
        made("regions", _regions, theme)
        made("markers", _markers, theme)
    made("scales", _scales, for_figure)
    return content


def bounds(state: State) -> tuple[np.ndarray, float]:
    """The centre (3,) and the radius of the ball around the mask that the camera fits, in mm."""
    return _bounds(state.fields[0])


def sharpness_for(state: State, pixels: float) -> int:
    """The planes' pixels a voxel, for a picture so many `pixels` across. More would dim their glyphs."""
    wanted = (
        pixels * (state.camera_3d or VOLUME_ORBIT).zoom * voxel_sizes(state.grid.affine).min() / bounds(state)[1] / 2
    )
    return next((sharpness for sharpness in SHARPNESSES if sharpness >= wanted), SHARPNESSES[-1])


@derived(1)
def _bounds(opened: OpenField) -> tuple[np.ndarray, float]:
    mask, affine = opened.occupied, opened.field.affine
    mask = mask if mask.any() else np.ones_like(mask)
    i, j = np.nonzero(mask.any(axis=2))
    ends = mask.argmax(axis=2)[i, j], mask.shape[2] - 1 - mask[..., ::-1].argmax(axis=2)[i, j]
    voxels = np.concatenate([np.column_stack([i, j, k]) for k in ends])
    middle = (voxels.min(axis=0) + voxels.max(axis=0)) / 2
    radius = np.linalg.norm((voxels - middle) @ affine[:3, :3].T, axis=1).max() + voxel_sizes(affine).max()
    return transform_points(affine, middle), float(radius)


def plane_outline(state: State, geometry: SliceGeometry) -> np.ndarray:
    """(5, 3): the closed line around a plane, by which it is dragged."""
    return plane_corners(geometry, state.whole_frame(geometry))[[0, 1, 2, 3, 0]]


def voxel_edges(state: State, voxels: ArrayLike) -> np.ndarray:
    """(12 M, 2, 3): the ends of the edges of `voxels` (M, 3), in the world."""
    return transform_points(state.grid.affine, (np.array(voxels)[:, None, None] + _CUBE_EDGES).reshape(-1, 2, 3))


def _plane(_state: State, image: PlaneImage, solid: MeshGlyphs) -> VolumePart:
    return VolumePart({f"{image.geometry.plane} plane": image.sheet(solid.voxels)})


def _handles(state: State, theme: Theme) -> VolumePart:
    outlines = [plane_outline(state, geometry) for geometry in shown_planes(state)]
    color = (rgb(theme.muted) + rgb(theme.grid)) / 2
    return VolumePart({"plane edges": Lines.of(outlines, color)} if outlines else {})


def _outline(state: State, theme: Theme) -> VolumePart:
    mask = state.current.field.mask
    if not state.display.outline_3d or min(mask.shape) < 8:  # a slab has no shape to steer by
        return VolumePart()
    return VolumePart({"outline": GlassSurface(mask, state.grid.affine, rgb(theme.muted), 0.05, blur=1)}, coarse={})


def _regions(state: State, theme: Theme) -> VolumePart:
    shapes = {}
    for number, region in enumerate(filter(len, state.outlined_regions), 1):
        opacity = 0.2 if region is state.chosen_region and state.display.glyphs_3d != "region" else 0.07
        color = theme.region if region.color == FIRST_COLOR else region.color
        shapes[f"region {number}"] = GlassSurface(*region_mask(region, state.grid.affine), rgb(color), opacity)
    return VolumePart(shapes)


def _markers(state: State, theme: Theme) -> VolumePart:
    shapes = {}
    selected = [state.selection] if state.selection else []
    pins = [pin for pin in state.pins if pin != state.selection]
    for name, voxels, color in (("pins", pins, theme.muted), ("selection", selected, theme.highlight)):
        if voxels:
            shapes[name] = Lines.of(voxel_edges(state, voxels), rgb(color), 2)
    return VolumePart(shapes)


def _scales(state: State, for_figure: bool) -> list[ColorScale]:
    if not for_figure and state.arrangement != "3d":  # the slices beside it have the colour bars
        return []
    own = [
        streamline_scale(state, layer) or lobe_key(state, layer)
        for layer in state.shown_layers
        if layer.has_streamlines
    ]
    return list(dict.fromkeys([*(color_scales(state) if shown_planes(state) else ()), *filter(None, own)]))
