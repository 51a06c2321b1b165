import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QInputDialog, QLineEdit

from odfviewer.core.signal import NoiseLevel
from odfviewer.scene.edits import document_edits, layer_edits, navigation
from odfviewer.scene.results.methods_text import methods_text
from tests.datasets.dwi import brains
from tests.render.pages import texts_of
from tests.ui.gestures import press, take_message
from tests.ui.made_scans import open_scan


@pytest.fixture(scope="module")
def denoised(mrtrix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("denoised")
    raw, table, _, _ = brains.brain([(1200, 32)], 20)
    return brains.dwidenoise(raw, folder)[0], table, folder / "s.nii"


def signal_panel(window):
    state = navigation.select(window.session.state, (18, 18, 3))
    page, texts = texts_of(document_edits.set_figure(state, layout="signal"))
    return " ".join(one.words for one in texts), page.caption


def test_the_notice_takes_a_map_or_a_number_and_all_say_which(
    make_window, settle, tmp_path, denoised, choose_file, qtbot
):
    window = open_scan(make_window, settle, tmp_path, *denoised[:2])
    assert "a bound estimated from the scan" in methods_text(window.session.state)
    assert "A safe bound" in signal_panel(window)[0]
    choose_file(denoised[2])
    press(window.notices, "Noise map…")
    settle()
    assert "doubts" not in window.notices.shown and "From the noise map" in signal_panel(window)[0]
    assert "denoised, and the noise level σ was read from a noise map" in methods_text(window.session.state)
    window.menus.actions["undo"].trigger()
    settle()
    for text in ("much", "51,5"):
        press(window.notices, "Type σ…")
        (dialog,) = (one for one in window.findChildren(QInputDialog) if one.isVisible())
        qtbot.keyClicks(dialog.findChild(QLineEdit), text)
        qtbot.keyClick(dialog, Qt.Key.Key_Return)
        settle()
        assert text != "much" or "not a number" in take_message(window)
    assert "σ = 51.5" in signal_panel(window)[0] and "given as 51.5" in methods_text(window.session.state)

    editor = window.docks.fields.rare_form.editors["noise"]
    assert editor.line.text() == "51.5"
    editor.line.selectAll()
    qtbot.keyClicks(editor.line, "48,5\r")
    settle()
    assert window.session.state.current.field.signal.noise[:2] == ("value", 48.5)
    qtbot.mouseClick(editor.choose, Qt.MouseButton.LeftButton)
    settle()
    assert window.session.state.current.field.signal.noise.source == "map"


def test_an_unknown_sigma_is_asked_for(make_window, settle, tmp_path, denoised, monkeypatch):
    monkeypatch.setattr("odfviewer.datasets.dwi.scan.decide_noise_level", lambda *_: NoiseLevel("unknown", np.nan))
    window = open_scan(make_window, settle, tmp_path, *denoised[:2])
    words, caption = signal_panel(window)
    assert "σ unknown" in words and "nan" not in words and "band" not in words + caption
    window.session.scene.edit(layer_edits.set_map, "separability")
    settle()
    press(window.notices.shown["untested"], "Type σ…")
    assert window.findChild(QInputDialog).isVisible()
