"""The quarter that three compared fields leave free: one voxel's glyph in each of them, enlarged."""

from __future__ import annotations

from odfviewer.render.paint.canvas import LINE, SMALL, Box, Canvas
from odfviewer.render.slice.one_glyph import draw_one_glyph
from odfviewer.render.slice.view import GAP, TITLE_HEIGHT
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.state import State
from odfviewer.scene.results.readout import voxel_text


def draw_voxel_quarter(canvas: Canvas, box: Box, state: State, geometry: SliceGeometry) -> None:
    """Draw the selected voxel's glyphs; if it is in another slice, those of the voxel in line with the cursor."""
    is_here = state.selection is not None and geometry.contains(state.selection)
    voxel = state.selection if state.selection and is_here else geometry.step(state.cursor_voxel, 0, 0)
    canvas.text(box.centre[0], box.y + TITLE_HEIGHT / 2, f"Voxel {voxel_text(voxel)}", 0.5, bold=True, room=box.width)
    area = box.inset(0, TITLE_HEIGHT, 0, 0)
    first, second, third, _ = area.grid(2, 2, GAP)
    choices = area.grid(3, 1, GAP), [first, second, third._replace(x=area.centre[0] - third.width / 2)]
    for index, cell in enumerate(max(choices, key=lambda cells: min(cells[0].width, cells[0].height - LINE))):
        side = max(min(cell.width, cell.height - LINE), 1)
        square = Box(cell.centre[0] - side / 2, cell.centre[1] - (side + LINE) / 2, side, side)
        if state.fields[index].field.mask[voxel]:
            draw_one_glyph(canvas, square, state, index, voxel)
        else:
            canvas.notice(square, "No ODF")
        canvas.text(cell.centre[0], square.bottom + LINE / 2, state.labels[index], 0.5, size=SMALL, room=cell.width)
