"""`view` and `figure` in a script and in a Jupyter kernel, each a process of its own."""

import base64
import os
import subprocess
import sys
from pathlib import Path

import pytest

import odfviewer
from tests.test_docs import ROOT, examples

SCRIPT = """
import os, signal, sys, odfviewer
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication, QMainWindow

field, hook, seen = odfviewer.from_array([1, 0, 0, -0.5, 0, 0], content="sh"), sys.excepthook, []
odfviewer.figure(field).save("first.png")

def look():
    for window in QApplication.topLevelWidgets():
        if isinstance(window, QMainWindow) and (window.session.state.fields or window.session.was_refused):
            seen.append(window.windowTitle())
            signal.raise_signal(signal.SIGINT) if len(seen) == 2 else window.close()
            timer.stop()

timer = QTimer(interval=20, timeout=look)
open("empty.nii", "w").close()
for input in (field, "sample:paper", "empty.nii"):
    timer.start()
    try:
        print(odfviewer.view(input))
    except (KeyboardInterrupt, odfviewer.InputError) as error:
        print(type(error).__name__)
    assert sys.excepthook is hook and not [w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow)]
print(seen[0].split()[0], len(seen))
"""


@pytest.fixture
def environment(tmp_path):
    home = {"XDG_CONFIG_HOME": str(tmp_path), "IPYTHONDIR": str(tmp_path), "JUPYTER_RUNTIME_DIR": str(tmp_path)}
    return {**os.environ, **home, "PYTHONPATH": str(Path(odfviewer.__file__).parents[1])}


def run(code, folder, environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_in_a_script_view_blocks_and_can_be_called_again(tmp_path, environment):
    assert run(SCRIPT, tmp_path, environment).split() == ["None", "KeyboardInterrupt", "InputError", "array", "3"]


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have a display")
def test_without_a_display_there_is_a_figure_but_no_window(tmp_path, environment):
    code = (
        "import odfviewer; odfviewer.figure('sample:paper', dpi=72).save('a.png')\n"
        "try: odfviewer.view()\n"
        "except odfviewer.InputError as error: print(error)"
    )
    bare = {k: v for k, v in environment.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    assert "no display" in run(code, tmp_path, bare) and (tmp_path / "a.png").exists()


# ipykernel's Qt loop can sleep through a cell that follows the last one at once, so it is made to look again.
WAKE_THE_KERNEL = """
from PyQt6.QtCore import QTimer
alarm = QTimer(interval=200, timeout=get_ipython().kernel.app.qt_event_loop.quit)
alarm.start()
"""


@pytest.fixture
def run_cell(tmp_path, environment):
    """Runs code in a real kernel, and returns what a notebook would show of its value."""
    manager = pytest.importorskip("jupyter_client").KernelManager(connection_file=str(tmp_path / "kernel.json"))
    manager.kernel_spec.argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager.start_kernel(cwd=str(tmp_path), env=environment)
    client = manager.blocking_client()
    client.start_channels()

    def execute(code):
        messages = []
        reply = client.execute_interactive(code, timeout=300, output_hook=messages.append)["content"]
        assert reply["status"] == "ok", "\n".join(reply["traceback"])
        return next((one["content"]["data"] for one in messages if one["msg_type"] == "execute_result"), {})

    try:
        client.wait_for_ready(timeout=120)
        yield execute
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_the_manuals_notebook_in_a_real_kernel(run_cell, tmp_path):
    shown = [run_cell(code) for _, code in examples(ROOT / "docs/python.md")]
    (picture,) = [base64.b64decode(value["image/png"]) for value in shown if "image/png" in value]
    assert picture.startswith(b"\x89PNG") and (tmp_path / "voxel.pdf").exists()
    assert (tmp_path / "regions.csv").read_text().splitlines()[1].startswith("first half,500,")

    run_cell(f"%gui qt\n{WAKE_THE_KERNEL}")
    run_cell("odfviewer.view(field, voxel=(5, 4, 5)); odfviewer.view(scan); from PyQt6.QtWidgets import *")
    run_cell("windows = [w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow)]")
    opened = "import time; time.sleep(0.05); [bool(w.isVisible() and w.session.state.fields) for w in windows]"
    assert any(run_cell(opened)["text/plain"] == "[True, True]" for _ in range(1200))  # between cells, they work
