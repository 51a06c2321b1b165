"""The 3D view and the cloud's camera, with real events."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest

from odfviewer.cli.main import make_parser
from odfviewer.cli.scene_flags import read_description
from odfviewer.core.sphere import unit
from odfviewer.render.volume.content import plane_outline
from odfviewer.render.volume.process import DRAWING, NoOpenGL
from odfviewer.scene.model.orbit import VOLUME_ORBIT
from tests.render.volume.brain import CROSSING, world, write_brain
from tests.scene.scenes import sh_of
from tests.ui.gestures import LEFT, MAIN_PANELS, changed, click, drag, hover, panels, screenshot, turn_wheel


@pytest.fixture
def brain(opengl, make_window, settle, tmp_path):
    window = make_window()
    words = [*write_brain(tmp_path), "--voxel", *CROSSING, "--view-set", "arrangement=3d", "--glyphs-3d", "none"]
    window.session.open(read_description(make_parser(None).parse_args(list(map(str, words)))))
    settle()
    return window


def place_of(view, point):
    return QPoint(*np.round(view.picture.view.drawn.projection.place(point)).astype(int).tolist())


def test_a_click_selects_what_is_seen_at_any_scale_and_the_panels_follow(brain, settle, monkeypatch):
    view, before = brain.views.volume, panels(brain)
    for scale, voxel in ((1, (3, 6, 4)), (1.5, (1, 6, 7)), (2, (1, 8, 7))):
        monkeypatch.setattr(view, "devicePixelRatioF", lambda scale=scale: scale)
        view.refresh()
        settle()
        assert view.picture.image.width() == round(scale * view.width())
        click(view, place_of(view, world(voxel)))
        assert brain.session.state.selection == voxel
    settle()
    assert changed(before, panels(brain)) == set(MAIN_PANELS) and brain.session.state.camera_3d is None


def test_the_status_bar_gives_the_layers_values_on_a_plane_in_3d(brain):
    hover(brain.views.volume, place_of(brain.views.volume, world((3, 6, 4))))
    text, integral = brain.status.pointer.text(), sh_of([1, 0, 0])[0]
    assert text.startswith("3, 6, 4") and text.endswith(f"ODF integral (l = 0) {integral:.3f}")


def test_the_3d_view_turns_zooms_pans_and_has_its_planes_dragged(brain, settle):
    view, scene = brain.views.volume, brain.session.scene
    edge = plane_outline(scene.state, scene.state.geometry_of("axial"))[:2].mean(axis=0)
    drag(view, place_of(view, edge), place_of(view, edge + (0, 0, 9)))
    assert (scene.state.cursor_voxel, scene.state.selection, scene.state.camera_3d) == ((6, 4, 7), CROSSING, None)
    assert brain.status.pointer.text() == "Axial slice 7"
    settle()

    point, before = world((1, 8, 7)), screenshot(view)
    place = place_of(view, point)
    turn_wheel(view, place, 3)
    settle()
    assert scene.state.camera_3d.zoom > 1.5 and (place_of(view, point) - place).manhattanLength() <= 2
    drag(view, QPoint(5, 5), QPoint(35, 25), button=Qt.MouseButton.MiddleButton)
    settle()
    assert (place_of(view, point) - place - QPoint(30, 20)).manhattanLength() <= 2
    QTest.keyClick(view, Qt.Key.Key_Home)
    settle()
    assert np.array_equal(screenshot(view), before)

    drag(view, QPoint(5, 5), QPoint(65, 5), QPoint(185, 5))  # a quarter turn: the near side goes to the right
    near = unit(VOLUME_ORBIT.view()[2] * (1, 1, 0))
    assert scene.state.camera_3d.view()[0] == pytest.approx(near, abs=1e-4)
    assert scene.state.selection == CROSSING


def test_the_clouds_camera_and_its_enlarging(brain, settle):
    view, scene, dock = brain.docks.painter.views["cloud"], brain.session.scene, brain.docks.all["cloud"]

    def toward():
        return scene.state.cloud_camera.view(scene.state.view_of("axial"))[2]

    def covered():
        return np.mean(np.ptp(screenshot(view), axis=-1) > 30)

    before, area = covered(), view.width() * view.height()
    turn_wheel(view, QPoint(50, 50), -3)
    settle()
    assert 0 < covered() < 0.6 * before
    QTest.keyClick(view, Qt.Key.Key_3)
    assert toward() == pytest.approx([0, 1, 0], abs=1e-5)
    view.views_menu.actions()[0].trigger()
    assert toward() == pytest.approx(scene.state.analyse_selection().directions[scene.state.admat.reference], abs=1e-5)
    QTest.mouseDClick(dock.titleBarWidget(), LEFT, pos=QPoint(20, 8))
    settle()
    assert view.width() * view.height() > 3 * area
    QTest.mouseDClick(dock.titleBarWidget(), LEFT, pos=QPoint(20, 8))
    settle()
    assert not view.visibleRegion().isEmpty()  # and not behind another tab
    brain.session.open_paths(["sample:paper"])
    settle()
    assert not dock.isFloating() and scene.state.cloud_camera is None


def test_when_opengl_is_lost_the_cloud_is_flat_and_the_3d_view_gives_advice(brain, settle, monkeypatch):
    view, before = brain.views.volume, panels(brain, ["cloud"])
    monkeypatch.setattr(DRAWING, "failure", NoOpenGL())
    click(view, place_of(view, world((3, 6, 4))))
    settle()
    assert changed(before, after := panels(brain, ["cloud"])) and np.mean(np.ptp(after["cloud"], axis=-1) > 60) > 0.005
    text = screenshot(view)[60:]
    assert np.ptp(text, axis=-1).max() < 30 and text.max() > 100
