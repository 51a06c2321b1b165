import threading
from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QAction

from odfviewer.scene.edits import document_edits
from odfviewer.ui.dialogs import evaluation
from odfviewer.ui.widgets import messages

LEFT = Qt.MouseButton.LeftButton


def start(window):
    next(action for action in window.findChildren(QAction) if "scheme resolve" in action.text()).trigger()
    return window.findChild(evaluation.EvaluationDialog)


def test_the_curves_are_the_scans_and_a_point_opens_its_trials(
    window, qtbot, settle, monkeypatch, tmp_path, choose_file
):
    evaluate, session = evaluation.evaluate, window.session
    monkeypatch.setattr(evaluation, "_cache_folder", lambda: tmp_path)
    monkeypatch.setattr(evaluation, "evaluate", lambda recipe, _: evaluate(replace(recipe, angles=(30, 90), trials=9)))
    dialog, scan = start(window), session.state.current
    settle()
    recipe = dialog.curves.evaluation.recipe
    assert not dialog.isModal() and recipe.gradients is scan.field.signal.gradients
    assert recipe.simulation.snr_unit == "ratio" and recipe.snrs[0] == pytest.approx(50, rel=0.2)  # the demo's S0/σ
    assert "resolves 90°" in dialog.summary.text()

    dialog.curves.repaint()
    places = ((x, y) for x in range(dialog.curves.width(), 0, -9) for y in range(0, dialog.curves.height(), 9))
    place = next(place for place in places if dialog.curves.probe(*place))
    row = dialog.curves.probe(*place).row
    session.scene.edit(document_edits.toggle_pin, session.state.selection)
    for answer in (messages.Buttons.Cancel, messages.Buttons.Discard):
        assert session.state.current.spec == scan.spec and session.state.pins and dialog.curves.marked is None
        monkeypatch.setattr(messages, "ask_to_save", lambda _, answer=answer: answer)
        qtbot.mouseClick(dialog.curves, LEFT, pos=QPoint(*place))
        settle()
    state, trials = session.state, recipe.trials_at(90, recipe.snrs[0])
    assert dialog.curves.marked == row and state.current.dataset.used.method == row.method and len(state.fields) == 3
    assert state.current.field.mask[state.selection]
    (truth,) = (state.content_of(layer) for layer in state.layers if layer.kind == "sticks")
    assert len(truth.vectors) == 2 * 9
    np.testing.assert_array_equal(state.current.dataset.source.values, trials.signals)

    choose_file(tmp_path / "saved")
    qtbot.mouseClick(dialog.save, LEFT)
    settle()
    assert {"results.csv", "evaluation.png"} < {path.name for path in (tmp_path / "saved").iterdir()}


def test_cancel_stops_the_work(window, qtbot, settle, monkeypatch):
    started = threading.Event()

    def endless(_recipe, progress):
        started.set()
        while not threading.Event().wait(0.01):
            progress(0.5)

    monkeypatch.setattr(evaluation, "evaluate", endless)
    dialog = start(window)
    qtbot.waitUntil(started.is_set, timeout=60_000)
    qtbot.mouseClick(dialog.dismiss, LEFT)
    settle()
    assert not window.session.jobs.is_busy()
