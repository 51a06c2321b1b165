"""The child process in which VTK draws.

A context that cannot be made, or a faulty driver, aborts its process; in a child, that loses nothing. The child also
keeps VTK's slow import away from the window, and gives OpenGL a main thread, as macOS demands.
"""

from __future__ import annotations

import atexit
import itertools
import os
import pickle
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.render.volume.shapes import Balls, Projection, Shape, Shapes, Window
from odfviewer.scene.cache.derived import SlowResult, slow

SERVE_VARIABLE = "ODFVIEWER_DRAWING_PROCESS"  # makes a bundled program, which has no `python -m`, the child
_WINDOW_VARIABLE = "VTK_DEFAULT_OPENGL_WINDOW"
# A driver may hang instead of failing, so every request has a time limit, in seconds.
_PATIENCE = 20  # for a small picture
_PATIENCE_A_MEGABYTE = 1  # of the shapes in a picture
_LONG_PATIENCE = 60  # where VTK must be loaded first
_FILE_PATIENCE = 300
_MOST_HANGS = 2
_MOST_CRASHES = 3
_LINUX_ADVICE = "On Debian or Ubuntu, run: sudo apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri"
_OTHER_ADVICE = "Install the graphics card's driver, or Mesa's software OpenGL (OSMesa)."

before_waiting: ContextVar[Callable[[], None]] = ContextVar("before_waiting", default=lambda: None)
"""Called when this thread has sent a request, and has nothing to do until the answer comes."""


class NoOpenGL(InputError):
    """Nothing can be drawn in 3D on this machine."""

    def __init__(self, cause: str = "3D pictures need OpenGL 3.2, and none was found.", fix: str = "") -> None:
        super().__init__(cause, fix or (_LINUX_ADVICE if sys.platform.startswith("linux") else _OTHER_ADVICE))


class Pixels(NamedTuple):
    colors: np.ndarray  # (H, W) uint32, whose bytes are premultiplied R, G, B and A
    depths: np.ndarray | None  # (H, W) of the opaque shapes: 0 at `reach` before the focus, 1 as far behind or empty


class _Ended(Exception):
    """The child ended before it answered."""


class _Hung(_Ended):
    """The child was ended because it did not answer in time."""


class DrawingProcess:
    """The handle of the VTK process, which starts on first use and again if it ends or hangs. Threads may share it."""

    def __init__(self) -> None:
        self.renderer: str | None = None  # what OpenGL calls itself, once it has drawn
        self.failure: NoOpenGL | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()
        self._window_class = ""
        self._crashes = 0
        self._numbers = itertools.count()
        self._sent: dict[str, WeakKeyDictionary[Shape, int]] = defaultdict(WeakKeyDictionary)

    def has_opengl(self) -> bool:
        """Whether 3D pictures can be drawn. The first call takes seconds: it tries each way to reach OpenGL."""
        if self.renderer is None and self.failure is None:
            with self._lock:
                if self.renderer is None and self.failure is None:
                    self._find_opengl()
        return self.failure is None

    def draw(self, stage: str, shapes: Shapes, projection: Projection, window: Window) -> Pixels:
        """Draw `shapes`. A `stage` is any name; it keeps what it has drawn for as long as the caller does."""
        with self._lock:
            hangs = 0
            while self.has_opengl():
                try:
                    patience = _PATIENCE if self._child else _LONG_PATIENCE
                    pixels = self._draw(patience, stage, shapes, projection, window)
                except _Ended as error:
                    self._crashes += 1
                    hangs += isinstance(error, _Hung)
                    if self._crashes >= _MOST_CRASHES or hangs >= _MOST_HANGS:
                        self.failure = NoOpenGL(
                            "The OpenGL driver does not answer." if hangs else "The OpenGL driver keeps failing.",
                            "Update the graphics driver, or start again with LIBGL_ALWAYS_SOFTWARE=1 set.",
                        )
                else:
                    self._crashes = 0
                    return pixels
            assert self.failure is not None
            raise self.failure.with_traceback(None)

    def ask(self, request: str, *arguments: Any) -> Any:
        """Call a method of `vtk_side.__main__.Requests` in the child process, and return its result."""
        with self._lock:
            try:
                return self._ask(_FILE_PATIENCE, request, *arguments)
            except _Ended:
                raise InputError("VTK stopped unexpectedly.", "Run odfviewer doctor, or show less in 3D.") from None

    def stop(self) -> None:
        """End the child. A request that is under way fails or starts another."""
        child, self._child = self._child, None
        self._sent = defaultdict(WeakKeyDictionary)
        if child is not None:
            child.kill()
            child.wait()
            for stream in (child.stdin, child.stdout):
                with suppress(OSError):
                    stream.close()  # type: ignore[union-attr]

    def _find_opengl(self) -> None:
        ball = {"ball": Balls(np.zeros((1, 3)), 1.0, np.array([255, 0, 0]))}
        projection, window = Projection(np.eye(3), np.zeros(3), (8, 8), 6, 4), Window((0, 0), 1, 16, 16, False, False)
        failure, patience = NoOpenGL(), _LONG_PATIENCE
        for self._window_class in _window_classes():
            self.stop()
            try:
                colors = (
                    self._draw(patience, "cloud", ball, projection, window).colors.view(np.uint8).reshape(16, 16, 4)
                )
                if colors[8, 8, 0] > 128 and colors[8, 8, 3] == 255 and not colors[0, 0].any():
                    self.renderer = self._ask(patience, "renderer_name", "cloud")
                    return
            except _Hung:
                patience = _PATIENCE  # VTK's files have been read by now
            except (_Ended, OSError):
                pass
            except RuntimeError as error:
                last = str(error).strip().splitlines()[-1]
                failure = NoOpenGL(f"VTK cannot be used ({last}).", "Run: pip install --upgrade vtk pyvista")
        self.stop()
        self.failure = failure

    def _draw(self, patience: float, stage: str, shapes: Shapes, projection: Projection, window: Window) -> Pixels:
        sent = self._sent[stage]
        new = {sent.setdefault(shape, next(self._numbers)): shape for shape in shapes.values() if shape not in sent}
        shown = [sent[shape] for shape in shapes.values()]
        arrays = (part for shape in shapes.values() for part in vars(shape).values() if isinstance(part, np.ndarray))
        patience += _PATIENCE_A_MEGABYTE * sum(array.nbytes for array in arrays) / 1e6
        return Pixels(*self._ask(patience, "draw", stage, new, set(sent.values()), shown, projection, window))

    def _ask(self, patience: float, request: str, *arguments: Any) -> Any:
        child = self._child = self._child or _start(self._window_class)
        assert child.stdin and child.stdout
        try:
            with _time_limit(child, patience):
                pickle.dump((request, arguments), child.stdin, protocol=5)
                child.stdin.flush()
            before_waiting.get()()
            with _time_limit(child, patience):
                result, trouble = pickle.load(child.stdout)
        except BaseException as error:  # after Ctrl+C too, the streams are out of step
            self.stop()
            if isinstance(error, OSError | EOFError | ValueError | pickle.UnpicklingError):
                raise _Ended from error
            raise
        if trouble is not None:
            self.stop()  # its stages may be half updated
            raise RuntimeError(f"In the drawing process:\n{trouble}")
        return result


@contextmanager
def _time_limit(child: subprocess.Popen[bytes], seconds: float) -> Iterator[None]:
    """Kill `child` after `seconds`, which ends any wait on its streams, and then raise `_Hung`."""
    is_late = threading.Event()

    def end() -> None:
        is_late.set()
        child.kill()

    watchdog = threading.Timer(seconds, end)
    watchdog.daemon = True
    watchdog.start()
    try:
        yield
    except Exception as error:
        if is_late.is_set():
            raise _Hung from error
        raise
    finally:
        watchdog.cancel()


def _window_classes() -> list[str]:
    """VTK's ways to reach OpenGL, best first; "" is its own choice."""
    if chosen := os.environ.get(_WINDOW_VARIABLE):
        return [chosen]
    if not sys.platform.startswith("linux"):
        return ["", "vtkOSOpenGLRenderWindow"]
    through_x = ["vtkXOpenGLRenderWindow"] if os.environ.get("DISPLAY") else []
    return ["vtkEGLRenderWindow", *through_x, "vtkOSOpenGLRenderWindow"]  # EGL is the same with any display or none


def _start(window_class: str) -> subprocess.Popen[bytes]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), SERVE_VARIABLE: "1"}
    if window_class:
        environment[_WINDOW_VARIABLE] = window_class
    module = [] if getattr(sys, "frozen", False) else ["-P", "-m", "odfviewer.render.volume.vtk_side"]
    return subprocess.Popen(
        [sys.executable, *module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # drivers complain there of every way that they try
        env=environment,
        pipesize=2**20 if sys.platform.startswith("linux") else -1,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


DRAWING = DrawingProcess()
atexit.register(DRAWING.stop)


def opengl_check() -> SlowResult[bool]:
    """`DRAWING.has_opengl` as a slow result, so that the window need not wait for it."""
    return _check(DRAWING)


@slow("Starting 3D")
def _check(process: DrawingProcess, progress: Progress) -> bool:
    # On a thread of its own, so that the window can close meanwhile.
    thread = threading.Thread(target=process.has_opengl, name="odfviewer-opengl", daemon=True)
    thread.start()
    while thread.is_alive():
        progress(0)
        thread.join(0.05)
    return process.has_opengl()
