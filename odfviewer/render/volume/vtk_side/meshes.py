"""Shapes as pyvista meshes, and the filters that give solids their triangles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkCellArray

from odfviewer.core.sphere import unit
from odfviewer.render.volume.shapes import (
    Arrow,
    Balls,
    GlassSurface,
    Lines,
    Mesh,
    Revolved,
    Shape,
    Sheet,
    Tubes,
    joined,
)

COLORS = "colors"
Drawable = Mesh | Lines | Balls | Sheet
_ENVELOPE_CELLS = 48  # along a blurred mask's longest side; each frame sorts its triangles
_ENVELOPE_TRIANGLES = 20_000


def vtk_array(values: np.ndarray, kind: type, name: str = "") -> Any:
    """A copy of `values` (N,) or (N, C) for VTK."""
    array = numpy_to_vtk(np.ascontiguousarray(values, kind), deep=True)
    array.SetName(name)
    return array


def triangle_cells(faces: np.ndarray) -> vtkCellArray:
    """`faces` (F, 3) for VTK."""
    return _cells(np.arange(0, faces.size + 1, 3), faces.ravel())


def _cells(offsets: np.ndarray, indices: np.ndarray) -> vtkCellArray:
    cells = vtkCellArray()
    cells.SetData(vtk_array(offsets, np.int64), vtk_array(indices, np.int64))
    return cells


def poly_data(shape: Drawable) -> pv.PolyData:
    """The shape's geometry, with its colours as the active scalars."""
    data = pv.PolyData()
    points = shape.corners if isinstance(shape, Sheet) else shape.centres if isinstance(shape, Balls) else shape.points
    data.SetPoints(pv.vtk_points(np.asarray(points, np.float32)))
    attributes = data.GetPointData()
    if isinstance(shape, Sheet):
        data.SetPolys(triangle_cells(np.array([[0, 1, 2], [0, 2, 3]])))
        attributes.SetTCoords(vtk_array(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), np.float32, "uv"))
        return data
    attributes.SetScalars(vtk_array(np.broadcast_to(shape.colors, points.shape), np.uint8, COLORS))
    if isinstance(shape, Mesh):
        data.SetPolys(triangle_cells(shape.faces))
        attributes.SetNormals(vtk_array(shape.normals, np.float32, "Normals"))
    elif isinstance(shape, Lines):
        data.SetLines(_cells(shape.offsets, np.arange(len(points))))
    else:
        data.SetVerts(_cells(np.array([0, len(points)]), np.arange(len(points))))
        attributes.AddArray(vtk_array(np.broadcast_to(shape.radii, len(points)), np.float32, "radii"))
    return data


def drawable(shape: Shape) -> Drawable:
    """A solid as a `Mesh`; any other shape as it is."""
    if isinstance(shape, Tubes):
        tubes = poly_data(shape.lines).tube(radius=shape.radius, n_sides=5, capping=False)
        return _mesh(tubes, tubes.point_data.get(COLORS, np.zeros(3)), shape.lines.opacity)
    if isinstance(shape, Arrow):
        return _arrow(shape)
    if isinstance(shape, Revolved):
        return _revolved(shape)
    return _envelope(shape) if isinstance(shape, GlassSurface) else shape


def _mesh(data: pv.PolyData, colors: np.ndarray, opacity: float = 1.0) -> Mesh:
    if not data.n_cells:
        return Mesh(np.zeros((0, 3)), np.zeros((0, 3), int), np.zeros((0, 3)), np.zeros(3), opacity)
    data = data.triangulate()
    if data.GetPointData().GetNormals() is None:
        data = data.compute_normals(cell_normals=False)
    normals = np.array(data.point_data.active_normals)
    return Mesh(np.array(data.points), np.array(data.regular_faces), normals, np.array(colors), opacity)


def _turned(mesh: Mesh, axis: np.ndarray, scale: float = 1.0) -> Mesh:
    """`mesh` with its z axis along `axis`."""
    across = unit(np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))]))
    turn = np.array([across, np.cross(axis, across), axis])
    return Mesh(scale * mesh.points @ turn, mesh.faces, mesh.normals @ turn, mesh.colors, mesh.opacity)


_arrows: dict[float, Mesh] = {}  # of length 1 along z, by radius


def _arrow(arrow: Arrow) -> Mesh:
    length = float(np.linalg.norm(arrow.tip))
    radius = round(arrow.radius / length, 3)
    if radius not in _arrows:  # a click needs a new arrow, and the filters would take a tenth of its time
        data = pv.Arrow(direction=(0, 0, 1), shaft_radius=radius, tip_radius=3 * radius, tip_length=8 * radius)
        _arrows[radius] = _mesh(data.compute_normals(cell_normals=False, split_vertices=True), np.zeros(3))
    plain = _arrows[radius]
    return _turned(Mesh(plain.points, plain.faces, plain.normals, arrow.color), arrow.tip / length, length)


def _revolved(shape: Revolved) -> Mesh:
    curves = [r[:, None] * np.column_stack([np.sin(a), 0 * a, np.cos(a)]) for a, r in (c.T for c in shape.curves)]
    profile = poly_data(Lines.of(curves, shape.color))
    half = _mesh(profile.extrude_rotate(resolution=48, capping=False), shape.color, shape.opacity)
    return joined([_turned(half, shape.axis), _turned(half, -shape.axis)])


def _envelope(shape: GlassSurface) -> Mesh:
    step = math.ceil(max(shape.mask.shape) / _ENVELOPE_CELLS) if shape.blur else 1
    margin = 1 + math.ceil(2 * shape.blur)  # so that the surface closes at the grid's edge
    values = np.pad(shape.mask[::step, ::step, ::step], margin).astype(np.float32)
    image = pv.ImageData(dimensions=values.shape, spacing=(step,) * 3, origin=(-margin * step,) * 3)
    image.point_data["inside"] = values.ravel(order="F")
    if shape.blur:
        image = image.gaussian_smooth(std_dev=shape.blur)
    surface = image.contour([0.45], method="flying_edges", compute_scalars=False)
    if surface.n_cells > 100:  # a few voxels would shrink to nothing
        surface = surface.smooth_taubin(n_iter=15, pass_band=0.1, normalize_coordinates=True)
    if surface.n_cells > 2 * _ENVELOPE_TRIANGLES:
        surface = surface.decimate(1 - _ENVELOPE_TRIANGLES / surface.n_cells)
    surface.clear_data()
    if surface.n_cells:
        surface.points = surface.points @ shape.affine[:3, :3].T + shape.affine[:3, 3]
    return _mesh(surface, shape.color, shape.opacity)
