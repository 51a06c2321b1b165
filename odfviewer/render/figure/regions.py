"""The layout `regions`: the table of regions as a figure."""

from __future__ import annotations

from odfviewer.measures.analysis.method_comparison import NO_EVIDENCE
from odfviewer.render.figure.captions import sentences
from odfviewer.render.figure.parts import FigurePart, Rows
from odfviewer.render.paint.canvas import SMALL, Box, Canvas
from odfviewer.render.paint.column import Column
from odfviewer.scene.model.state import State
from odfviewer.scene.results.regions.region_cells import RegionCells

_TALLEST = 1000  # units, about a page; regions that would pass that are left out


def region_rows(state: State, width: float) -> Rows:
    """A block for each measure, with a row for each region and a column for each field."""
    cells, count = RegionCells.of(state), len(state.regions) or 1
    table, analysis = cells.table, state.analysis
    sizes = [len(region) for region in state.regions] or [len(table.members.voxels)]

    def write(column: Column, rows: int) -> float:
        for measure in range(len(table.measures)):
            column.paragraph(f"{cells.title(measure)}: {cells.statistic(measure)}", size=SMALL, bold=True)
            lines = [["Region", "Voxels", *table.fields]]
            for row in range(rows):
                numbers = (cells.text(row, field, measure) for field in range(len(table.fields)))
                lines.append([table.regions[row], str(sizes[row]), *numbers])
            column.table(lines)
            column.next_line(7)
        if rows < count:
            column.paragraph(f"The first {rows} of {count} regions.", size=SMALL)
        return column.y

    rows = 1
    while rows < min(count, _TALLEST // SMALL) and write(Column.measuring(width - 8), rows + 1) <= _TALLEST:
        rows += 1

    def height(width: float) -> float:
        return max(write(Column.measuring(width), rows), 1)

    def draw(canvas: Canvas, box: Box) -> None:
        write(Column(canvas, box), rows)

    notes = (f"Only the first {rows} of {count} regions fit on the page. The CSV holds them all.",) * (rows < count)
    caption = sentences(
        f"Measures over {'each region' if state.regions else 'the whole scan'}, "
        f"with Na = {analysis.na} and Nc = {analysis.nc}.",
        f"Evidence of a crossing is p < {analysis.alpha:g}, and no evidence is p > {NO_EVIDENCE:g}."
        * any(table.tested),
        *notes,
    )
    return [[FigurePart("", draw, height, height, caption, notes=notes)]]
