"""The quick checks of what is shipped. packaging/check-install.sh has the slow ones."""

import ast
import configparser
import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import h5py
import pytest

from odfviewer.cli.commands import doctor
from odfviewer.io.formats.arrays.hdf5 import open_hdf5
from odfviewer.io.formats.table import FORMATS
from odfviewer.scene.saving.file import SCENE_SUFFIX

ROOT = Path(__file__).resolve().parents[1]
PACKAGING = ROOT / "packaging"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIRED = PROJECT["dependencies"]
OPTIONAL = [row for extra in ("sfm", "large", "dicom", "bruker") for row in PROJECT["optional-dependencies"][extra]]

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="these scripts are for Linux")


def names(requirements):
    return {re.match(r"[\w-]+", requirement)[0].lower() for requirement in requirements}


def script(name, *words, **environment):
    return subprocess.run(
        ["bash", PACKAGING / name, *words],
        env=os.environ | {key: str(value) for key, value in environment.items()},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


def program(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def desktop_entry(path):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(path, encoding="utf-8")
    return parser["Desktop Entry"]


def imported_modules(but=None):
    modules = set()
    for path in (ROOT / "odfviewer").rglob("*.py"):
        for node in ast.walk(ast.parse(b"" if path.name == but else path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module.split(".")[0])
    return modules - {"odfviewer"}


def test_every_library_that_is_imported_is_declared():
    owners = importlib.metadata.packages_distributions()
    libraries = imported_modules() - sys.stdlib_module_names
    used = {name.lower() for module in libraries for name in owners.get(module, [module])}
    brought_along = {"llvmlite", "distributed", "pyqt6-qt6", "pyqt6_sip"}
    assert used - brought_along <= names(REQUIRED + OPTIONAL)
    assert names(REQUIRED) <= used


def test_no_module_is_imported_that_windows_lacks():
    lacking = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
    assert imported_modules() & lacking == {"resource"} and not imported_modules(but="hdf5_process.py") & lacking


def test_the_one_use_of_such_a_module_is_passed_over_on_windows(monkeypatch):
    from odfviewer.io.formats.arrays import hdf5_process

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setitem(sys.modules, "resource", None)  # which makes its import fail
    assert hdf5_process._allow(1) is None


@on_linux
def test_a_bundled_program_is_its_own_hdf5_reader(tmp_path, monkeypatch):
    start = "import runpy, sys; sys.frozen = True; runpy.run_module('odfviewer', run_name='__main__')"
    bundle = program(tmp_path / "odfviewer", f'cd "{ROOT}" && exec "{sys.executable}" -c "{start}" "$@"')
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["values"] = [1, 2, 3]
    monkeypatch.setattr(sys, "executable", str(bundle))
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    with open_hdf5(tmp_path / "a.h5") as reader:
        assert reader.read(0).tolist() == [1, 2, 3]


def test_every_dependency_has_a_lower_bound_and_is_known_to_doctor():
    assert all(">=" in requirement for requirement in REQUIRED + OPTIONAL)
    assert names(doctor._REQUIRED) == names(REQUIRED) and names(doctor._OPTIONAL) >= names(OPTIONAL)


def test_the_desktop_entry_claims_only_files_that_open():
    types = ElementTree.parse(PACKAGING / "odfviewer-mime.xml").getroot()
    assert desktop_entry(PACKAGING / "odfviewer.desktop")["MimeType"] == "".join(f"{t.get('type')};" for t in types)
    claimed = {glob.get("pattern").lstrip("*") for glob in types.iterfind(".//{*}glob")}
    known = {SCENE_SUFFIX, *(suffix for row in FORMATS for suffix in row.suffixes)}
    assert {SCENE_SUFFIX, ".nii.gz", ".mif"} <= claimed <= known


@on_linux
def test_the_desktop_entry_is_installed_and_removed(tmp_path):
    share, viewer = tmp_path / "share", program(tmp_path / "my programs" / "odfviewer", "")
    assert script("install-desktop.sh", viewer, XDG_DATA_HOME=share).returncode == 0
    installed = share / "applications" / "odfviewer.desktop"
    entry = desktop_entry(installed)
    assert entry["Exec"] == f'"{viewer}" %F'
    assert (share / "icons/hicolor/scalable/apps" / f"{entry['Icon']}.svg").is_file()
    if shutil.which("desktop-file-validate"):
        assert subprocess.run(["desktop-file-validate", installed], capture_output=True).stdout == b""
    if shutil.which("update-mime-database"):
        assert "application/x-nifti-gz:*.nii.gz" in (share / "mime/globs2").read_text()
    assert script("install-desktop.sh", "--remove", XDG_DATA_HOME=share).returncode == 0
    assert not list(share.rglob("*odfviewer*"))


@on_linux
def test_no_desktop_entry_is_made_for_a_missing_program(tmp_path):
    result = script("install-desktop.sh", tmp_path / "nothing", XDG_DATA_HOME=tmp_path)
    assert result.returncode == 2 and "no program" in result.stderr and not list(tmp_path.iterdir())


@on_linux
def test_a_user_without_root_rights_is_given_the_command(tmp_path):
    rows = (ROOT / "resources/system-libraries.txt").read_text().splitlines()[1:]
    present = " ".join(row.split()[0] for row in rows if "xcb-cursor" not in row)
    stand_ins = {"id": "echo 1000", "sudo": "exit 1", "apt-get": "exit 100", "ldconfig": f"echo '{present} '"}
    for name, body in stand_ins.items():
        program(tmp_path / "bin" / name, body)
    path = f"{tmp_path / 'bin'}:{os.environ['PATH']}"
    result = script("run.sh", PATH=path, PYTHON=sys.executable, ODFVIEWER_VENV=tmp_path / "venv")
    assert result.returncode == 1 and not (tmp_path / "venv").exists()
    assert re.search(r"^ +sudo apt-get update && sudo apt-get install -y libxcb-cursor0\b", result.stderr, re.M)
