"""The two parts of a scene that are saved: the document, which can be undone, and the views, which cannot."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.model.geometry import Point, Rectangle, Voxel
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.orbit import Orbit
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings

ARRANGEMENTS = {
    "slice": "One slice",
    "planes": "Three planes and 3D",
    "3d": "3D",
    "beside": "Slice beside 3D",
}


@dataclass(frozen=True, eq=False)
class Document:
    """The user's work. It names its files and holds none of their arrays, so a long history of it is small."""

    specs: tuple[FieldSpec, ...] = ()
    reference: int = 0  # the field that the others are compared against
    layers: tuple[Layer, ...] = ()  # from the bottom up
    analysis: AnalysisSettings = AnalysisSettings()  # noqa: RUF009 - immutable
    display: DisplaySettings = DisplaySettings()  # noqa: RUF009
    figure: FigureSettings = FigureSettings()  # noqa: RUF009
    pins: tuple[Voxel, ...] = ()
    regions: tuple[Region, ...] = ()


@dataclass(frozen=True, eq=False)
class Views:
    """Where the user is looking."""

    cursor: Point = (0.0, 0.0, 0.0)  # RAS+ mm; every plane shows the slice through it
    selection: Voxel | None = None  # the voxel of the panels; it stays behind when the cursor changes slice
    arrangement: str = "slice"  # one of ARRANGEMENTS
    plane: str = "axial"  # the one that is shown alone, and that the keys move in
    cameras: tuple[Rectangle | None, ...] = (None, None, None)  # for each of geometry.PLANES; None fits the mask
    camera_3d: Orbit | None = None  # None is the default view
    cloud_camera: Orbit | None = None
    active: int = 0  # the field that the panels show
    region: int = 0  # the chosen one
    pair: int | None = None  # the pair of lobes that the panels show, from 1; None for the whole ODF
