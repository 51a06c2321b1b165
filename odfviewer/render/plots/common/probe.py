"""What a panel says about the place under the pointer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from odfviewer.measures.analysis.voxel import Admat
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.state import Highlight, NodeMark, State


class RawSlice(NamedTuple):
    """One slice of a scan's file: `index` across its voxel `axis`, in `volume`."""

    volume: int
    axis: int
    index: int  # type: ignore[assignment]


class Hit(NamedTuple):
    """What is under the pointer in a panel: its tooltip, and what a click there does."""

    text: str
    highlight: Highlight | None = None
    analysis: dict[str, float] | None = None  # the analysis settings that a click here chooses
    voxel: Voxel | None = None  # the voxel that a click here selects
    raw_slice: RawSlice | None = None  # that a click here shows
    toggled_volume: int | None = None  # that a click here leaves out, or uses again
    lobe: int | None = None  # of the selected voxel in the active field, from 1
    point: int | None = None  # which of the ADMAT's points it is
    node: NodeMark | None = None  # of a profile, which the views mark
    shows_why: bool | None = None  # what a click here sets `State.shows_why` to
    changes: Mapping[str, Any] | None = None  # the parts of `Transient` that a click here sets


Probe = Callable[[float, float], Hit | None]
"""Takes a point in units. Every panel's drawing function returns one."""


def nothing(_x: float, _y: float) -> None:
    """The probe of a panel that has nothing to say about any place."""
    return None


def explain_empty(canvas: Canvas, box: Box, state: State) -> Probe:
    """What a voxel panel shows when there is no ODF to show."""
    if not state.fields:
        canvas.notice(box, "Open a scan or a sample from the File menu.")
    elif not has_odfs(state.current):
        canvas.notice(box, "These panels need ODFs. Open a scan or an ODF file, and the layers will stay.")
    elif state.selection is None:
        canvas.notice(box, "Click a glyph in the slice to inspect its voxel.")
    else:
        canvas.notice(box, "No data: this voxel has no ODF. Click a glyph in the slice.")
    return nothing


def cell_hit(admat: Admat, highlight: Highlight) -> Hit:
    """The description of a cell, a row or a column of the ADMAT."""
    nc, na = admat.counts.shape
    row, column = highlight
    lines = []
    if row is not None:
        lines.append(f"Row {row + 1}: distance {1 - (row + 1) / nc:.3g} to {1 - row / nc:.3g}")
    if column is not None:
        lines.append(f"Column {column + 1}: angle {90 * column / na:.3g}° to {90 * (column + 1) / na:.3g}°")
    count = np.count_nonzero(highlight.covers(admat))
    lines.append(f"{count} point{'' if count == 1 else 's'}")
    if row is not None and column is not None:
        lines[-1] += f"; weighted sum from the rim {admat.weighted[row, column]:.4g}"
    if column is not None and admat.empty_columns[column]:
        lines.append("Empty sector: no direction falls here, so it follows its neighbours")
    if row is not None:
        widths = ", ".join(f"{90 * (stop - start) / na:.3g}°" for start, stop in admat.runs(row))
        lines.append(f"Lobe widths in this row: {widths}")
    return Hit("\n".join(lines), highlight)


def point_probe(
    admat: Admat, places: np.ndarray, handicap: np.ndarray | float = 0, more: Callable[[int], str] = lambda point: ""
) -> Probe:
    """Picks the cell of the nearest of the ADMAT's points, drawn at `places` (K, 2), if one is close.

    `more` gives whole lines to say of that point first.
    """

    def probe(x: float, y: float) -> Hit | None:
        distances = np.hypot(*(places - (x, y)).T)
        if distances.min() > 8:
            return None
        point = int(np.argmin(np.where(distances > 8, np.inf, distances + handicap)))
        hit = cell_hit(admat, Highlight(int(admat.rows[point]), int(admat.columns[point])))
        return hit._replace(
            text=more(point)
            + f"Point at {np.degrees(admat.angles[point]):.1f}°, distance {admat.radii[point]:.3f}\n{hit.text}",
            point=point,
        )

    return probe
