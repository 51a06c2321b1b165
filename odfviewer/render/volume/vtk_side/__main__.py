"""The drawing process. It answers pickled requests on its standard streams, and ends when its input does."""

from __future__ import annotations

import gc
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from odfviewer.render.volume.shapes import Projection, Shape, Shapes, Window


class Requests:
    """Each method is a request that `process.DrawingProcess.ask` can make."""

    def __init__(self) -> None:
        self._stages: dict[str, Any] = {}

    def draw(
        self,
        stage: str,
        new: Mapping[int, Shape],
        kept: Collection[int],
        shown: Sequence[int],
        projection: Projection,
        window: Window,
    ) -> Any:
        from odfviewer.render.volume.vtk_side.stage import Stage

        if stage not in self._stages:
            self._stages[stage] = Stage()
        self._stages[stage].update(new, kept)
        return self._stages[stage].draw(shown, projection, window)

    def renderer_name(self, stage: str) -> str:
        return self._stages[stage].renderer_name()

    def write(self, kind: str, shapes: Shapes, path: str, line_radius: float) -> str:
        """Write `shapes` as a "ply" or "gltf" file. Returns why it could not be written, or an empty string."""
        from odfviewer.render.volume.vtk_side import mesh_files

        try:
            {"ply": mesh_files.write_ply, "gltf": mesh_files.write_gltf}[kind](shapes, path, line_radius)
        except OSError as error:
            return error.strerror or str(error)
        return ""

    def count_objects(self) -> int:
        """How many VTK objects Python holds, and the stages' actors: for finding leaks."""
        from vtkmodules.vtkCommonCore import vtkObjectBase

        gc.collect()
        held = sum(issubclass(type(thing), vtkObjectBase) for thing in gc.get_objects())
        return held + sum(stage.actor_count() for stage in self._stages.values())


def serve() -> None:
    """Answer each request with (its result, None) or (None, a traceback)."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent to act on
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    requests = Requests()
    handlers: dict[str, Callable[..., Any]] = {
        "draw": requests.draw,
        "renderer_name": requests.renderer_name,
        "write": requests.write,
        "count_objects": requests.count_objects,
    }
    answer: tuple[Any, str | None]
    try:
        while True:
            name, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = handlers[name](*arguments), None
            except Exception:
                answer = None, traceback.format_exc()
            pickle.dump(answer, answers, protocol=5)
            answers.flush()
    except (EOFError, OSError, pickle.UnpicklingError):
        os._exit(0)  # drivers are known to crash or hang in their own teardown


if __name__ == "__main__":
    serve()
