"""Shapes as a PLY or glTF file."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pyvista as pv

from odfviewer.render.volume.shapes import Balls, Lines, Mesh, Shape, Shapes, Sheet, Tubes, joined
from odfviewer.render.volume.vtk_side.meshes import COLORS, drawable, poly_data, vtk_array
from odfviewer.render.volume.vtk_side.stage import new_plotter

_CUT_SHORT = "only a part of it could be stored"
_MOST_SQUARES = 400  # along a side of a sheet in a PLY file


def write_ply(shapes: Shapes, path: str, line_radius: float) -> None:
    """One mesh of coloured triangles. PLY has no lines, images or glass: they become tubes, squares and nothing."""
    meshes = [_triangles(shape, line_radius) for shape in shapes.values()]
    whole = joined([mesh for mesh in meshes if not _is_glass(mesh)])
    poly_data(whole).save(path, texture=COLORS, recompute_normals=False)
    if Path(path).stat().st_size < 27 * len(whole.points) + 13 * len(whole.faces):  # VTK does not report a full disk
        raise OSError(_CUT_SHORT)


def write_gltf(shapes: Shapes, path: str, line_radius: float) -> None:
    """A named mesh for each shape, with all data inside the one file."""
    plotter, written = new_plotter(), []
    try:
        for name, solid in shapes.items():
            shape = _triangles(solid, line_radius) if isinstance(solid, Balls) else drawable(solid)
            data = poly_data(shape)
            if not data.n_cells:
                continue
            if isinstance(shape, Sheet):
                pixels = shape.pixels[::-1].copy()  # pyvista takes the top row first
                pixels[..., :3] = 255.0 * pixels[..., :3] / np.maximum(pixels[..., 3:], 1)
                actor = plotter.add_mesh(data, color="white", texture=pv.Texture(pixels), render=False)
                actor.GetProperty().SetTexture("albedoTex", actor.GetTexture())
            else:
                colors = np.asarray(data.point_data[COLORS]) / 255  # glTF wants them linear
                linear = np.where(colors < 0.04045, colors / 12.92, ((colors + 0.055) / 1.055) ** 2.4)
                data.GetPointData().SetScalars(vtk_array(np.round(255 * linear), np.uint8, COLORS))
                plotter.add_mesh(data, scalars=COLORS, rgb=True, opacity=getattr(shape, "opacity", 1), render=False)
            written.append((name, "MASK" if isinstance(shape, Sheet) else "BLEND" if _is_glass(shape) else "OPAQUE"))
        plotter.export_gltf(path, rotate_scene=False)
    finally:
        plotter.close()
    _finish_gltf(Path(path), written)


def _is_glass(shape: Shape) -> bool:
    return isinstance(shape, Mesh | Lines) and shape.opacity < 1


def _finish_gltf(path: Path, written: list[tuple[str, str]]) -> None:
    """Add what VTK leaves out: each mesh's name and kind of transparency, and the turn that makes superior up."""
    try:
        content = json.loads(path.read_bytes())
    except ValueError:
        raise OSError(_CUT_SHORT) from None
    for mesh, (name, alpha_mode) in zip(content["meshes"], written, strict=True):
        mesh["name"] = name
        for primitive in mesh["primitives"]:
            content["materials"][primitive["material"]] |= {"alphaMode": alpha_mode, "doubleSided": True}
    nodes = [{"mesh": number, "name": name} for number, (name, _) in enumerate(written)]
    root = {"name": "RAS+", "children": list(range(len(nodes))), "rotation": [-(0.5**0.5), 0, 0, 0.5**0.5]}
    content |= {"nodes": [*nodes, root], "scenes": [{"nodes": [len(nodes)]}]}
    content.pop("cameras", None)
    path.write_text(json.dumps(content), encoding="utf-8")


def _triangles(solid: Shape, line_radius: float) -> Mesh:
    if isinstance(solid, Lines):
        solid = Tubes(Lines(solid.points, solid.offsets, solid.colors), line_radius * solid.width)
    shape = drawable(solid)
    if isinstance(shape, Sheet):
        return _squares(shape)
    if isinstance(shape, Balls):
        balls = poly_data(shape).glyph(geom=pv.Icosphere(nsub=2), scale="radii", orient=False)
        balls = balls.compute_normals(cell_normals=False)
        colors = np.broadcast_to(shape.colors, shape.centres.shape).repeat(balls.n_points // len(shape.centres), axis=0)
        return Mesh(np.array(balls.points), np.array(balls.regular_faces), np.array(balls["Normals"]), colors)
    assert isinstance(shape, Mesh)
    return shape


def _squares(sheet: Sheet) -> Mesh:
    """Two triangles for each pixel that is not a hole."""
    step = -(-max(sheet.pixels.shape) // _MOST_SQUARES)
    pixels = sheet.pixels[step // 2 :: step, step // 2 :: step]
    rows, columns = np.nonzero(pixels[..., 3] >= 128)
    origin = sheet.corners[0]
    across, down = sheet.corners[[1, 3]] - origin
    steps = np.array([across / sheet.pixels.shape[1], down / sheet.pixels.shape[0]]) * step
    cells = np.column_stack([columns, rows])[:, None] + [[0, 0], [1, 0], [1, 1], [0, 1]]
    faces = (4 * np.arange(len(rows))[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)
    points, normal = origin + cells.reshape(-1, 2) @ steps, np.cross(across, down)
    normals = np.broadcast_to(normal / np.linalg.norm(normal), points.shape)
    shown = pixels[rows, columns].astype(float)
    return Mesh(points, faces, normals, np.repeat(255 * shown[:, :3] / shown[:, 3:], 4, axis=0))
