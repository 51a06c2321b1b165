"""An off-screen pyvista plotter that keeps its actors between frames."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkFloatArray, vtkUnsignedCharArray

from odfviewer.render.volume.shapes import Lines, Mesh, Projection, Shape, Window
from odfviewer.render.volume.vtk_side.actors import Glass, fill_actor, new_actor
from odfviewer.render.volume.vtk_side.meshes import Drawable, drawable


@dataclass(frozen=True, eq=False)
class _Held:
    shape: Drawable
    actor: Any  # None for glass, which shares one


def new_plotter() -> pv.Plotter:
    """An empty plotter. It has no OpenGL context until it draws."""
    return pv.Plotter(off_screen=True, notebook=False, lighting="none", theme=pv.themes.Theme())


class Stage:
    """Draws shapes over nothing, so that the result can be laid on any page."""

    def __init__(self) -> None:
        self._plotter = new_plotter()
        self._window, self._renderer = self._plotter.render_window, self._plotter.renderer
        self._window.SetMultiSamples(0)
        self._window.SetAlphaBitPlanes(True)
        self._window.SwapBuffersOff()
        self._renderer.SetBackground(0, 0, 0)
        self._renderer.SetBackgroundAlpha(0)
        self._renderer.SetUseOIT(False)  # see `Glass`
        self._renderer.add_light(pv.Light(position=(-0.35, 0.45, 1), light_type="camera light"))
        self._camera = self._renderer.GetActiveCamera()
        self._camera.ParallelProjectionOn()
        self._renderer.GetCullers().RemoveAllItems()  # they know only the centres of balls
        self._glass = Glass()
        self._renderer.AddActor(self._glass.actor)
        self._held: dict[int, _Held] = {}

    def update(self, new: Mapping[int, Shape], kept: Collection[int]) -> None:
        """Take in shapes under their numbers, and forget the earlier ones whose number is not in `kept`."""
        spare = [self._held.pop(number) for number in list(self._held) if number not in kept]
        for number, solid in new.items():
            shape, actor = drawable(solid), None
            if not (isinstance(shape, Mesh) and shape.opacity < 1):
                # An actor that has drawn the like has its shaders ready.
                like = next((held for held in spare if type(held.shape) is type(shape) and held.actor), None)
                if like is not None:
                    spare.remove(like)
                actor = like.actor if like else self._added(new_actor(type(shape)))
                fill_actor(actor, shape)
            self._held[number] = _Held(shape, actor)
        for held in spare:
            if held.actor:
                self._renderer.RemoveActor(held.actor)

    def _added(self, actor: Any) -> Any:
        self._renderer.RemoveActor(self._glass.actor)  # it stays last, over translucent lines
        self._renderer.AddActor(actor)
        self._renderer.AddActor(self._glass.actor)
        return actor

    def draw(self, shown: Sequence[int], projection: Projection, window: Window) -> tuple[np.ndarray, Any]:
        """Premultiplied RGBA (H, W) as uint32, and the depths or None; see `process.Pixels`."""
        samples = 2 if window.smooth else 1
        density, width, height = window.density * samples, window.width * samples, window.height * samples
        for number, held in self._held.items():
            if held.actor:
                held.actor.SetVisibility(number in shown)
            if isinstance(held.shape, Lines):
                held.actor.GetProperty().SetLineWidth(max(1.0, held.shape.width * density))
        glass: list[Any] = [self._held[number].shape for number in shown if not self._held[number].actor]
        self._glass.show(glass, projection.view[2])
        focus = projection.point_at(window.origin[0] + width / density / 2, window.origin[1] + height / density / 2)
        self._camera.SetFocalPoint(*focus)
        self._camera.SetPosition(*(focus + 2 * projection.reach * projection.view[2]))
        self._camera.SetViewUp(*projection.view[1])
        self._camera.SetClippingRange(projection.reach, 3 * projection.reach)
        self._camera.SetParallelScale(height / 2 / density / projection.scale)
        self._window.SetSize(width, height)
        self._window.Render()
        colors, depths = vtkUnsignedCharArray(), None
        self._window.GetRGBACharPixelData(0, 0, width - 1, height - 1, 0, colors, 0)
        pixels = vtk_to_numpy(colors).view(np.uint32).reshape(height, width)
        if window.smooth:
            pixels = _mean(pixels[::2], pixels[1::2])
            pixels = _mean(pixels[:, ::2], pixels[:, 1::2])
        if window.with_depths:
            stored = vtkFloatArray()
            self._window.GetZbufferData(0, 0, width - 1, height - 1, stored)
            depths = vtk_to_numpy(stored).reshape(height, width)[::-samples, ::samples].copy()
        return pixels[::-1].copy(), depths

    def actor_count(self) -> int:
        return self._renderer.GetViewProps().GetNumberOfItems()

    def renderer_name(self) -> str:
        """What OpenGL calls itself, once a frame is drawn."""
        lines = self._window.ReportCapabilities().splitlines()
        return next((line.split(":", 1)[1].strip() for line in lines if "OpenGL renderer string" in line), "unknown")


def _mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of each of the four bytes of two uint32 arrays."""
    return (a & b) + (((a ^ b) & np.uint32(0xFEFEFEFE)) >> np.uint32(1))
