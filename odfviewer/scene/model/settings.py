"""The settings of what is shown, and of the figure that is exported."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.errors import InputError
from odfviewer.core.messages import Message, Wordings, phrase
from odfviewer.core.settings import Settings, setting
from odfviewer.scene.model.map_tables import MAPS, PROFILE_MEASURES, THRESHOLD_MEASURES, JoinedTables
from odfviewer.scene.model.panels import PANELS

LOBE_COLORS = {"lobe_integral": "Lobe integral", "lobe_share": "Lobe share", "lobe_dispersion": "Lobe dispersion"}
OF_THE_3D_VIEW = ("planes_3d", "glyphs_3d", "outline_3d")  # the display settings in its menu
OF_THE_REGION_TABLE = ("region_columns", "region_statistic", "region_voxels", "region_fill")
USUAL_PANELS = {  # of the layouts whose panels can be chosen
    "panels": ("cloud", "adm", "admat", "metrics"),
    "report": ("glyph", "cloud", "adm", "admat", "metrics"),
    "comparison": ("admat",),
}


@dataclass(frozen=True)
class DisplaySettings(Settings):
    """How glyphs, the 3D view and the panels look.

    Each gets a widget: in the panel whose row of `PANELS` names it, or else in the Glyphs tab.
    """

    glyphs: str = setting(
        "choice",
        "surface",
        "Draw as",
        "Draw each ODF as a surface, as sticks along its peaks, or not at all.",
        choices={"surface": "surfaces", "sticks": "peak sticks", "none": "nothing"},
    )
    glyph_size: float = setting(
        "float", 1.0, "Size", "Width of a full-size glyph, in voxels.", limits=(0.2, 3), step=0.05
    )
    glyph_scaling: str = setting(
        "choice",
        "balanced",
        "Scaling",
        "global keeps the ODFs' relative sizes, voxel makes each glyph full size, and balanced lies between the two.",
        choices={"balanced": "balanced", "global": "global", "voxel": "per voxel"},
    )
    glyph_minmax: str | None = setting(
        "choice",
        None,
        "Min-max",
        "Take each ODF's smallest amplitude away, which sharpens round ODFs. By default on for those, such as q-ball.",
        choices=("on", "off"),
    )
    hide_negative: bool = setting("bool", True, "Hide negative lobes", "Negative lobes are otherwise drawn in grey.")
    glyph_color: str = setting(
        "choice",
        "direction",
        "Colour",
        "Colour glyphs by direction, by amplitude, plain, or by a measure. A lobe's measure colours sticks only.",
        choices=JoinedTables({"direction": "Direction", "amplitude": "Amplitude", "plain": "Plain"}, MAPS, LOBE_COLORS),
    )
    show_unsupported: bool = setting(
        "bool",
        False,
        "Show unsupported crossings",
        "Colour every voxel by a crossing metric. Otherwise those that noise could have made recede into the anatomy, "
        "as do tiny ODFs where there is no test against noise.",
    )
    glyph_threshold: float | None = setting(
        "float",
        None,
        "Hide below",
        "Hide the glyphs of voxels whose FA, amplitude or other measure is below this. No number changes.",
        limits=(0, 1e30),
        unset="off",
    )
    glyph_threshold_by: str | None = setting(
        "choice",
        None,
        "Hide by",
        "The value that decides which glyphs are hidden. By default FA, or without it the ODF's largest amplitude.",
        choices=THRESHOLD_MEASURES,
    )
    convention: str = setting(
        "choice",
        "neurological",
        "Convention",
        "neurological shows the subject's right on the right, radiological on the left.",
        choices=("neurological", "radiological"),
    )
    planes_3d: str = setting(
        "choice",
        "all",
        "Planes",
        "Which of the three slices through the cursor the 3D view shows.",
        choices=("all", "axial", "coronal", "sagittal", "none"),
    )
    glyphs_3d: str = setting(
        "choice",
        "cursor",
        "Solid glyphs",
        "Where the 3D view draws glyphs as solids. The planes' other glyphs are flat pictures.",
        choices={"cursor": "around the cursor", "region": "in the chosen region", "none": "none"},
    )
    outline_3d: bool = setting("bool", True, "Outline of the mask", "Draw the mask's surface in the 3D view.")
    cloud_style: str = setting(
        "choice",
        "both",
        "Show",
        "Show the point cloud's points, the surface through them, or both.",
        choices={"both": "points + surface", "points": "points", "surface": "surface"},
    )
    point_color: str = setting(
        "choice",
        "lobe",
        "Colour points",
        "Colour the points by their direction, or by the lobe that they belong to.",
        choices={"direction": "by direction", "lobe": "by lobe"},
    )
    admat_style: str = setting(
        "choice",
        "weights",
        "Cells",
        "The ADMAT's cells: weighted sums on a log scale, counts of points, or the paper's filled and empty scheme.",
        choices=("weights", "counts", "filled"),
    )
    tuning_measure: str = setting(
        "choice",
        "separability",
        "Metric",
        "The metric that the tuning curves show first.",
        choices={name: MAPS[name] for name in ("length_ratio", "separability", "uncertainty")},
    )
    tuning_scope: str = setting(
        "choice",
        "voxel",
        "Over",
        "Tune on the selected voxel, or on the mean over the chosen region.",
        choices={"voxel": "of the voxel", "region": "over the region"},
    )
    region_measure: str = setting(
        "choice", "separability", "Measure", "The measure of a region's statistics.", choices=MAPS
    )
    profile_measure: str | None = setting(
        "choice",
        None,
        "Measure",
        "What the profile shows along each bundle. By default FA, or without a DWI, GFA.",
        choices=PROFILE_MEASURES,
        unset="FA, or else GFA",
    )
    profile_voxels: str = setting(
        "choice",
        "all",
        "Count",
        "Whether a profile's crossing metrics count all points, or only those with a supported crossing.",
        choices={"all": "all points", "supported": "supported crossings"},
    )
    profile_image: str | None = setting(
        "text", None, "Image", "The name of the image layer whose profile is shown. By default the highest."
    )
    region_columns: str = setting(
        "text",
        "length_ratio,separability,uncertainty",
        "Columns",
        "The measures in the table of regions, separated by commas.",
    )
    region_statistic: str = setting(
        "choice",
        "mean",
        "Statistic",
        "What the table of regions gives of each measure.",
        choices={"mean": "mean and SD", "median": "median and quartiles"},
    )
    region_voxels: str = setting(
        "choice",
        "all",
        "Voxels",
        "Whether the table of regions counts all voxels, or only those with a supported crossing.",
        choices={"all": "all voxels", "supported": "supported voxels"},
    )
    region_fill: bool = setting("bool", False, "Colour by value", "Colour each region in the slice by its value.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.region_column_names:
            if name not in MAPS:
                cause = phrase("{--region-columns} names {}, which is no measure.", repr(name))
                raise InputError(cause, f"Choose from {', '.join(MAPS)}.")

    @property
    def region_column_names(self) -> tuple[str, ...]:
        """The measures in the table of regions, each once."""
        return tuple(dict.fromkeys(filter(None, map(str.strip, self.region_columns.split(",")))))


@dataclass(frozen=True)
class FigureSettings(Settings):
    """The content, size and keys of an exported figure."""

    layout: str = setting(
        "choice",
        "slice",
        "Content",
        Message(
            "What the figure shows.",
            Wordings(" With --voxel, the default is report.", " With voxel, the default is report.", ""),
        ),
        choices={
            "slice": "Slice",
            "planes": "Three planes and 3D",
            "3d": "3D view",
            "report": "Voxel report",
            "panels": "Panels alone",
            "overview": "Overview, zoom and pins",
            "maps": "Row of maps",
            "comparison": "Comparison of fields",
            "regions": "Table of regions",
        }
        | {name: f"Panel: {panel.label}" for name, panel in PANELS.items()},
    )
    framing: str = setting(
        "choice",
        "view",
        "Framing",
        "The part of the slice to show; in an overview, the part to zoom in on.",
        choices={"view": "current view", "whole": "whole slice", "region": "chosen region"},
    )
    metrics: str = setting(
        "text", "length_ratio,separability,uncertainty", "Maps", "The measures in a row of maps, separated by commas."
    )
    panels: str | None = setting(
        "text",
        None,
        "Panels",
        "The figure's panels, separated by commas, as in cloud,adm,admat,metrics. "
        "They stand alone unless the layout is report or comparison.",
    )
    width_mm: float = setting("float", 180.0, "Width", "The figure's width.", limits=(30, 600), step=5, unit="mm")
    height_mm: float | None = setting(
        "float",
        None,
        "Height",
        "The figure's height. By default it suits the content.",
        limits=(20, 600),
        step=5,
        unit="mm",
    )
    dpi: int = setting(
        "int",
        300,
        "Resolution",
        "The resolution of PNG and TIFF, and of the 3D parts in PDF and SVG.",
        limits=(50, 2400),
        step=50,
        unit="dpi",
    )
    font_size: float = setting("float", 7.0, "Font size", "The size of the text.", limits=(4, 24), step=0.5, unit="pt")
    background: str = setting(
        "choice", "white", "Background", "The colour of the page.", choices=("white", "black", "transparent")
    )
    scale_bar: bool = setting("bool", True, "Scale bar", "Draw a scale bar under the slice.")
    orientation_labels: bool = setting("bool", True, "Orientation labels", "Draw R, L, A, P, S and I on the slice.")
    color_bar: bool = setting("bool", True, "Colour bar", "Draw the colour bar of each map.")
    direction_key: bool = setting("bool", True, "Direction key", "Draw the key to the direction colours.")
    markers: bool = setting("bool", True, "Selection, pins and regions", "Mark the selected voxel, pins and regions.")
    intervals: bool = setting("bool", True, "Intervals", "Mark how far noise moves the peaks, points and metrics.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.panel_names:
            if name not in PANELS:
                cause = phrase("{--panels} names {}, which is no panel.", repr(name))
                raise InputError(cause, f"Choose from {', '.join(PANELS)}.")

    @property
    def panel_names(self) -> tuple[str, ...]:
        """The chosen panels, each once, or else those that the layout usually has."""
        if self.panels is None:
            return USUAL_PANELS.get(self.layout, ())
        return tuple(dict.fromkeys(name.strip() for name in self.panels.split(",")))

    @property
    def shown_panels(self) -> tuple[str, ...]:
        """The panels that the figure has."""
        if self.layout in USUAL_PANELS:
            return self.panel_names
        return (self.layout,) if self.layout in PANELS else ()
