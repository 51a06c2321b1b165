"""`odfviewer doctor`: what this machine has and lacks. It imports nothing that it is to check."""

from __future__ import annotations

import argparse
import ctypes
import importlib.metadata
import os
import platform
import sys

from odfviewer.cli.system import check_display, install_advice, missing_packages, require_qt, window_system
from odfviewer.core.errors import InputError
from odfviewer.core.version import __version__

_REQUIRED = (
    *("numpy", "scipy", "numba", "nibabel", "dipy", "PyQt6", "matplotlib"),
    *("h5py", "tifffile", "isal", "psygnal", "platformdirs", "threadpoolctl", "tqdm"),
)
_OPTIONAL = {"scikit-learn": "sfm", "dask": "large", "distributed": "large", "zarr": "large"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if something that the subcommands need is missing. No display is no failure."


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
    _line("OpenGL renderer", f"{opengl_renderer() or 'none found'} (not needed: odfviewer draws on the CPU)")
    print(
        "\n"
        + ("\n".join(problems) or ("Only the window lacks something; see above." if missing else "Nothing is missing."))
    )
    return 1 if problems else 0


def _line(name: str, value: str) -> None:
    print(f"{name:<18}{value}")


def opengl_renderer() -> str | None:
    """The renderer's name from a context with no surface, through EGL, which needs no display."""
    if not sys.platform.startswith("linux"):
        return "not queried on this system"
    pointer, surfaceless, opengl_es, client_version, end, renderer = (
        ctypes.c_void_p,
        0x31DD,
        0x30A0,
        0x3098,
        0x3038,
        0x1F01,
    )
    os.environ.setdefault("EGL_LOG_LEVEL", "fatal")
    try:
        egl = ctypes.CDLL("libEGL.so.1")
        for function in (egl.eglGetPlatformDisplay, egl.eglCreateContext, egl.eglGetProcAddress):
            function.restype = pointer
    except (OSError, AttributeError):
        return None
    display = pointer(egl.eglGetPlatformDisplay(surfaceless, None, None))
    if not display or not egl.eglInitialize(display, None, None):
        return None
    try:
        egl.eglBindAPI(opengl_es)
        context = pointer(egl.eglCreateContext(display, None, None, (ctypes.c_int * 3)(client_version, 2, end)))
        if not context or not egl.eglMakeCurrent(display, None, None, context):
            return None
        name = ctypes.CFUNCTYPE(ctypes.c_char_p, ctypes.c_uint)(egl.eglGetProcAddress(b"glGetString"))(renderer)
        egl.eglMakeCurrent(display, None, None, None)
        return name.decode() if name else None
    finally:
        egl.eglTerminate(display)
