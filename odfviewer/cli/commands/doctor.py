"""`odfviewer doctor`: what this machine has and lacks. It imports nothing that it is to check."""

from __future__ import annotations

import argparse
import importlib.metadata
import os
import platform

from odfviewer.core.errors import InputError
from odfviewer.core.version import __version__
from odfviewer.io.qt_system import check_display, install_advice, missing_packages, require_qt, window_system

_REQUIRED = (
    *("numpy", "scipy", "numba", "llvmlite", "nibabel", "dipy", "PyQt6", "vtk", "pyvista", "matplotlib"),
    *("h5py", "pynrrd", "tifffile", "isal", "psygnal", "platformdirs", "threadpoolctl", "tqdm"),
)
_OPTIONAL = {"scikit-learn": "sfm", "dask": "large", "distributed": "large", "zarr": "large"}
_OPTIONAL |= {"dcm2niix": "dicom", "brukerapi": "bruker"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The exit status is 1 if something that the subcommands need is missing. A display and OpenGL are optional."
    )


def run(_arguments: argparse.Namespace) -> int:
    problems = []
    _line("odfviewer", __version__)
    _line("Python", f"{platform.python_version()} on {platform.platform()}, {os.cpu_count()} cores")
    for name in (*_REQUIRED, *_OPTIONAL):
        try:
            _line(name, importlib.metadata.version(name))
        except importlib.metadata.PackageNotFoundError:
            _line(
                name,
                f'not installed (optional; part of the extra "{_OPTIONAL[name]}")' if name in _OPTIONAL else "MISSING",
            )
            if name in _REQUIRED:
                problems.append(f"{name} is missing. Run: pip install {name}")
    missing = missing_packages(window=True)
    _line("System libraries", f"MISSING. {install_advice(missing)}" if missing else "all found")
    try:
        require_qt(display=False)
    except InputError as error:
        problems.append(str(error))
    try:
        check_display()
        _line("Display", window_system())
    except InputError as error:
        _line("Display", str(error))
    has_opengl, about_opengl = _opengl()
    _line("OpenGL renderer", about_opengl)
    lacking = [part for part, lacks in (("the window", missing), ("the 3D view", not has_opengl)) if lacks]
    verdict = f"Something is missing only for {' and '.join(lacking)}; see above." if lacking else "Nothing is missing."
    print("\n" + ("\n".join(problems) or verdict))
    return 1 if problems else 0


def _line(name: str, value: str) -> None:
    print(f"{name:<18}{value}")


def _opengl() -> tuple[bool, str]:
    """Whether 3D pictures can be drawn, by the test that the viewer itself makes, and the renderer or the advice."""
    try:
        from odfviewer.render.volume.process import DRAWING
    except ImportError as error:
        return False, f"not tried ({error})"
    if DRAWING.has_opengl():
        return True, str(DRAWING.renderer)
    return False, f"MISSING. {DRAWING.failure} Until then there is no 3D view, and the point cloud is drawn flat."
