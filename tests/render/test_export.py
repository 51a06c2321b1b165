import json
import re
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image
from pypdf import PdfReader

from odfviewer import __version__
from odfviewer.render.figure import export
from odfviewer.render.figure.mesh import export_glyph
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.scene.results.methods_text import methods_text
from odfviewer.scene.saving.command_line import command_line
from tests.io.scans import FIBRE, fibre_scan
from tests.scene.scenes import state_of, with_bundle

REPORT = ("sample:paper", "--voxel", 2, 2, 0, "--width-mm", 127, "--height-mm", 101.6, "--dpi", 100)
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def render(cli, tmp_path):
    def run(name, *words):
        assert cli("render", *words, "-o", tmp_path / name)[:2] == (0, "")
        return tmp_path / name

    return run


def pixels(path):
    return np.asarray(Image.open(path)).astype(int)


def svg_text(path):
    return [element.text for element in ElementTree.parse(path).iter(f"{SVG}text")]


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_bitmap_has_its_size_and_resolution(render, name):
    image = Image.open(render(name, *REPORT))
    assert image.size == (500, 400) and image.info["dpi"] == pytest.approx((100, 100), abs=0.01)


def test_a_pdf_has_its_size_real_text_and_images_at_the_resolution(render):
    pages = [PdfReader(render("a.pdf", *REPORT, "--dpi", dpi)).pages[0] for dpi in (100, 200)]
    assert (pages[0].mediabox.width, pages[0].mediabox.height) == pytest.approx((360, 288), abs=0.5)
    text = re.sub(r"\s", "", pages[0].extract_text())
    assert all(words in text for words in ("(a)", "(f)", "Separability", "Anglefromthereference"))
    coarse, fine = (max(image.image.width for image in page.images) for page in pages)
    assert fine == pytest.approx(2 * coarse, abs=2)


def test_an_svg_has_its_size_and_keeps_a_users_text_as_text(render):
    label = '<b>&"x"</b> $a$'
    path = render("a.svg", *REPORT, "--pin", 1, 1, 0, "--layout", "pins", "--set", 1, f"label={label}")
    root = ElementTree.parse(path).getroot()
    assert (root.get("width"), root.get("height")) == ("127mm", "101.6mm")
    assert {label, "Separability"} <= set(svg_text(path))


@pytest.mark.parametrize("layout", FigureSettings.table()["layout"].choices)
def test_every_layout_draws_and_its_command_line_draws_the_same(cli, tmp_path, qapp, layout):
    words = ["sample:paper"] * 2 + ["--set", 2, "method=aqbi", "--voxel", 2, 2, 0, "--pin", 7, 7, 0, "--nc", 14]
    words += ["--region", "-A: b: 2-6,3,0 2-6,7,0", "--view", 6, 5.5, 11, 9, "--no-scale-bar", "--active-field", 2]
    state = state_of(*words, "--layout", layout, "--dpi", 70, "--background", "black")
    state = with_bundle(state) if layout == "profile" else state
    export.export_figure(state, tmp_path / "window.png")
    assert cli(*shlex.split(command_line(state, str(tmp_path / "command.png")))[1:])[0] == 0
    drawn = pixels(tmp_path / "window.png")
    assert np.array_equal(drawn, pixels(tmp_path / "command.png"))
    assert drawn[0, 0].tolist() == [0, 0, 0] and 0.005 < np.mean(drawn.max(axis=-1) > 80) < 0.9


@pytest.mark.parametrize(
    ("switch", "text"),
    [("scale-bar", "mm"), ("orientation-labels", "R"), ("color-bar", "FA"), ("direction-key", "L–R")],
)
def test_each_key_can_be_turned_off(render, switch, text):
    on, off = (svg_text(render("a.svg", "sample:paper", "--dpi", 50, f"--{no}{switch}")) for no in ("", "no-"))
    assert text in " ".join(on).split() and text not in " ".join(off).split()


def test_a_transparent_page(render):
    image = pixels(render("a.png", *REPORT, "--background", "transparent"))
    assert image[0, 0, 3] == 0 and image[..., 3].max() == 255


def test_a_figure_drawn_in_strips_has_no_seams(render, monkeypatch):
    whole = pixels(render("a.png", *REPORT))
    monkeypatch.setattr(export, "_STRIP_PIXELS", 500 * 57)
    assert np.mean(np.abs(whole - pixels(render("b.png", *REPORT))).max(axis=-1) > 24) < 2e-4


def test_metadata_holds_the_settings_but_no_folder(render, tmp_path):
    words = fibre_scan(tmp_path), "--bval", tmp_path / "dwi.bval", "--bvec", tmp_path / "dwi.bvec", "--na", 7
    png, tiff, pdf, svg = (render(f"a.{kind}", *words, "--dpi", 50) for kind in ("png", "tif", "pdf", "svg"))
    with tifffile.TiffFile(tiff) as file:
        texts = [file.pages[0].description, Image.open(png).text["Description"]]
    texts += [PdfReader(pdf).xmp_metadata.dc_description["x-default"], ElementTree.parse(svg).findtext(f"{SVG}desc")]
    for text in texts:
        content = json.loads(text)
        assert (content["odfviewer"], content["analysis"]["na"]) == (__version__, 7)
        assert content["fields"][0]["bvec"] == "dwi.bvec" and tmp_path.name not in text


@pytest.mark.parametrize(
    ("words", "output", "message"),
    [
        (("--width-mm", 600, "--dpi", 2400), "a.png", "the limit is 400 megapixels"),
        ((), "a.jpg", "End it with one of"),
        ((), "missing/a.png", "cannot be written"),
        (("--voxel", 10, 0, 0), "a.png", "outside the image"),
        (("--slice", 4), "a.png", "no axial slice 4"),
        (("--layout", "pins"), "a.pdf", "No voxel is pinned"),
        (("--layout", "report", "--no-voxel"), "a.pdf", "No voxel is selected"),
        (("--layout", "maps", "--metrics", "gfa,oops"), "a.svg", "no measure 'oops'"),
        (("--width-mm", 30, "--font-size", 24), "a.png", "smaller font"),
    ],
)
def test_what_cannot_be_drawn_is_explained_and_leaves_no_file(cli, tmp_path, words, output, message):
    status, _, error = cli("render", "sample:paper", *words, "-o", tmp_path / output)
    assert status == 2 and message in error and list(tmp_path.iterdir()) == []


def test_the_mesh_is_closed_and_points_along_the_fibre(tmp_path):
    export_glyph(state_of(fibre_scan(tmp_path), "--method", "csa", "--voxel", 0, 0, 0), tmp_path / "a.ply")
    header, _, body = (tmp_path / "a.ply").read_bytes().partition(b"end_header\n")
    vertices, faces = map(int, re.findall(rb"element \w+ (\d+)", header))
    points = np.frombuffer(body, "3<f4,3<f4,3u1", vertices)["f0"]
    assert len(body) == 27 * vertices + 13 * faces and faces == 2 * vertices - 4
    assert np.abs(points @ FIBRE).max() == pytest.approx(1, abs=0.03)


def test_the_methods_text_gives_the_parameters_in_use():
    text = methods_text(state_of("sample:small_64D", "--method", "csa", "--lmax", 6, "--na", 20, "--nc", 33))
    assert all(part in text for part in ("constant-solid-angle", "order 6", "2562 points", "Nc = 33", "e0150161"))
    text = methods_text(state_of("sample:paper", "sample:paper", "--method", "aqbi", "--set", 2, "method=csa"))
    assert text.count("reconstructed") == 1 and "Descoteaux et al. 2007" in text and "Aganj et al. 2010" in text


def test_a_row_of_maps_says_which_field_each_is_of(render):
    fields = "sample:paper", "sample:paper", "--method", "aqbi", "--set", 2, "method=csa"
    path = render("maps.svg", *fields, "--layout", "maps", "--metrics", "separability,acc", "--dpi", 50)
    assert {"Separability, AQBI", "ACC, CSA"} <= set(svg_text(path))
