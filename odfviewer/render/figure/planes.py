"""The figure of three planes, and the 3D view as a part of a figure."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from odfviewer.core.messages import uncapitalised
from odfviewer.render.figure import captions
from odfviewer.render.figure.parts import FigurePart, Rows, in_rows
from odfviewer.render.figure.slices import TALLEST, SliceFigure, figure_frame
from odfviewer.render.paint.canvas import Box, Canvas
from odfviewer.render.slice.guides import draw_crosshair
from odfviewer.render.slice.marks import Keys
from odfviewer.render.volume.process import DRAWING
from odfviewer.render.volume.view import VolumeFigure
from odfviewer.scene.edits import document_edits
from odfviewer.scene.model.geometry import PLANES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.readout import place_text

_THROUGH = {"all": "", "voxel": " that cross the selected voxel", "region": " that cross the chosen region"}
_NARROWEST = 190


def volume_part(state: State, title: str, has_keys: bool = True) -> FigurePart:
    """The 3D view as a part of a figure, with its caption. Raises `NoOpenGL`."""
    volume = VolumeFigure.of(state)
    tracts = [
        f"streamlines of {layer.file_name}{_THROUGH[layer.settings.through]}"
        if layer.is_file
        else uncapitalised(layer.name)
        for layer in state.shown_layers
        if layer.has_streamlines
    ]
    shown = {"all": "planes", "none": ""}.get(state.display.planes_3d, f"{state.display.planes_3d} plane")
    subject = f"The {shown} through {place_text(state, state.cursor_voxel)}" if shown else "The scene"
    caption = f"{subject} in 3D, in parallel projection"
    caption += f", with the {captions.listed(tracts)}." if tracts else "."
    if has_keys:
        scales = volume.content.scales
        layers = captions.layers_sentence(state, scales) if shown else captions.scales_sentence(scales)
        glyphs = captions.glyphs_sentence(state) if shown or state.display.glyphs_3d != "none" else ""
        colors = {layer.settings.color for layer in state.shown_layers if layer.has_streamlines}
        lines = "The streamlines are coloured by direction." * (colors == {"direction"})
        caption = captions.sentences(caption, layers, glyphs, lines, captions.marks_sentence(state))
    notes = tuple(note.rstrip(".") + "." for note in volume.content.notes if note not in caption)
    caption = captions.sentences(caption, *notes)
    return FigurePart(
        title, volume.draw, volume.height, lambda width: volume.height(width) - 0.8 * width + 110, caption, notes=notes
    )


def planes_rows(state: State, width: float) -> Rows:
    """The planes through the cursor at one scale, and the 3D view if there is OpenGL. They share their keys."""
    bare = document_edits.set_figure(state, scale_bar=False, color_bar=False, direction_key=False)
    geometries = [state.geometry_of(plane) for plane in PLANES]
    frames = [figure_frame(state, geometry) for geometry in geometries]
    has_volume = DRAWING.has_opengl()
    # One scale bar must hold for all. So the frames are equally wide, and equally high if the page may squeeze them.
    widest, highest, views = max(frame.width for frame in frames), max(frame.height for frame in frames), []
    widest = max(widest, highest / TALLEST)
    for geometry, frame in zip(geometries, frames, strict=True):
        crosshair = partial(draw_crosshair, state=state, geometry=geometry) if state.figure.markers else None
        is_alone = has_volume and geometry.plane == "sagittal" and state.figure.height_mm is None  # beside the 3D view
        frame = frame._replace(width=widest, height=frame.height if is_alone else highest)
        views.append(SliceFigure(bare, geometry, frame, [state.active], crosshair))
    first = views[0]

    def keys(width: float) -> Keys:
        return Keys(state, first.geometry, first.scales, width)

    def draw_keys(canvas: Canvas, box: Box) -> None:
        keys(box.width).draw(canvas, box, first.scale)

    shared_caption = captions.sentences(
        f"The planes are at one scale, in the {state.display.convention} convention.",
        f"The lines cross at {place_text(state, state.cursor_voxel)}." * state.figure.markers,
        captions.layers_sentence(state, first.scales),
        captions.glyphs_sentence(state),
        captions.marks_sentence(state, *((view.geometry, view.frame) for view in views)),
    )
    field = f", {state.labels[state.active]}" if len(state.fields) > 1 else ""
    names = [captions.slice_name(view.geometry) + field for view in views]
    parts = [view.part(name, f"{name}.") for view, name in zip(views, names, strict=True)]
    if has_volume:
        with_bar = document_edits.set_figure(bare, scale_bar=state.figure.scale_bar)  # as its scale is another
        volume = volume_part(with_bar, "3D view", has_keys=False)
        is_free = state.figure.height_mm is None
        parts.append(volume if is_free else replace(volume, height=parts[2].height, least=parts[2].least))
    narrowest = width / 2 if has_volume and width >= 2 * _NARROWEST else _NARROWEST
    key_part = FigurePart(
        "", draw_keys, lambda width: keys(width).height, lambda width: keys(width).height, shared_caption
    )
    return [*in_rows(parts, width, narrowest), [key_part]]
