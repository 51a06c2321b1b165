"""Shapes as VTK actors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper, vtkTexture
from vtkmodules.vtkRenderingOpenGL2 import vtkOpenGLSphereMapper

from odfviewer.render.volume.shapes import Balls, Lines, Mesh, Sheet, joined
from odfviewer.render.volume.vtk_side.meshes import COLORS, Drawable, poly_data, triangle_cells, vtk_array

# A sheet is drawn with the opaque shapes, so that it hides and is picked like them; its holes are cut out.
_CUT_HOLES = """//VTK::TCoord::Impl
  if (gl_FragData[0].a < 0.5) discard;
  gl_FragData[0] = vec4(gl_FragData[0].rgb / gl_FragData[0].a, 1.0);
"""


def new_actor(kind: type) -> vtkActor:
    """An empty actor for shapes of one class."""
    actor, mapper = vtkActor(), vtkOpenGLSphereMapper() if kind is Balls else vtkPolyDataMapper()
    mapper.SetColorModeToDirectScalars()
    actor.SetMapper(mapper)
    look = actor.GetProperty()
    if kind in (Lines, Sheet):
        look.LightingOff()
    else:
        look.SetAmbient(0.48)
        look.SetDiffuse(0.6)
        look.SetSpecular(0.25)
        look.SetSpecularPower(30)
    if kind is Balls:
        mapper.SetScaleArray("radii")
    if kind is Sheet:
        actor.ForceOpaqueOn()
        actor.GetShaderProperty().AddFragmentShaderReplacement("//VTK::TCoord::Impl", True, _CUT_HOLES, False)
    return actor


def fill_actor(actor: vtkActor, shape: Drawable) -> None:
    """Have an actor from `new_actor` show `shape`."""
    actor.GetMapper().SetInputData(poly_data(shape))
    if isinstance(shape, Lines | Mesh):
        actor.GetProperty().SetOpacity(shape.opacity)
    if isinstance(shape, Sheet):
        height, width, _ = shape.pixels.shape
        image = pv.ImageData(dimensions=(width, height, 1))
        image.GetPointData().SetScalars(vtk_array(shape.pixels.reshape(-1, 4), np.uint8, COLORS))
        texture = actor.GetTexture() or vtkTexture()
        texture.SetInputData(image)
        texture.InterpolateOn()
        texture.MipmapOn()
        texture.SetWrap(vtkTexture.ClampToEdge)
        actor.SetTexture(texture)


class Glass:
    """All translucent meshes as one, its triangles sorted from back to front.

    That blends them in their true order in one pass. Depth peeling takes several, which software OpenGL feels.
    """

    def __init__(self) -> None:
        self.actor = new_actor(Mesh)
        self.actor.ForceTranslucentOn()
        self.actor.GetProperty().SetAmbient(0.65)  # light comes through it
        self.actor.GetProperty().SetDiffuse(0.4)
        self._meshes: Sequence[Mesh] = ()
        self._toward = np.zeros(3)

    def show(self, meshes: Sequence[Mesh], toward: np.ndarray) -> None:
        """Show the glass sorted for a viewer in the direction `toward` (3,)."""
        self.actor.SetVisibility(bool(meshes))
        if not meshes or (meshes == self._meshes and np.array_equal(toward, self._toward)):
            return
        if meshes != self._meshes:
            self._meshes, self._mesh = meshes, joined(meshes)
            self._middles = self._mesh.points[self._mesh.faces].sum(axis=1)
            self._opacities = np.repeat([mesh.opacity for mesh in meshes], [len(mesh.points) for mesh in meshes])
            self.actor.GetMapper().SetInputData(poly_data(self._mesh))
        self._toward, data = toward, self.actor.GetMapper().GetInput()
        facing = self._mesh.normals @ toward
        opacities = 1 - (1 - self._opacities) ** (1 / np.maximum(np.abs(facing), 0.25))  # the path through a thin wall
        data.GetPointData().SetScalars(
            vtk_array(np.column_stack([self._mesh.colors, 255 * opacities]), np.uint8, COLORS)
        )
        data.SetPolys(triangle_cells(self._mesh.faces[np.argsort(self._middles @ toward)]))
