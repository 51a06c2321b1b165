"""What one thing in the 3D view, such as a plane or a layer, adds to the picture."""

from __future__ import annotations

from dataclasses import dataclass, field

from odfviewer.render.volume.shapes import Shape, Shapes


@dataclass(frozen=True, eq=False)
class VolumePart:
    shapes: Shapes = field(default_factory=dict)
    coarse: Shapes | None = None  # in their place while the view moves
    note: str = ""  # what is left out, in a few words
    on_top: tuple[Shape, ...] = ()  # drawn over the finished picture, one after the other
