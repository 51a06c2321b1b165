"""The selected voxel's glyph as a PLY mesh."""

from __future__ import annotations

import os

import numpy as np

from odfviewer.core.sphere import icosphere
from odfviewer.io.atomic import atomic_path
from odfviewer.render.paint.glyphs import direction_colors
from odfviewer.render.slice.glyphs import sized_glyphs
from odfviewer.scene.exports import require_odf
from odfviewer.scene.state import State
from odfviewer.scene.voxel_set import VoxelSet


def export_glyph(state: State, path: str | os.PathLike[str]) -> None:
    """The glyph as the slice draws it: about the origin, of radius 1, in the world frame, coloured by direction."""
    require_odf(state)
    sphere = icosphere(10242)
    glyph = sized_glyphs(state, state.active, VoxelSet(state.current.field, np.array([state.selection])), "voxel")
    signed = ((glyph.coefficients @ glyph.basis.matrix(sphere.vertices))[0] - glyph.offsets[0]) * glyph.gains[0]
    radii = np.abs(signed) if glyph.show_negative else np.maximum(signed, 0)
    vertices = np.zeros(len(radii), [("place", "<f4", 3), ("color", "u1", 3)])
    vertices["place"], vertices["color"] = sphere.vertices * radii[:, None], direction_colors(sphere.vertices)
    faces = np.zeros(len(sphere.faces), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, sphere.faces
    header = [
        "ply",
        "format binary_little_endian 1.0",
        "comment an ODF glyph from odfviewer, in the world (RAS+) frame",
        f"element vertex {len(vertices)}",
        *(f"property float {axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in ("red", "green", "blue")),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    with atomic_path(path) as partial:
        partial.write_bytes("\n".join(header).encode() + vertices.tobytes() + faces.tobytes())
