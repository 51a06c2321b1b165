"""The selected voxel's glyph, or the 3D view, as a PLY or glTF file."""

from __future__ import annotations

import os

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.render.paint.theme import LIGHT
from odfviewer.render.slice.glyphs import sized_glyphs
from odfviewer.render.volume.content import make_content
from odfviewer.render.volume.glyph_meshes import glyph_mesh
from odfviewer.render.volume.mesh_export import write_shapes
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.exports import require_odf


def export_glyph(state: State, path: str | os.PathLike[str]) -> None:
    """The glyph as the slice draws it: about the origin, of radius 1, in the world frame, coloured by direction."""
    require_odf(state)
    glyph = sized_glyphs(state, state.active, VoxelSet(state.current.field, np.array([state.selection])), "voxel")
    write_shapes({"glyph": glyph_mesh(glyph, np.zeros((1, 3)), 1, 10242, whole=True)}, path)


def export_volume(state: State, path: str | os.PathLike[str], progress: Progress = no_progress) -> None:
    """What the 3D view holds, in RAS+ mm."""
    shapes = make_content(state, LIGHT, for_figure=True, progress=progress).shapes()
    if not shapes:
        raise InputError("The 3D view is empty.", "Show a plane, glyphs or streamlines in it.", path)
    write_shapes(shapes, path, 0.05 * float(voxel_sizes(state.grid.affine).min()))
