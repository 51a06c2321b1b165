import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
def cli(capsys):
    """Run the command line in this process, and return (status, stdout, stderr)."""
    from odfviewer.cli.main import main

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
