"""The layouts of figures: which parts each has, and how they stand in rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.render.figure import captions
from odfviewer.render.figure.parts import FigureLayout, FigurePart, Rows, in_rows
from odfviewer.render.figure.planes import planes_rows, volume_part
from odfviewer.render.figure.regions import region_rows
from odfviewer.render.figure.slices import NARROWEST_FIELD, SliceFigure, draw_detail_box, figure_frame
from odfviewer.render.plots.metrics import draw_metrics, metrics_height
from odfviewer.render.plots.odf.admat import draw_one_admat
from odfviewer.render.plots.odf.cloud import draw_active_cloud
from odfviewer.render.plots.panels import drawing_of
from odfviewer.render.slice.guides import ZOOMED_IN
from odfviewer.scene.cache.derived import drawing
from odfviewer.scene.edits import document_edits, navigation
from odfviewer.scene.edits.layer_edits import set_layer, set_map, shows_difference, top_scalar
from odfviewer.scene.model.geometry import Rectangle, SliceGeometry
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.state import State
from odfviewer.scene.results import many_voxels
from odfviewer.scene.results.exports import check_table, require_odf
from odfviewer.scene.results.maps import why_missing
from odfviewer.scene.results.quality import no_scan_error
from odfviewer.scene.results.readout import voxel_text

_NARROWEST = 195  # units of a part that stands beside others
_LOCATOR = 100  # units, at least
_SHAPES = ("glyph", "cloud")
_WIDE = ("methods", "pins", "profile", "quality", "tuning")  # panels that need the page's width
_OF_ALL_FIELDS = ("methods", "metrics", "pins", "histogram", "profile")  # panels that show the fields together
_ONE_FIELD = {"cloud": draw_active_cloud, "admat": draw_one_admat}  # of panels that show every field in the window


def _front(state: State) -> SliceGeometry:
    return state.geometry_of(state.plane)


def _panel(name: str, state: State, title: str | None = None, aspect: float | None = None) -> FigurePart:
    """A panel as a part of a figure. `aspect` is its height over its width, among other parts."""
    panel = drawing_of(name)
    draw, least = _ONE_FIELD.get(name, panel.draw), partial(panel.least_height, state)

    def height(width: float) -> float:
        return panel.height(state, width) if aspect is None else max(min(aspect * width, 300), least(width))

    title = PANELS[name].label if title is None else title
    if pair := captions.pair_words(name, state):
        title = f"{title or PANELS[name].label}, {pair}"
    return FigurePart(
        title, lambda canvas, box: draw(canvas, box, state), height, least, captions.panel_caption(name, state)
    )


def _for_each_field(name: str, state: State) -> list[FigurePart]:
    parts = [
        _panel(name, state.replace(active=index), f"{PANELS[name].label}, {label}", aspect=0.85)
        for index, label in enumerate(state.labels)
    ]
    scale = ", on the same colour scale" * (name == "admat")
    parts[1:] = [
        replace(part, caption=f"The same for {label}{scale}.")
        for part, label in zip(parts[1:], state.labels[1:], strict=True)
    ]
    return parts


def _anatomy(state: State) -> State:
    """The state without glyphs, if it has a map to show in their place."""
    return document_edits.set_display(state, glyphs="none") if top_scalar(state.layers) is not None else state


def _one_slice(state: State, width: float) -> Rows:
    title, geometry = state.labels[state.active] if len(state.fields) > 1 else "", _front(state)
    return [[SliceFigure(state, geometry, figure_frame(state, geometry), [state.active]).part(title)]]


def _whole_and_detail(state: State, whole: State, detail: Rectangle) -> list[FigurePart]:
    """The slice as `whole` shows it, with a box around `detail`, and that enlarged."""
    geometry, shown = _front(state), [state.active]
    # One of them has the colour bars: the first if it shows the layers undimmed, unless the glyphs need a bar too.
    bars_first = whole.display.glyphs != state.display.glyphs and state.display.glyph_color in ("direction", "plain")
    whole = document_edits.set_figure(
        whole, markers=False, direction_key=False, color_bar=state.figure.color_bar and bars_first
    )
    enlarged = document_edits.set_figure(state, color_bar=state.figure.color_bar and not bars_first)
    first = SliceFigure(whole, geometry, state.whole_frame(geometry), shown, partial(draw_detail_box, detail=detail))
    second = SliceFigure(enlarged, geometry, detail, shown)
    glyphs = captions.glyphs_sentence(state) if whole.display.glyphs == "none" else ""
    marks = captions.marks_sentence(state, (geometry, detail))
    detail_caption = captions.sentences("The detail, enlarged.", glyphs, marks)
    field = f", {state.labels[state.active]}" if len(state.fields) > 1 else ""
    part = first.part(captions.slice_name(geometry) + field)
    return [
        replace(part, caption=f"{part.caption} The box shows where the detail lies."),
        second.part("Detail", detail_caption),
    ]


def _detail_frame(state: State, voxels: list[tuple[int, int, int]], margin: float) -> Rectangle:
    """The figure's framing; but if that zooms in on nothing, the surroundings of `voxels`."""
    geometry = _front(state)
    whole, framed = state.whole_frame(geometry), figure_frame(state, geometry)
    if framed.width < whole.width or framed.height < whole.height:
        return framed
    return geometry.frame_around(np.array(voxels or [geometry.voxel_at(np.array(whole[:2])) or (0, 0, 0)]), margin)


def _report(state: State, width: float) -> Rows:
    require_odf(state)
    assert state.selection is not None
    voxel = state.selection
    detail = _detail_frame(state, [voxel], 2)
    state = navigation.select(state, voxel)
    if not captions.is_in_view(voxel, _front(state), detail):  # the view has moved on
        detail = _front(state).frame_around(np.array([voxel]), 2)
    slices = [part.no_higher_than(1.4) for part in _whole_and_detail(state, _anatomy(state), detail)]
    names, is_narrow = state.figure.panel_names, width < 4 * _NARROWEST
    parts = [_among_others(name, state, 1.2 if name in _SHAPES and not is_narrow else 0.9) for name in names]
    if width >= 2 * _NARROWEST and is_narrow and names[0] == "glyph" and len(names) % 2:  # which saves a row
        return [[*slices, replace(parts[0], share=0.8)], *_panel_rows(state, names[1:], parts[1:], width)]
    return _panel_rows(state, names, [*slices, *parts], width)


def _among_others(name: str, state: State, aspect: float) -> FigurePart:
    """A panel that is not a figure's only part. Of the metrics, only the chief ones are listed."""
    _check_panel(name, state)
    if name != "metrics":
        return _panel(name, state, aspect=None if name == "pins" else aspect)
    table = partial(metrics_height, state, brief=True)
    return replace(_panel(name, state), draw=partial(draw_metrics, state=state, brief=True), height=table, least=table)


def _panel_rows(state: State, names: Sequence[str], parts: Sequence[FigurePart], width: float) -> Rows:
    """`parts` in rows. The last of them are the panels `names`, of which a wide one gets a row of its own."""
    wide = (*_WIDE, "metrics") if len(state.fields) > 2 and width < 4 * _NARROWEST else _WIDE
    alone = [part for name, part in zip(names, parts[len(parts) - len(names) :], strict=True) if name in wide]
    others = [part for part in parts if part not in alone]
    return (in_rows(others, width, _NARROWEST, fill=True) if others else []) + [[part] for part in alone]


def _overview(state: State, width: float) -> Rows:
    geometry = _front(state)
    marked = [voxel for voxel in (*state.pins, state.selection) if voxel and geometry.contains(voxel)]
    detail = _detail_frame(state, marked, 3 if len(marked) > 1 else 6)
    views = _whole_and_detail(state, state, detail)
    if width < 2 * _NARROWEST:
        rows = [[view] for view in views]
    else:  # so that they are equally high
        frames = state.whole_frame(geometry), detail
        shares = np.clip([frame.width / frame.height for frame in frames], 0.7, 1.3).tolist()
        rows = [[replace(view, share=share) for view, share in zip(views, shares, strict=True)]]
    return rows + ([[_panel("pins", state, "Pinned voxels")]] if state.pins else [])


def _map_names(state: State) -> list[str]:
    names = [name.strip() for name in state.figure.metrics.split(",")]
    for name in names:
        if name not in ALL_MEASURES:
            raise InputError(f"There is no measure {name!r}.", f"Choose from {', '.join(ALL_MEASURES)}.")
        if reason := why_missing(state, name, state.active):
            raise InputError(f"{reason}.", "Leave it out of the maps.", state.current.spec.input)
    return list(dict.fromkeys(names))


def _mapped_field(state: State, name: str) -> int:
    """The field to map: the active one, or the next where the reference would be compared with itself."""
    if (name in SIMILARITIES or shows_difference(state.layers)) and state.active == state.reference:
        return (state.active + 1) % len(state.fields)
    return state.active


def _maps(state: State, width: float) -> Rows:
    parts: list[FigurePart] = []
    geometry = _front(state)
    for position, name in enumerate(_map_names(state)):
        shown = set_map(document_edits.set_display(state, glyphs="none", region_fill=False), name)
        shown = set_layer(shown, top_scalar(shown.layers) or 0, brightness=None)
        for place, layer in enumerate(shown.layers):
            if layer.kind == "atlas":  # filled, it would tint the map with colours that its bar lacks
                shown = set_layer(shown, place, style="outline")
        if position:  # the first map has the keys that hold for all
            shown = document_edits.set_figure(shown, scale_bar=False, direction_key=False)
        index = _mapped_field(state, name)
        title = ALL_MEASURES[name].label + (f", {state.labels[index]}" if len(state.fields) > 1 else "")
        view = SliceFigure(shown, geometry, figure_frame(state, geometry), [index])
        field = f" of {state.labels[index]}" if len(state.fields) > 1 else ""
        fading = captions.fading_sentence(shown)
        is_said = any(fading in part.caption for part in parts)
        same = captions.sentences(
            f"The same slice{field}.", captions.scales_sentence(view.scales), fading * (not is_said)
        )
        parts.append(view.part(title, same if position else ""))
    return in_rows(parts, width, 0.68 * _NARROWEST)


def _locator(state: State, detail: Rectangle) -> FigurePart | None:
    """The whole slice with a box around `detail`; None if that holds most of it anyway."""
    geometry = _front(state)
    whole = state.whole_frame(geometry)
    if detail.width * detail.height > ZOOMED_IN * whole.width * whole.height:
        return None
    state = document_edits.set_figure(
        _anatomy(state), markers=False, direction_key=False, color_bar=False, scale_bar=False
    )
    view = SliceFigure(state, geometry, whole, [state.active], partial(draw_detail_box, detail=detail))
    return view.part("Location", "The whole slice, with a box around the part that is compared.")


def _comparison(state: State, width: float) -> Rows:
    indices, geometry = range(len(state.fields)), _front(state)
    frame, title = figure_frame(state, geometry), captions.slice_name(geometry)
    has_odf = any(state.analysis_of(index) for index in indices)
    names = state.figure.panel_names if has_odf or state.figure.panels else ()
    if has_odf and state.selection:
        title += f"; below, voxel {voxel_text(state.selection)} with Na {state.analysis.na} and Nc {state.analysis.nc}"
    rows = [[SliceFigure(state, geometry, frame, indices).part(title)]]
    for name in names if state.figure.panels else ():
        _check_panel(name, state)
    groups = [_for_each_field(name, state) for name in names if name not in _OF_ALL_FIELDS]
    if locator := _locator(state, frame):
        own = max(0.16 * width, _LOCATOR)
        if width - own > NARROWEST_FIELD * len(indices) + 30:
            rows[0].append(replace(locator, share=own / (width - own)))
        else:  # beside the fields it would force them into a column
            groups[:1] = [[*(groups[0] if groups else ()), locator.no_higher_than(0.9)]]
    rows += [row for parts in groups for row in in_rows(parts, width, _NARROWEST)]
    rows += [[_among_others(name, state, 0.5)] for name in names if name in _OF_ALL_FIELDS]
    return rows + ([[_panel("pins", state, "Pinned voxels")]] if state.pins and "pins" not in names else [])


def _check_panel(name: str, state: State) -> None:
    """Raise an `InputError` if the panel has nothing to show."""
    if name in ("pins", "profile"):
        check_table(state, name)
    elif name == "histogram" or (name == "tuning" and state.display.tuning_scope == "region"):
        check_table(state, "regions")
    elif name == "quality":
        if state.current.dataset.raw is None:
            raise no_scan_error(state.current)
    elif name not in ("classes", "methods"):
        require_odf(state)


def _panels(state: State, width: float) -> Rows:
    names = state.figure.panel_names
    if len(names) == 1:
        return _one_panel(document_edits.set_figure(state, layout=names[0]), width)
    parts = [_among_others(name, state, 0.9) for name in names]
    if len(state.fields) > 1:
        parts = [
            part if name in _OF_ALL_FIELDS else replace(part, title=f"{part.title}, {state.labels[state.active]}")
            for name, part in zip(names, parts, strict=True)
        ]
    if len(names) == 4 and width >= 4 * _NARROWEST:  # in a square, as in the window; in one row they would be cramped
        return [*_panel_rows(state, names[:2], parts[:2], width), *_panel_rows(state, names[2:], parts[2:], width)]
    return _panel_rows(state, names, parts, width)


def _one_panel(state: State, width: float) -> Rows:
    name = state.figure.layout
    _check_panel(name, state)
    if len(state.fields) > 1 and name in _ONE_FIELD:
        return in_rows(_for_each_field(name, state), width, _NARROWEST)
    is_unnamed = len(state.fields) > 1 and not PANELS[name].names_fields
    return [[_panel(name, state, state.labels[state.active] if is_unnamed else "")]]


_LAYOUTS: dict[str, Callable[[State, float], Rows]] = {
    "slice": _one_slice,
    "planes": planes_rows,
    "3d": lambda state, width: [[volume_part(state, "")]],
    "report": _report,
    "panels": _panels,
    "overview": _overview,
    "maps": _maps,
    "comparison": _comparison,
    "regions": region_rows,
}


def compose(state: State, width: float, progress: Progress = no_progress) -> FigureLayout:
    """Lay out the state's figure."""
    layout = state.figure.layout
    for survey in many_voxels.thresholds(state) if layout == "metrics" else ():  # or it would do without the class
        survey.get(progress)
    with drawing(progress):
        figure = FigureLayout(_LAYOUTS.get(layout, _one_panel)(state.replace(**navigation.UNLIT), width), width)
        figure.height_at(1)  # which measures every part, here where there is progress
    return figure
