"""The files are read back by the formats' own descriptions, without VTK."""

import base64
import json
import re

import numpy as np
import pytest
from PyQt6.QtGui import QImage

from odfviewer.core.errors import InputError
from odfviewer.render.volume.mesh_export import write_shapes
from odfviewer.render.volume.shapes import Balls, GlassSurface, Lines, Sheet

QUARTERS = np.array([[[200, 0, 0, 255], [0, 150, 0, 255]], [[0, 0, 0, 0], [0, 0, 100, 255]]], np.uint8)
SHAPES = {
    "plane": Sheet(QUARTERS, np.array([[0.0, 0, 9], [4, 0, 9], [4, 2, 9], [0, 2, 9]])),
    "tract": Lines.of([np.array([[10.0, 0, 0], [20, 0, 0]])], np.array([128, 128, 0])),
    "pin": Balls(np.array([[0.0, -7, 0]]), 2.0, np.array([1, 2, 3])),
    "outline": GlassSurface(np.ones((3, 3, 3), bool), np.eye(4), np.array([9, 9, 9]), 0.25),
}


def test_ply_has_every_opaque_shape_in_its_place_and_colour(tmp_path):
    write_shapes(SHAPES, tmp_path / "ä b.PLY", 0.5)
    header, body = (tmp_path / "ä b.PLY").read_bytes().split(b"end_header\n")
    count = int(re.search(rb"element vertex (\d+)", header)[1])
    vertices = np.frombuffer(body, [("place", "<f4", 3), ("normal", "<f4", 3), ("color", "u1", 3)], count)

    def of(*color):
        return vertices["place"][(vertices["color"] == color).all(axis=1)]

    assert of(0, 150, 0).mean(axis=0) == pytest.approx([3, 0.5, 9]) and not len(of(0, 0, 0)) and not len(of(9, 9, 9))
    assert np.hypot(*of(128, 128, 0)[:, 1:].T) == pytest.approx(0.5, abs=1e-4) and np.ptp(of(128, 128, 0)[:, 0]) == 10
    assert np.linalg.norm(of(1, 2, 3) - (0, -7, 0), axis=1) == pytest.approx(2, abs=1e-4)


def test_gltf_keeps_names_lines_glass_and_images(tmp_path):
    write_shapes(SHAPES, tmp_path / "a.gltf")
    content = json.loads((tmp_path / "a.gltf").read_text())
    parts = {mesh["name"]: mesh["primitives"][0] for mesh in content["meshes"]}

    def stored(view):
        return base64.b64decode(content["buffers"][content["bufferViews"][view]["buffer"]]["uri"].split(",")[1])

    def values(name, attribute, kind, width):
        view = content["accessors"][parts[name]["attributes"][attribute]]["bufferView"]
        return np.frombuffer(stored(view), kind).reshape(-1, width)

    assert list(parts) == list(SHAPES) and parts["tract"]["mode"] == 1
    assert np.array_equal(values("tract", "POSITION", "<f4", 3), SHAPES["tract"].points)
    assert values("tract", "COLOR_0", "u1", 4)[0].tolist() == [55, 55, 0, 255]  # half of sRGB is 21.6% of the light
    glass = content["materials"][parts["outline"]["material"]]
    assert (glass["alphaMode"], glass["pbrMetallicRoughness"]["baseColorFactor"][3]) == ("BLEND", 0.25)
    image = QImage.fromData(stored(content["images"][0]["bufferView"]))
    corners = np.clip(2 * values("plane", "TEXCOORD_0", "<f4", 2), 0, 1).astype(int).tolist()
    assert np.array_equal(values("plane", "POSITION", "<f4", 3), SHAPES["plane"].corners)
    assert np.array_equal([image.pixelColor(*at).getRgb() for at in corners], QUARTERS[[0, 0, 1, 1], [0, 1, 1, 0]])


@pytest.mark.parametrize(("name", "words"), [("a.obj", ".ply or .gltf"), ("no/a.ply", "cannot be written")])
def test_a_bad_name_leaves_no_file(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        write_shapes(SHAPES, tmp_path / name)
    assert not list(tmp_path.iterdir())
