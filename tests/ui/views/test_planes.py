import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QWidget

from odfviewer.render.paint.colors import rgb
from odfviewer.ui.views import slice_widget
from odfviewer.ui.views.volume_widget import VolumeWidget
from tests.scene.scenes import save_stored_as, sh_of
from tests.ui.gestures import CONTROL, LEFT, click, pick, screenshot, take_message, turn_wheel

Key = Qt.Key


@pytest.fixture
def cube(make_window, settle, tmp_path, qtbot, monkeypatch):
    """Three planes of 16 x 20 x 12 voxels of 2 mm, stored with i running left and k down."""
    monkeypatch.setattr(VolumeWidget, "refresh", lambda self: None)  # it has tests of its own
    window = make_window()
    window.session.open_paths(
        [str(save_stored_as(tmp_path / "a.nii", np.tile(sh_of([0, 0, 1]), (16, 20, 12, 1)), "LAI"))]
    )
    settle()
    qtbot.waitUntil(window.isActiveWindow)
    press_key(Key.Key_Space)
    settle()
    return window


def press_key(key):
    QTest.keyClick(QApplication.focusWidget(), key)


def place_in(view, voxel):
    geometry = view.geometry_now
    x, y = view.layout_shown.viewports[0].place(geometry.to_plane(geometry.cells(voxel)))
    return QPoint(round(x), round(y))


def middle(box):
    return QPoint(*map(round, box.centre))


def shown(window):
    return [name for name, view in (window.views.slices | {"3d": window.views.volume}).items() if view.isVisible()]


def crosshair(view):
    """The column and the row that are most yellow."""
    pixels = screenshot(view)
    is_yellow = np.minimum(pixels[..., 0], pixels[..., 1]) - pixels[..., 2] > 40
    return is_yellow.sum(axis=0).argmax(), is_yellow.sum(axis=1).argmax()


def test_a_click_in_one_plane_moves_the_others_and_the_crosshair(cube, settle):
    slices, voxel = cube.views.slices, (3, cube.views.slices["coronal"].geometry_now.index, 9)
    assert shown(cube) == ["axial", "coronal", "sagittal", "3d"]
    assert len({round(view.layout_shown.viewports[0].scale, 1) for view in slices.values()}) == 1
    click(slices["coronal"], place_in(slices["coronal"], voxel))
    settle()
    assert (cube.session.state.selection, cube.session.state.plane) == (voxel, "coronal")
    assert [view.picture.geometry.index for view in slices.values()] == list(voxel[::-1])
    for view in slices.values():
        assert crosshair(view) == pytest.approx((place_in(view, voxel).x(), place_in(view, voxel).y()), abs=1.5)


def test_a_slice_step_redraws_only_the_crosshair_of_the_other_planes(cube, settle, monkeypatch):
    drawn, make, draw = set(), slice_widget.make_picture, slice_widget.draw_picture
    monkeypatch.setattr(slice_widget, "make_picture", lambda *a: drawn.add(a[1].plane) or make(*a))
    monkeypatch.setattr(slice_widget, "draw_picture", lambda *a: drawn.add(a[3].geometry.plane) or draw(*a))
    coronal, painted = cube.views.slices["coronal"], []
    coronal.painted.connect(lambda: painted.append(True))
    turn_wheel(cube.views.slices["axial"], QPoint(50, 50), 3)
    settle()
    assert painted
    assert crosshair(coronal)[1] == pytest.approx(place_in(coronal, cube.session.state.cursor_voxel).y(), abs=1.5)
    assert drawn == {"axial"}


def test_a_double_click_and_keys_go_between_the_arrangements(cube, settle):
    QTest.mouseDClick(cube.windowHandle(), LEFT, pos=cube.views.slices["sagittal"].mapTo(cube, QPoint(100, 150)))
    assert shown(cube) == ["sagittal"] and cube.menus.actions["view-slice"].isChecked()
    for key, wanted in {Key.Key_4: ["sagittal", "3d"], Key.Key_3: ["3d"]}.items():
        QTest.keyClick(QApplication.focusWidget(), key, CONTROL)
        assert shown(cube) == wanted
    press_key(Key.Key_Space)
    assert len(shown(cube)) == 4
    press_key(Key.Key_C)
    settle()
    assert shown(cube) == ["coronal"] and cube.views.front.hasFocus() and cube.views.front.size() == cube.views.size()


def test_a_typed_position_and_the_way_back_to_it(cube, settle, monkeypatch):
    from odfviewer.render.slice import guides

    said, draw = [], guides.draw_way_back
    monkeypatch.setattr(guides, "draw_way_back", lambda *a: said.append(a[2]) or draw(*a))
    place, axial = cube.toolbar.place, cube.views.slices["axial"]
    for typed in ("4.2, 9.5, 6", "4 10 600"):
        place.ask_position()
        QTest.keyClicks(place.position, typed)
        QTest.keyClick(place.position, Key.Key_Return)
    assert "outside the image" in take_message(cube)
    assert (place.voxel.text(), place.position.text()) == ("13, 5, 8", "4.0, 10.0, 6.0")
    turn_wheel(axial, QPoint(50, 50), 2)  # k runs down
    settle()
    assert said[-1] == "2 slices above" and cube.views.slices["coronal"].guides.way_back is None
    click(axial, middle(axial.guides.way_back))
    settle()
    assert cube.session.state.cursor_voxel == cube.session.state.selection == (13, 5, 8) and not axial.guides.way_back


def test_zoomed_planes_follow_the_cursor_and_their_overview_pans(cube, settle):
    axial, coronal = cube.views.slices["axial"], cube.views.slices["coronal"]
    assert coronal.guides.overview is None
    turn_wheel(coronal, coronal.rect().center(), 7, CONTROL)
    click(axial, place_in(axial, (0, 4, axial.geometry_now.index)))
    settle()
    assert coronal.rect().contains(place_in(coronal, cube.session.state.selection))
    overview = coronal.guides.overview
    click(coronal, QPoint(*np.round(overview.place(np.array([6.0, 16.0]))).astype(int).tolist()))
    settle()
    assert cube.session.state.camera_of("coronal")[:2] == pytest.approx((6, 16), abs=0.5)
    left, top, width, height = map(int, overview.box)
    frame = np.abs(screenshot(coronal)[top : top + height, left : left + width] - rgb(slice_widget.THEME.highlight))
    rows, columns = np.nonzero(frame.max(axis=-1) < 100)
    assert overview.point_at(left + columns.mean(), top + rows.mean()) == pytest.approx((6, 16), abs=2)


def test_three_fields_fill_every_quarter_and_three_planes_show_the_active_one(window, settle, monkeypatch):
    monkeypatch.setattr(VolumeWidget, "refresh", lambda self: None)
    window.menus.actions["compare"].trigger()
    settle()
    view = window.views.front
    left, top, width, height = map(int, view.layout_shown.spare)
    assert (screenshot(view)[top : top + height, left : left + width].max(axis=-1) > 60).mean() > 0.03
    window.menus.actions["view-planes"].trigger()
    for active in (0, 2):
        window.session.scene.update(active=active)
        settle()
        assert [list(view.layout_shown.indices) for view in window.views.slices.values()] == [[active]] * 3


def test_the_keys_go_back_to_the_view(window, settle, qtbot):
    qtbot.waitUntil(window.isActiveWindow)
    maps, na = window.toolbar.findChild(QWidget, "map").box, window.findChild(QWidget, "na")

    def choose():
        click(maps, QPoint(9, 9))
        pick(maps, "FA")

    def enter():
        na.spin.setFocus()
        na.spin.selectAll()
        QTest.keyClicks(na.spin, "12\r")

    for use in (choose, enter, lambda: click(window.toolbar.slice.slider, QPoint(3, 9))):
        use()
        settle()
        before = window.session.state
        press_key(Key.Key_Up)
        after = window.session.state
        assert after.selection[1] == before.selection[1] + 1 and not after.differs(before, "layers", "analysis")
    na.spin.setFocus(Qt.FocusReason.TabFocusReason)  # a control that is worked from the keyboard keeps the keys
    for _ in range(2):
        press_key(Key.Key_Up)
        settle()
    assert window.session.state.analysis.na == 14


def test_the_slider_hides_glyphs(window, settle):
    window.docks.all["glyphs"].reveal()
    settle()
    editor = window.findChild(QWidget, "glyph_threshold")
    lit = []
    for key in (Key.Key_Home, Key.Key_End, Key.Key_Home):
        QTest.keyClick(editor.slider, key)
        settle()
        lit.append(np.count_nonzero(window.views.front.picture.glyphs[0].raster.pixels))
    assert lit[0] == lit[2] > 0 == lit[1] and window.session.state.display.glyph_threshold is None


def test_the_export_starts_from_the_planes_in_view(cube, settle):
    cube.menus.actions["export"].trigger()
    assert cube.session.state.figure.layout == "planes"
    cube.commands.export_dialog.close()
