"""A drawing process that stops answering."""

import signal
import sys

import pytest

from odfviewer.render.figure.export import export_figure
from odfviewer.render.volume import process
from odfviewer.render.volume.process import DRAWING
from tests.render.volume.test_drawing import RED, paint, pane
from tests.scene.scenes import state_of

pytestmark = [pytest.mark.usefixtures("qapp", "opengl"), pytest.mark.skipif(sys.platform == "win32", reason="SIGSTOP")]


def test_a_child_that_hangs_is_replaced(monkeypatch):
    before = paint(shapes := {"pane": pane(0, RED)})[0]
    monkeypatch.setattr(process, "_PATIENCE", 0.2)
    (hung := DRAWING._child).send_signal(signal.SIGSTOP)
    assert before.any() and (paint(shapes)[0] == before).all() and hung.poll() is not None


def test_a_figure_does_without_3d_if_every_child_hangs(monkeypatch, tmp_path):
    def start_hung(window_class, start=process._start):
        (child := start(window_class)).send_signal(signal.SIGSTOP)
        return child

    DRAWING.stop()
    for name, value in {"_start": start_hung, "_LONG_PATIENCE": 0.2, "_PATIENCE_A_MEGABYTE": 0}.items():
        monkeypatch.setattr(process, name, value)
    monkeypatch.setattr(DRAWING, "failure", None)
    monkeypatch.setattr(DRAWING, "_crashes", 0)
    page = export_figure(state_of("sample:paper", "--layout", "planes", "--dpi", 50), tmp_path / "a.png")
    assert "does not answer" in str(DRAWING.failure) and "3D" not in page.caption and (tmp_path / "a.png").exists()
