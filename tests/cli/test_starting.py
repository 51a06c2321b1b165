"""Starting on a machine that lacks something, each in a process of its own."""

import os
import subprocess
import sys

import pytest

from odfviewer import __version__
from odfviewer.io import qt_system

NO_DISPLAY = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and name != "QT_QPA_PLATFORM"}
linux_only = pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have a display")

RESPONSE_NOTE = "The response is estimated from the 10 voxels that are most like a single fibre."


def python(*words, **environment):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, env=NO_DISPLAY | environment, capture_output=True, text=True, errors="replace")


def test_the_library_loads_no_window_toolkit():
    code = "import odfviewer as o, sys; o.load('sample:paper'); o.measure; print(*sys.modules)"
    modules = python("-c", code).stdout.split()
    assert not {"PyQt6", "vtk", "matplotlib"} & set(modules) and "odfviewer.datasets.opening" in modules


@linux_only
@pytest.mark.parametrize(("environment", "words"), [({}, "no display"), ({"DISPLAY": "nonsense"}, "does not answer")])
def test_no_display_gives_advice(environment, words):
    result = python("-m", "odfviewer", **environment)
    assert result.returncode == 2 and words in result.stderr and "odfviewer render" in result.stderr


def test_render_needs_no_display_and_no_opengl(tmp_path):
    no_opengl = {"LIBGL_DRIVERS_PATH": str(tmp_path), "__EGL_VENDOR_LIBRARY_DIRS": str(tmp_path)}
    result = python("-m", "odfviewer", "render", "sample:paper", "--dpi", 50, "-o", tmp_path / "a.png", **no_opengl)
    assert result.returncode == 0 and result.stderr.splitlines() == [RESPONSE_NOTE]
    assert (tmp_path / "a.png").read_bytes()[1:4] == b"PNG"


def test_doctor_reports_even_without_a_display():
    result = python("-m", "odfviewer", "doctor")
    assert result.returncode == 0
    assert all(words in result.stdout for words in (__version__, "numpy", "OpenGL renderer", "System libraries"))


def test_help_survives_a_terminal_without_greek():
    result = python("-m", "odfviewer", "simulate", "--help", PYTHONIOENCODING="ascii")
    assert result.returncode == 0 and "--snr-unit" in result.stdout


@linux_only
def test_a_missing_library_is_named_with_its_package(cli, monkeypatch, tmp_path):
    (tmp_path / "list").write_text("#\nlibnot-there.so.0 libnot-there0 always\n")
    monkeypatch.setattr(qt_system, "resource", lambda name: tmp_path / "list")
    status, _, error = cli("render", "sample:paper", "-o", tmp_path / "a.png")
    assert status == 2 and "apt-get install libnot-there0" in error


def test_a_mistyped_command_or_file_opens_no_window(cli):
    status, _, error = cli("rendr")
    assert status == 2 and "rendr" in error and "--help" in error
