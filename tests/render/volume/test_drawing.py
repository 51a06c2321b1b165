"""Shapes in, pixels and picking out, against geometry that is worked out by hand."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PyQt6.QtGui import QPainter

from odfviewer.core.basis import ShBasis
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere, unit
from odfviewer.render.paint.canvas import Box, Canvas, as_image
from odfviewer.render.paint.glyphs import Glyphs
from odfviewer.render.paint.theme import LIGHT
from odfviewer.render.volume import cloud, picture
from odfviewer.render.volume.glyph_meshes import glyph_mesh
from odfviewer.render.volume.process import DRAWING, DrawingProcess, NoOpenGL
from odfviewer.render.volume.shapes import Arrow, Balls, GlassSurface, Lines, Mesh, Projection, Sheet, Tubes, Window
from odfviewer.scene.model.orbit import Orbit

RED, GREEN, BLUE = 255 * np.eye(3)
BOX = Box(0, 0, 120, 100)
FLAT = Projection(np.eye(3), np.zeros(3), BOX.centre, 40, 4)
SQUARE = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])

pytestmark = pytest.mark.usefixtures("qapp", "opengl")


def paint(shapes, projection=FLAT, density=1.0, smooth=False):
    """RGBA (H, W, 4), and where the shapes landed."""
    pixels = np.zeros((round(BOX.height * density), round(BOX.width * density)), np.uint32)
    image = as_image(pixels)
    with QPainter(image) as painter:
        painter.scale(density, density)
        drawn = picture.paint_shapes(Canvas(painter, LIGHT, is_draft=not smooth), BOX, "test", shapes, projection, True)
    return pixels.view(np.uint8).reshape(*pixels.shape, 4)[..., [2, 1, 0, 3]].astype(int), drawn


def pane(z, color, opacity=1.0):
    return Mesh(SQUARE + (0, 0, z), np.array([[0, 1, 2], [0, 2, 3]]), np.tile([0, 0, 1.0], (4, 1)), color, opacity)


@pytest.mark.parametrize("density", [1, 1.5, 2])
@pytest.mark.parametrize("smooth", [False, True])
def test_a_ball_is_drawn_and_picked_where_the_projection_says(density, smooth):
    projection = Projection.of(Orbit(40, 25, 10, 1.2, (0.1, 0, 0)), np.array([5.0, 6, 7]), 2, BOX.centre, 40)
    centre = np.array([5.9, 5.5, 7.4])
    pixels, drawn = paint({"ball": Balls(centre[None], 0.5, RED)}, projection, density, smooth)
    rows, columns = np.nonzero(pixels[..., 3] > 127)
    x, y = projection.place(centre)
    assert (np.array([columns.mean(), rows.mean()]) + 0.5) / density == pytest.approx([x, y], abs=0.3)
    assert len(rows) == pytest.approx(np.pi * (0.5 * projection.scale * density) ** 2, rel=0.04)
    assert drawn.point_at(x, y) == pytest.approx(centre + 0.5 * projection.view[2], abs=0.01)
    assert np.linalg.norm(drawn.point_at(x + 6, y - 5) - centre) == pytest.approx(0.5, abs=0.03)
    assert drawn.point_at(x + 14, y) is None and drawn.point_at(-50, 0) is None


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_the_nearer_glass_is_blended_last_and_is_not_picked(names):
    panes = {"a": pane(0.5, RED, 0.6), "b": pane(-0.5, BLUE, 0.6)}
    pixels, drawn = paint({name: panes[name] for name in names} | {"wall": pane(-1, GREEN)})
    red, green, blue, alpha = pixels[50, 60]
    assert alpha == 255 and (red / blue, blue / green) == pytest.approx((0.6 / 0.24, 0.24 / 0.16), rel=0.15)
    assert drawn.point_at(60, 50)[2] == pytest.approx(-1, abs=1e-3)


def test_a_sheet_keeps_its_corners_its_colours_and_its_holes():
    quarters = np.array([[[200, 0, 0, 255], [0, 150, 0, 255]], [[0, 0, 0, 0], [0, 0, 100, 255]]], np.uint8)
    pixels, drawn = paint({"sheet": Sheet(quarters.repeat(16, 0).repeat(16, 1), SQUARE)})
    assert np.array_equal(pixels[[[70], [30]], [40, 80]], quarters)
    assert drawn.point_at(40, 30) is None and drawn.point_at(80, 30) == pytest.approx([0.5, 0.5, 0], abs=1e-3)


def test_a_large_picture_is_the_same_in_parts(monkeypatch):
    line = Lines.of([np.array([[-1.3, -1, 0], [0, 0.26, 0.5], [1.3, 0.24, 0]])], BLUE, 3)
    shapes = {"line": line, "balls": Balls(np.eye(3) * 0.7, 0.4, RED), "glass": pane(0.2, GREEN, 0.3)}
    whole, _ = paint(shapes, smooth=True)
    monkeypatch.setattr(picture, "_TILE", 40)
    assert np.mean(np.abs(paint(shapes, smooth=True)[0] - whole) > 8) < 0.002


def test_a_cell_of_the_admat_is_drawn_between_its_angles_at_both_ends():
    solid = cloud.cell_solid(np.array([1.0, 0, 0]), (0.3, 0.6), (0.5, 1), "#ff0000")
    alpha = paint({"cell": solid})[0][..., 3]

    def covers(angle, distance):
        x, y = FLAT.place(distance * np.array([np.cos(angle), np.sin(angle), 0])).astype(int)
        return alpha[y, x] > 0

    assert covers(0.45, 0.75) and covers(-0.45, 0.95) and covers(np.pi - 0.45, 0.75)
    assert not (covers(0.75, 0.75) or covers(0.45, 0.35) or covers(0.45, 1.1) or covers(0, 0.99))


def test_an_envelope_follows_the_affine():
    mask, affine = np.zeros((9, 7, 5), bool), np.diag([-0.1, 0.2, 0.1, 1])
    mask[2:, 1:4, 1:4], affine[0, 3] = True, 0.3
    rows, columns = np.nonzero(paint({"region": GlassSurface(mask, affine, RED, 0.5)})[0][..., 3])
    low, high = FLAT.place(np.array([[-0.55, 0.7, 0], [0.15, 0.1, 0]]))
    assert [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1] == pytest.approx([*low, *high], abs=1.5)


def test_a_glyph_mesh_has_the_odfs_radii_and_its_faces_normals():
    directions = icosphere(2562).vertices
    coefficients = np.linalg.lstsq(sh_matrix(4, directions), 1 + 2 * directions[:, 0] ** 4, rcond=None)[0]
    glyph = Glyphs(ShBasis(4), coefficients[None], np.array([0.5]), np.array([0.4]))
    mesh = glyph_mesh(glyph, np.array([[10.0, 0, 0]]), 2, 2562)
    points = mesh.points - (10, 0, 0)
    assert np.linalg.norm(points, axis=1) == pytest.approx(0.8 * (0.5 + 2 * unit(points)[:, 0] ** 4), abs=1e-4)
    a, b, c = points[mesh.faces.T]
    assert np.min(np.sum(unit(np.cross(b - a, c - a)) * unit(mesh.normals[mesh.faces].sum(axis=1)), axis=1)) > 0.99


def test_no_vtk_object_outlives_its_shape():
    def draw_new_shapes():
        line = Lines.of([np.eye(3)], BLUE)
        shapes = [line, Tubes(line, 0.1), Balls(np.eye(3), 0.1, RED), pane(0, RED), pane(0.1, RED, 0.5)]
        shapes += [Arrow(np.ones(3), 0.02, RED), Sheet(np.full((2, 2, 4), 255, np.uint8), SQUARE)]
        shapes += [GlassSurface(np.ones((3, 3, 3), bool), np.eye(4), RED, 0.2, 1)]
        shapes += [cloud.cell_solid(np.array([0, 0, 1.0]), None, (0.5, 1), "#ff0000")]
        paint(dict(enumerate(shapes)))

    def objects_left():
        paint({})
        return DRAWING.ask("count_objects")

    draw_new_shapes()
    before = objects_left()
    for _ in range(3):
        draw_new_shapes()
        assert DRAWING.ask("count_objects") > before
    assert objects_left() == before


def test_a_crashed_child_is_replaced_and_given_the_shapes_again():
    shapes = {"pane": pane(0, RED)}
    before = paint(shapes)[0]
    DRAWING._child.kill()
    assert before.any() and np.array_equal(paint(shapes)[0], before)


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="hides the drivers as Linux finds them")
def test_without_opengl_the_viewer_and_doctor_give_the_same_advice(monkeypatch, tmp_path):
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_DIRS", str(tmp_path))
    monkeypatch.setenv("LIBGL_DRIVERS_PATH", str(tmp_path))
    monkeypatch.setenv("GALLIUM_DRIVER", "none")  # for OSMesa
    doctor = subprocess.Popen([sys.executable, "-m", "odfviewer", "doctor"], stdout=subprocess.PIPE, env=os.environ)
    with pytest.raises(NoOpenGL, match=r"apt-get install .*libgl1-mesa-dri") as caught:
        DrawingProcess().draw("test", {}, FLAT, Window((0, 0), 1, 8, 8, False, False))
    assert str(caught.value) in doctor.communicate()[0].decode() and doctor.returncode == 0
