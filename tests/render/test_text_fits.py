"""In no figure is text cut, laid over other text, or off the page."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyQt6.QtCore import QRectF

from odfviewer.render.paint.canvas import Box
from odfviewer.render.paint.labels import place_labels
from odfviewer.scene.edits import document_edits
from odfviewer.scene.edits.layer_edits import set_layer, set_map, top_scalar
from odfviewer.scene.model.settings import FigureSettings
from tests.render.pages import texts_of
from tests.scene.scenes import state_of, with_bundle

pytestmark = pytest.mark.usefixtures("qapp")
LAYOUTS = list(FigureSettings.table()["layout"].choices)
LONG = "sub-0123_ses-followup_acq-multishell_desc-preproc", "Q-ball after denoising and eddy-current correction", "CSD"
PAGES = [(45, 10), (45, 6), (85, 7), (85, 10), (180, 7), (190, 6)]  # mm and pt


@pytest.fixture(scope="module")
def scenes():
    """One, two and three fields, with few and many pins, each with other settings."""
    marks = "--voxel", 5, 5, 5, "--region", "Left superior longitudinal fasciculus, anterior part: 2-6,3,5 2-6,7,5"
    pins = [word for pin in ((5, 5, 5), (6, 5, 5), (5, 6, 5), (4, 4, 5), (6, 6, 5)) for word in ("--pin", *pin)]
    named = [word for n, label in enumerate(LONG, 1) for word in ("--set", n, f"label={label}")]
    one = state_of("sample:small_64D", *marks, *pins[:4])
    two = state_of(
        *["sample:small_64D"] * 2, *marks, *pins, *named[:6], "--set", 2, "method=aqbi", "--na", 7, "--nc", 13
    )
    three = state_of(*["sample:small_64D"] * 3, *marks, *pins[:8], *named, "--set", 2, "method=csa", "--na", 20)
    two = set_map(document_edits.set_display(two, admat_style="counts", region_measure="md"), "uncertainty")
    three = document_edits.set_display(three, admat_style="filled", tuning_scope="region", glyph_color="separability")
    return [one, set_layer(two, top_scalar(two.layers), difference=True), set_map(three, "fiber_class")]


def faults(state):
    page, texts = texts_of(state)
    sheet = QRectF(0, 0, page.figure.width, page.height)
    yield from (f"cut: {text.words}" for text in texts if "…" in text.words)
    yield from (f"off the page: {text.words}" for text in texts if not sheet.contains(text.place))
    for one, other in itertools.combinations(texts, 2):
        if one.place.intersects(other.place):
            yield f"{one.words} over {other.words}"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_text_fits_every_page(scenes, layout, opengl):
    found, scenes = {}, list(map(with_bundle, scenes)) if layout == "profile" else scenes
    for (count, scene), (width, font) in itertools.product(enumerate(scenes, 1), PAGES):
        if wrong := list(faults(document_edits.set_figure(scene, layout=layout, width_mm=width, font_size=font))):
            found[f"{count} fields, {width} mm, {font} pt"] = wrong[:4]
    assert found == {}


@pytest.fixture(scope="module")
def four_fields():
    methods = [word for n, name in enumerate(("aqbi", "csa", "gqi"), 2) for word in ("--set", n, f"method={name}")]
    marks = "--voxel", 5, 5, 5, "--pin", 6, 5, 5, "--pin", 4, 4, 5, "--region", "Genu: 2-6,3,5 2-6,7,5"
    return state_of(*["sample:small_64D"] * 4, *marks, *methods, "--set", 2, f"label={LONG[1]}")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_text_fits_with_four_fields(four_fields, layout, opengl):
    scene = with_bundle(four_fields) if layout == "profile" else four_fields
    for width, font in ((85, 7), (180, 7)):
        assert list(faults(document_edits.set_figure(scene, layout=layout, width_mm=width, font_size=font))) == []


@pytest.mark.parametrize("layout", ["report", "comparison", "overview"])
def test_text_is_made_smaller_for_a_low_page_and_that_is_said(scenes, layout):
    state = document_edits.set_figure(scenes[1], layout=layout, width_mm=85, height_mm=70)
    page, _ = texts_of(state)
    assert list(faults(state)) == [] and page.size_mm == pytest.approx((85, 70)) and "text was made" in page.note


def test_a_long_name_is_there_in_full(scenes):
    _, texts = texts_of(document_edits.set_figure(scenes[2], layout="comparison", width_mm=45, font_size=10))
    letters = "".join(text.words for text in texts).replace(" ", "")
    assert all(label.replace(" ", "") in letters for label in LONG)


def test_maps_in_a_row_are_level(scenes):
    _, texts = texts_of(
        document_edits.set_figure(scenes[0], layout="maps", width_mm=120, metrics="fa,separability,fiber_class")
    )
    for letter in "AP":
        heights = [text.place.y() for text in texts if text.words == letter]
        assert len(heights) == 3 and np.ptp(heights) < 0.01


@pytest.mark.parametrize("na", [6, 7, 9, 12, 20])
def test_the_labels_of_the_adm_stand_at_its_spokes(scenes, na):
    _, texts = texts_of(
        document_edits.set_figure(document_edits.set_analysis(scenes[0], na=na), layout="adm", width_mm=85)
    )
    spokes = np.array([float(text.words[:-1]) for text in texts if text.words.endswith("°")]) * na / 90
    assert len(spokes) > 3 and np.abs(spokes - spokes.round()).max() < 0.01


@given(st.lists(st.tuples(st.integers(20, 30), st.integers(20, 30)), min_size=1, max_size=14, unique=True))
def test_the_numbers_of_pins_hide_neither_each_other_nor_any_pin(cells):
    marks = {str(number): Box(6 * x, 6 * y, 6, 6) for number, (x, y) in enumerate(cells, 1)}
    places = [QRectF(*box) for box in place_labels(marks, (), Box(0, 0, 300, 300)).values()]
    assert len(places) == len(marks)
    for place in places:
        others = [other for other in places if other is not place] + [QRectF(*box) for box in marks.values()]
        assert not any(place.adjusted(-2, -2, 2, 2).intersects(other) for other in others)


@pytest.mark.parametrize("cells", [[(0, 0), (1, 0)], [(1, 0), (0, 0)], [(0, 1), (0, 0)], [(0, 0), (1, 0), (2, 0)]])
def test_the_number_of_a_pin_is_nearest_to_that_pin(cells):
    marks = {str(number): Box(100 + 6 * x, 100 + 6 * y, 6, 6) for number, (x, y) in enumerate(cells, 1)}
    for label, place in place_labels(marks, (), Box(0, 0, 300, 300)).items():
        assert min(marks, key=lambda one: np.hypot(*np.subtract(marks[one].centre, place.centre))) == label


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_caption_tells_of_every_lettered_part(scenes, layout, opengl):
    scene = with_bundle(scenes[1]) if layout == "profile" else scenes[1]
    page, texts = texts_of(document_edits.set_figure(scene, layout=layout))
    letters = [text.words for text in texts if len(text.words) == 3 and text.words[::2] == "()" and text.words[1] > "9"]
    assert all(f"{letter} " in page.caption for letter in letters) and "{" not in page.caption
    assert ("Tournier et al. 2007" in page.caption) == (layout not in ("signal", "quality"))
    assert ("Na = 7" in page.caption) == (
        layout not in ("slice", "planes", "3d", "maps", "glyph", "cloud", "adm", "peam", "signal", "classes", "quality")
        and layout != "profile"  # of FA
    )


def test_the_caption_names_only_the_methods_on_show_and_the_shells_of_the_test(scenes):
    names = "maps", "comparison", "adm"
    captions = {name: texts_of(document_edits.set_figure(scenes[1], layout=name))[0].caption for name in names}
    assert "Descoteaux" in captions["comparison"] and "Descoteaux" not in captions["adm"]
    assert "noise used the signal at b = 99" in captions["maps"] and "In Q-ball" in captions["comparison"]
