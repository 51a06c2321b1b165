import atexit
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from odfviewer.cli.main import ONE_BLAS_THREAD, main
from odfviewer.io.qt_system import window_system

os.environ.update(ONE_BLAS_THREAD)
if not window_system():  # plain pytest with no display; packaging/test.sh starts one
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
elif "PYTEST_XDIST_WORKER" in os.environ and os.environ.get("QT_QPA_PLATFORM", "xcb") == "xcb" and shutil.which("Xvfb"):
    # Workers on one display would take each other's focus and pointer.
    options = "-displayfd 1 -screen 0 2800x1700x24 -nolisten tcp -noreset"
    server = subprocess.Popen(["Xvfb", *options.split()], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    os.environ["DISPLAY"] = f":{server.stdout.readline().strip()}"
    atexit.register(server.terminate)

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real scans, which may not be committed."""
    folder = os.environ.get("ODFVIEWER_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set ODFVIEWER_TEST_DATA to the folder of real scans")
    return Path(folder)


@pytest.fixture(scope="session")
def mrtrix():
    if not shutil.which("mrconvert"):
        pytest.skip("install MRtrix3 to compare against it")


@pytest.fixture
def cli(capsys, request):
    """Run the command line in this process, and return (status, stdout, stderr)."""

    def run(*words):
        if words[:1] == ("render",):
            request.getfixturevalue("qapp")  # or it would make an application that can hold no widget
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def opengl():
    """CI installs software OpenGL, so there its absence is a failure."""
    from odfviewer.render.volume.process import DRAWING

    if not DRAWING.has_opengl():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(DRAWING.failure))


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Writes a plug-in's file from the lines after its imports. The tables are as before when the test has ended."""
    from odfviewer.workflows.plugins import PLUGINS, forget_plugins

    def write(text, name="mine.py"):
        (tmp_path / name).write_text(f"import numpy as np\nimport odfviewer\n{text}\n", encoding="utf-8")
        return tmp_path / name

    before = list(PLUGINS.values())
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield write
    forget_plugins(before)
