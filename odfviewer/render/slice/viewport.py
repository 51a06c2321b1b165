"""Which part of a plane a box of the canvas shows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from odfviewer.render.paint.canvas import Box
from odfviewer.scene.model.geometry import Rectangle


@dataclass(frozen=True)
class Viewport:
    """A box of the canvas that shows the plane point `centre` in its middle, at `scale` units a mm."""

    box: Box
    centre: tuple[float, float]
    scale: float

    @classmethod
    def fitting(cls, box: Box, frame: Rectangle) -> Viewport:
        return cls(box, (frame.x, frame.y), min(box.width / frame.width, box.height / frame.height))

    @property
    def frame(self) -> Rectangle:
        """All that is in view."""
        return Rectangle(*self.centre, self.box.width / self.scale, self.box.height / self.scale)

    def place(self, points: np.ndarray) -> np.ndarray:
        """Plane coordinates (..., 2) in mm, as units."""
        return (points - self.centre) * (self.scale, -self.scale) + self.box.centre

    def point_at(self, x: float, y: float) -> np.ndarray:
        return (np.array([x, y]) - self.box.centre) / (self.scale, -self.scale) + self.centre

    def area(self, frame: Rectangle) -> Box:
        corner = self.place(np.array([frame.x - frame.width / 2, frame.y + frame.height / 2]))
        return Box(corner[0], corner[1], frame.width * self.scale, frame.height * self.scale)
