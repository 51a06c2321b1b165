"""The table of panels. A new one is a row here, and its drawing in `render/plots/panels.py`."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Panel:
    """One row of `PANELS`: a panel's words, its place in the window and its controls."""

    label: str  # in figures
    _: KW_ONLY
    place: int | None = None  # of the window's four, row by row; the first in each is on top. None: not among them
    is_below: bool = False  # it opens under the views
    title: str = ""  # of its dock, where the label is too long
    help: str = ""
    caption: str = ""  # under a figure; `render/figure/captions.py` fills in the names in braces
    controls: tuple[str, ...] = ()  # its display settings: the first in its title bar, the others in its menu
    tables: tuple[str, ...] = ()  # of `exports.TABLES`, which its menu offers
    shows_pair: bool = False  # it shows the chosen pair of lobes in place of the whole ODF
    lights_cells: bool = False  # a click or an arrow key keeps a cell of the ADMAT lit
    has_why: bool = False  # its explanations are folded away, and Enter opens them
    scrolls: bool = False  # in the window it is as high as in a figure
    names_fields: bool = False  # or else the window says which field it shows


PANELS = {
    "glyph": Panel(
        "Glyph",
        caption="The ODF of {voxel}, with its lobes numbered and coloured.",
    ),
    "cloud": Panel(
        "Point cloud",
        caption="The ODF of {voxel} as points, each at its normalised amplitude along its direction. The arrow "
        "is the reference, the direction of the largest amplitude.{cones}",
        place=0,
        help="The ODF as points. The arrow is the reference: its longest direction. "
        "For a DWI, a ring shows how far noise moves each peak (95%). Drag to turn it, scroll to zoom, "
        "and right-click for fixed views.",
        names_fields=True,
        controls=("cloud_style", "point_color"),
        tables=("points",),
        lights_cells=True,
    ),
    "adm": Panel(
        "Angle-distance map",
        caption="Angle-distance map of {voxel}: each point at its angle from the reference and its distance from "
        "the centre, in {na} sectors and {nc} rings. Red shading marks a gap between lobes.{band}",
        place=1,
        title="ADM",
        help="Angle-distance map: each point at its angle from the reference and its distance from the centre.",
        tables=("points",),
        shows_pair=True,
        lights_cells=True,
    ),
    "admat": Panel(
        "ADMAT",
        caption="Angle-distance matrix of {voxel} with Na = {na} and Nc = {nc}. A cell's shade is {cells}, and "
        "brackets show where each metric is read.",
        place=2,
        help="Angle-distance matrix: the map's cells, filled from the rim inwards. A row with two runs is resolved.",
        controls=("admat_style",),
        tables=("admat",),
        names_fields=True,
        shows_pair=True,
        lights_cells=True,
    ),
    "metrics": Panel(
        "Metrics",
        caption="Measures of {voxel} with Na = {na} and Nc = {nc} (Sun et al. 2016). Length ratio is the second "
        "lobe's height, separability the depth of the gap between the lobes, and uncertainty their mean "
        "width. "
        "The range if turned is that of the same ODF in other orientations.{evidence}{intervals}",
        place=3,
        help="The selected voxel's measures. Point at one to read what it means.",
        tables=("metrics",),
        scrolls=True,
        names_fields=True,
        has_why=True,
    ),
    "peam": Panel(
        "PEAM",
        caption="The points of {voxel} against the best curve of a single fibre, with the residuals below. PEAM is "
        "their sum of squares.",
        place=1,
        help="How far the points lie from the best curve of a single fibre.",
        lights_cells=True,
    ),
    "tuning": Panel(
        "Tuning",
        caption="The three metrics of {tuned} against Na and against Nc. The dot marks Na = {na} and Nc = {nc}, and a "
        "dashed line the suggested value.",
        tables=("tuning",),
        is_below=True,
        help="Each metric against Na and against Nc. A finding on a flat stretch does not hang on their choice.",
        controls=("tuning_scope", "tuning_measure"),
    ),
    "histogram": Panel(
        "Region histogram",
        caption="{region_measure} over {region}, with Na = {na} and Nc = {nc}.",
        is_below=True,
        title="Regions",
        help="Statistics of a measure over a region.",
        controls=("region_measure",),
        tables=("region_voxels", "regions"),
        names_fields=True,
    ),
    "profile": Panel(
        "Profile",
        caption="{profile}",
        is_below=True,
        help="A measure along each bundle, with its spread. Point at a node to find it, and click to select a "
        "typical voxel of it.",
        controls=("profile_measure", "profile_voxels", "profile_image"),
        tables=("profile",),
        names_fields=True,
    ),
    "signal": Panel(
        "Signal",
        caption="Each measurement of {voxel} against a smooth fit to its shell. Rings mark outliers.{noise_band}",
        place=3,
        help="Each measurement of the selected voxel against a smooth fit to its shell.",
    ),
    "classes": Panel(
        "Classes",
        caption="PEAM over the mask{field}, without free diffusion. The line is the threshold between parallel and "
        "complex voxels.",
        place=1,
        help="Parallel and complex voxels, divided by PEAM. Drag the threshold.",
    ),
    "pins": Panel(
        "Pins",
        caption="The pinned voxels with their ODFs and metrics, for Na = {na} and Nc = {nc}.{intervals}",
        place=0,
        help="The pinned voxels. Press P to pin or unpin the selected one.",
        tables=("pins",),
        scrolls=True,
        names_fields=True,
    ),
    "quality": Panel(
        "Quality",
        caption="Quality of the scan{field}. Each cell is one slice of one volume, shaded by how far its signal lies "
        "from that predicted by the other volumes. Red marks a bad slice, or a whole volume that is bad for another "
        "reason, and a filled box a volume that is left out. A shell's spread is 1 for even directions. The "
        "neighbouring-DWI correlation follows Yeh et al. 2019.",
        is_below=True,
        help="The scan's shells, noise and bad slices. Click a cell to see that raw slice, and the box above a "
        "volume to leave it out. A shell's spread is 1 for even directions.",
    ),
    "methods": Panel(
        "Methods",
        caption="Each method's share of resolved voxels among those whose signal shows a crossing (p < {alpha:g}: it "
        "finds them) and among those whose signal shows none (p > 0.2: it invents them), with Na = {na} and "
        "Nc = {nc}. {region_measure} is compared only where there is evidence, voxel by voxel, over the n voxels in "
        "which both methods have a value. The intervals come from eight blocks of neighbouring voxels.",
        is_below=True,
        help="Which method finds more crossings, and which invents more, in the chosen region or the whole scan. "
        "Click a bar to mark its voxels.",
        controls=("region_measure",),
        names_fields=True,
    ),
}
