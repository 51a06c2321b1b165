"""The table of regions in the window: its numbers, its ticks, its exports and the colours that it gives the slice."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QApplication, QMenu

from odfviewer.render.figure.export import Page
from odfviewer.render.slice.layers.region_fill import fill_picture
from odfviewer.scene.edits import document_edits, region_edits
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.voxel_set import VoxelSet
from odfviewer.scene.results.regions.region_table import SHARES
from odfviewer.scene.saving.description import build_state
from odfviewer.scene.saving.file import read_scene, save_scene
from odfviewer.ui.panels.picture import PictureView
from tests.datasets.dwi import brains
from tests.render.pages import pixels_of, texts_of
from tests.scene.scenes import state_of
from tests.ui.gestures import click, press

BLOCK = np.argwhere(np.ones((6, 6, 1)))
REGIONS = [
    replace(Region.of("Middle", BLOCK + np.array([15, 15, 3])), color="#ff8000"),
    replace(Region.of("Aside", BLOCK + np.array([8, 14, 3])), color="#00ff80"),
]


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    signals, table, _, _ = brains.brain([(2000, 60)], 20, angle=np.radians(75))
    np.savetxt(folder / "dwi.b", table)
    return brains.save(folder / "dwi.nii", signals)


@pytest.fixture(scope="module")
def state(scan):
    methods = "--set", 1, "method=aqbi", "--set", 2, "method=csa"
    return document_edits.add_regions(
        state_of(scan, scan, *methods, "--voxel", 18, 18, 3, "--layout", "slice"), REGIONS
    )


@pytest.fixture
def window(make_window, settle, state):
    window = make_window()
    window.session.scene.edit(lambda _: state)
    window.docks.layout.reveal("histogram")
    settle()
    return window


def values_of(state, region, name, field=1):
    values = VoxelSet(state.fields[field].field, region.voxels).batch(state.analysis).defined_values(name)
    return values[np.isfinite(values)]


def pasted(window):
    press(window.docks.regions, "Copy")
    return list(csv.DictReader(QApplication.clipboard().text().splitlines(), delimiter="\t"))


def trigger(menu, text):
    menu.aboutToShow.emit()
    menus = (menu, *menu.findChildren(QMenu))
    next(action for one in menus for action in one.actions() if action.text() == text).trigger()


def test_the_columns_follow_na_and_the_menu(window, settle):
    panel, seen = window.docks.regions, set()
    for na in (9, 20):
        window.session.scene.edit(document_edits.set_analysis, na=na)
        settle()
        values = values_of(window.session.state, REGIONS[0], "uncertainty")
        seen.add(cell := pasted(window)[0]["CSA: Uncertainty (rad), mean ± SD"])
        assert cell == f"{values.mean():.2f} ± {values.std(ddof=1):.2f}"
    assert len(seen) == 2
    trigger(panel.columns, "GFA")
    trigger(panel.menu, "Median and quartiles")
    settle()
    median = np.median(values_of(window.session.state, REGIONS[1], "gfa"))
    assert float(pasted(window)[1]["CSA: GFA, median (quartiles)"].split()[0]) == pytest.approx(median, abs=0.005)


def test_a_tick_hides_a_region_and_a_click_shows_it(window, settle):
    table = window.docks.regions.table
    cell = table.rows.index(1, 0)
    assert cell.data(Qt.ItemDataRole.DecorationRole).name() == "#00ff80"
    box = table.visualRect(cell)
    for place, is_shown in ((QPoint(box.left() + 9, box.center().y()), False), (box.center(), True)):
        click(table.viewport(), place)
        settle()
        assert [region.visible for region in window.session.state.regions] == [True, is_shown]


def test_the_exports_hold_the_listed_rows_and_columns(window, settle, choose_file, tmp_path):
    panel = window.docks.regions
    window.session.scene.edit(document_edits.set_display, region_columns="gfa")
    panel.filter.setText("side")
    for action, name in (("Export CSV…", "table.csv"), ("Export as a figure…", "table.svg")):
        choose_file(tmp_path / name)
        trigger(panel.menu, action)
        settle()
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()))
    assert {(row["region"], row["measure"]) for row in rows} == {("Aside", name) for name in ("gfa", *SHARES)}
    figure = (tmp_path / "table.svg").read_text(encoding="utf-8")
    assert [f">{word}" in figure for word in ("Aside", "GFA", "Middle", "Separability")] == [True, True, False, False]


def test_the_docks_picture_is_of_what_it_shows(window, settle, choose_file, tmp_path, monkeypatch):
    drawn, page_of = [], Page.of
    monkeypatch.setattr(Page, "of", lambda state, *more: drawn.append(state) or page_of(state, *more))
    window.docks.regions.filter.setText("side")
    choose_file(tmp_path / "dock.png")
    for layout, names in (("regions", ["Aside"]), ("histogram", ["Middle", "Aside"])):
        for action in ("Save as PNG…", "Copy as picture"):
            trigger(window.docks.all["histogram"].menu, action)
            settle()
            state = drawn.pop()
            assert (state.figure.layout, [region.name for region in state.regions]) == (layout, names)
        press(window.docks.regions, "Histogram")


def test_a_click_on_a_bar_of_the_methods_marks_voxels(window, settle):
    press(window.docks.regions, "Methods")
    settle()
    view = window.docks.all["methods"].findChild(PictureView)
    places = (QPoint(x, y) for x in range(0, view.width(), 5) for y in range(0, view.height(), 5))
    place, hit = next((place, hit) for place in places if (hit := view.hit(place.toPointF())) and hit.changes)
    click(view, place)
    assert window.session.state.marked_voxels == hit.changes["marked_voxels"]


def test_regions_are_filled_with_the_colour_of_their_mean(state, qapp):
    state = document_edits.set_display(state, region_fill=True, region_measure="gfa", glyphs="none")
    geometry = state.geometry_of(state.plane)
    means = np.array([[values_of(state, one, "gfa", field).mean() for one in REGIONS] for field in (0, 1)])
    pixels = pixels_of(state)
    for mean in means[0]:
        color = 255 * np.array(colormaps["viridis"](mean / means.max())[:3])
        assert (np.abs(pixels - color).max(axis=-1) < 3).sum() > 2000
    assert "GFA, region's mean" in Page.of(state).caption
    hidden = region_edits.set_regions_visible(state, [0], False)
    assert np.count_nonzero(fill_picture(hidden, 0, geometry).pixels) == len(REGIONS[1])


def test_the_figure_has_whole_names_and_says_what_it_leaves_out(state, qapp):
    regions = tuple(replace(REGIONS[0], name=f"Left-Cerebellum-White-Matter-{n}") for n in range(300))
    texts = [
        one.words for one in texts_of(document_edits.set_figure(state.replace(regions=regions), layout="regions"))[1]
    ]
    values = values_of(state, REGIONS[0], "length_ratio")
    assert texts[texts.index(regions[0].name) + 3] == f"{values.mean():.2f} ± {values.std(ddof=1):.2f}"
    count = len({text for text in texts if text.startswith("Left")})
    assert 5 < count < 100 and f"The first {count} of 300 regions." in texts


def test_a_scene_file_keeps_the_colours_the_ticks_and_the_columns(state, tmp_path):
    state = region_edits.set_regions_visible(state, [1], False)
    state = document_edits.set_display(state, region_columns="gfa,uncertainty", region_fill=True)
    save_scene(state, tmp_path / "a.odfscene")
    again = build_state(read_scene(tmp_path / "a.odfscene"))
    assert [(one.color, one.visible) for one in again.regions] == [("#ff8000", True), ("#00ff80", False)]
    assert again.display == state.display


def test_a_sort_keeps_the_chosen_row(window):
    table = window.docks.regions.table
    for order, names in (("AscendingOrder", ["Aside", "Middle"]), ("DescendingOrder", ["Middle", "Aside"])):
        table.sortByColumn(0, Qt.SortOrder[order])
        assert [table.rows.index(row, 0).data() for row in (0, 1)] == names and table.selected == [0]
