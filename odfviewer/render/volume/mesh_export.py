"""Shapes as a PLY or glTF file. It takes VTK, but no OpenGL."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.io.files.atomic import atomic_path
from odfviewer.render.volume.process import DRAWING
from odfviewer.render.volume.shapes import Shapes

MESH_FORMATS = {".ply": "PLY", ".gltf": "glTF"}


def write_shapes(shapes: Shapes, path: str | os.PathLike[str], line_radius: float = 0.1) -> None:
    """Write `shapes` in the format that the path's ending names. `line_radius` is for a format without lines."""
    suffix = Path(path).suffix.lower()
    if suffix not in MESH_FORMATS:
        raise InputError("Its ending names no mesh format.", f"End it with {' or '.join(MESH_FORMATS)}.", path)
    with atomic_path(path) as partial, tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / f"mesh{suffix}"  # VTK's writers have rules of their own for names
        if trouble := DRAWING.ask("write", suffix[1:], dict(shapes), str(plain), line_radius):
            raise OSError(trouble)
        shutil.copyfile(plain, partial)
