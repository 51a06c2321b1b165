"""The peers' own environments, which are made on the first run.

ODFVIEWER_FURY_PYTHON and ODFVIEWER_FSLEYES_PYTHON name the interpreters of ones that are there already.
ODFVIEWER_BENCHMARK_RELEASE names another commit of odfviewer to time beside this tree.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

from platformdirs import user_cache_path

from benchmarks.subjects import ROOT

RELEASE = os.environ.get("ODFVIEWER_BENCHMARK_RELEASE", "0cada88")
_SYSTEM_PYTHON = "/usr/bin/python3"  # wxPython has no Linux wheel, so FSLeyes takes the system's
_FSLEYES_NEEDS = "jinja2 pillow pyopengl fslpy matplotlib nibabel trx-python scipy six numpy<2 pyparsing>=3.1"


def _environment(name: str, venv: list[str], *installs: str) -> Path:
    folder = user_cache_path("odfviewer") / name
    if not (folder / "ready").exists():
        subprocess.run([*venv, folder], check=True)
        for words in installs:
            subprocess.run([folder / "bin/pip", "install", "-q", *words.split()], check=True)
        (folder / "ready").touch()
    return folder / "bin/python"


def fury_python() -> Path:
    if given := os.environ.get("ODFVIEWER_FURY_PYTHON"):
        return Path(given)
    return _environment("fury-0.12", [sys.executable, "-m", "venv"], "fury==0.12.0 dipy pyvistaqt PyQt6")


def fsleyes_python() -> Path:
    if given := os.environ.get("ODFVIEWER_FSLEYES_PYTHON"):
        return Path(given)
    if subprocess.run([_SYSTEM_PYTHON, "-c", "import wx"], capture_output=True).returncode:
        sys.exit("FSLeyes needs Debian packages: python3-venv python3-wxgtk4.0 libglut3.12 libglu1-mesa libosmesa6")
    venv = [_SYSTEM_PYTHON, "-m", "venv", "--system-site-packages"]
    return _environment("fsleyes-1.20", venv, "--no-deps fsleyes==1.20.2 fsleyes-props fsleyes-widgets", _FSLEYES_NEEDS)


def released_tree(workdir: Path) -> Path:
    """The source of the release to compare with, from git."""
    tree = workdir / RELEASE
    if not tree.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            sys.exit(f"This benchmark needs a clone that has the commit {RELEASE}.")
        tree.mkdir()
        subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "odfviewer"], check=True)
    return tree
