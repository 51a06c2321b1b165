"""What Qt needs from the machine. Qt aborts the process when something is missing, so it is checked first."""

from __future__ import annotations

import ctypes
import importlib
import os
import sys
from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.io.resources import resource

_NO_DISPLAY_FIX = (
    "Start it from a desktop, or connect with ssh -X. The subcommands, such as odfviewer render, need no display."
)


def missing_packages(window: bool) -> list[str]:
    """The Debian packages of the system libraries that Qt needs and cannot load."""
    if not sys.platform.startswith("linux"):
        return []
    missing = []
    for line in resource("system-libraries.txt").read_text(encoding="utf-8").splitlines()[1:]:
        library, package, when = line.split()
        try:
            if window or when == "always":
                ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing


def install_advice(packages: list[str]) -> str:
    return f"On Debian or Ubuntu, run: sudo apt-get install {' '.join(packages)}"


def window_system() -> str:
    """The Qt platform that will be used: on Linux "xcb", "wayland" or the user's choice, and "" if there is none."""
    if not sys.platform.startswith("linux"):
        return "native"
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return chosen
    socket = os.environ.get("WAYLAND_DISPLAY")
    if socket and (Path(os.environ.get("XDG_RUNTIME_DIR", "")) / socket).exists():
        return "wayland"
    return "xcb" if os.environ.get("DISPLAY") else ""


def check_display() -> None:
    system = window_system()
    if not system:
        raise InputError("There is no display to open the window on.", _NO_DISPLAY_FIX)
    if system == "xcb" and not _x_server_answers():
        raise InputError(f"The display {os.environ.get('DISPLAY', '')!r} does not answer.", _NO_DISPLAY_FIX)


def _x_server_answers() -> bool:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # the check of libraries reports this
    xcb.xcb_connect.restype = ctypes.c_void_p
    # The connection stays open: a server whose last client leaves resets itself, and would refuse Qt meanwhile.
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))


def require_qt(display: bool) -> None:
    if display:
        check_display()
    if missing := missing_packages(window=display and window_system() == "xcb"):
        raise InputError("Qt needs system libraries that are not installed.", install_advice(missing))
    try:
        importlib.import_module("PyQt6.QtGui")
    except ImportError as error:
        raise InputError(f"Qt cannot be loaded ({error}).", "Run odfviewer doctor, or install PyQt6 again.") from None
