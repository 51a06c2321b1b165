"""The words under a figure: what each part shows, with its parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.measures.analysis.bootstrap import LEVEL, SAMPLES
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.noise.support import THE_NOISE_LEVEL, has_test, why_no_test
from odfviewer.render.paint.axes import number
from odfviewer.render.slice.chosen_glyph import chosen_glyph
from odfviewer.scene.edits.layer_edits import shows_difference
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.geometry import Rectangle, SliceGeometry
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.panels import PANELS
from odfviewer.scene.model.regions import FIRST_COLOR
from odfviewer.scene.model.settings import LOBE_COLORS
from odfviewer.scene.model.state import State
from odfviewer.scene.results.glyph_threshold import threshold_text
from odfviewer.scene.results.intervals import has_intervals
from odfviewer.scene.results.layer_notes import lacking_fields, layer_assumptions
from odfviewer.scene.results.maps import ColorScale, fades
from odfviewer.scene.results.methods_text import (
    assumed_sentences,
    left_out_sentences,
    origins_sentence,
    tested_shells_sentence,
)
from odfviewer.scene.results.readout import place_text, voxel_text
from odfviewer.scene.results.streamlines.lobe_counts import lobe_sentence
from odfviewer.scene.results.streamlines.profiles import profile_caption

_GLYPH_COLORS = {
    "direction": "coloured by direction (red left–right, green posterior–anterior, blue inferior–superior)",
    "amplitude": "coloured by amplitude",
    "plain": "in one colour",
}
_OF_EVERY_FIELD = ("comparison", "report", "metrics", "pins", "cloud", "admat", "regions")  # layouts
_WITH_THE_TEST = {"methods", "metrics", "pins", "histogram"}
_GLYPH_SIZES = {
    "balanced": "their sizes follow the square root of the amplitude",
    "global": "their sizes follow the amplitude",
    "voxel": "each is scaled to its own maximum",
}


def listed(words: Sequence[str]) -> str:
    """Words joined as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def voxel_words(state: State) -> str:
    voxel = state.selection
    return f"voxel {voxel_text(voxel)} at {place_text(state, voxel)}" if voxel else "no voxel"


def slice_name(geometry: SliceGeometry) -> str:
    return f"{geometry.plane.capitalize()} slice {geometry.index}"


def scales_sentence(scales: Sequence[ColorScale]) -> str:
    ranges = [
        f"{scale.label}" + ("" if scale.categories else f" from {number(scale.low)} to {number(scale.high)}")
        for scale in scales
        if scale.colormap != "lobes"
    ]
    return f"The colour scale{'s show' if len(ranges) > 1 else ' shows'} {listed(ranges)}." if ranges else ""


def layers_sentence(state: State, scales: Sequence[ColorScale]) -> str:
    """The layers from the bottom up, their colour scales, and why some voxels recede."""
    names = [layer.name for layer in state.shown_layers]
    stack = f"The layers are {listed(names)}, from the bottom up." if len(names) > 1 else ""
    stack = f"The layer is {names[0]}." if len(names) == 1 and not scales else stack
    is_relative = shows_difference(state.layers) or any(layer.map_name in SIMILARITIES for layer in state.shown_layers)
    reference = f"The reference is {state.labels[state.reference]}." * (is_relative and len(state.fields) > 1)
    lacking = (sentence for layer in state.shown_layers for sentence in lacking_fields(state, layer))
    by_lobe = (f"{words}." for layer in state.shown_layers if (words := lobe_sentence(state, layer)))
    return sentences(stack, scales_sentence(scales), *by_lobe, *lacking, reference, fading_sentence(state))


def fading_sentence(state: State) -> str:
    """Why some voxels of the layers recede, if any do."""
    if not any(map(has_odfs, state.fields)) or not any(
        fades(state, layer.map_name or "") for layer in state.shown_layers
    ):
        return ""
    untested = [label for label, one in zip(state.labels, state.fields, strict=True) if not has_test(one.field)]
    if len(untested) == len(state.fields):
        return "Voxels whose ODF is tiny are faded."
    rule = f"crossings that the signal supports at p < {state.analysis.alpha:g} are coloured, "
    rule += "and those with weaker evidence are fainter."
    either = "A difference is shown wherever either of its sides would be." * shows_difference(state.layers)
    if not untested:
        return sentences(f"Only {rule}", either)
    without = f"There is no test for {listed(untested)}, where only voxels whose ODF is tiny are faded."
    return sentences(f"In a field with a DWI, only {rule}", without, either)


def glyphs_sentence(state: State, indices: Sequence[int] = ()) -> str:
    """The caption's sentence on the glyphs of the fields `indices`, by default the active one."""
    display = state.display
    indices = [index for index in indices or [state.active] if has_odfs(state.fields[index])]
    if display.glyphs == "none" or not indices:
        return ""
    if display.glyph_color in LOBE_COLORS:  # which only sticks can show
        name = LOBE_COLORS[display.glyph_color].lower()
        color = "in one colour" if display.glyphs == "surface" else f"coloured by {name}"
    else:
        color = _GLYPH_COLORS.get(display.glyph_color) or f"coloured by {ALL_MEASURES[display.glyph_color].label}"
    what = "ODFs" if display.glyphs == "surface" else "The ODFs' peaks"
    where = f" They are drawn where {threshold}." if (threshold := threshold_text(state)) else ""
    is_sharpened = [
        one.is_round if display.glyph_minmax is None else display.glyph_minmax == "on" for one in state.fields
    ]
    names = [state.labels[index] for index in indices if is_sharpened[index]]
    minmax = f" In {listed(names)}, each ODF's minimum is subtracted." if names else ""
    return f"{what} are {color}, and {_GLYPH_SIZES[display.glyph_scaling]}.{minmax}{where}"


def marks_sentence(state: State, *views: tuple[SliceGeometry, Rectangle]) -> str:
    """The caption's sentence on the marks that are seen in any of the `views`; with no views, as in 3D, on all."""

    def is_shown(voxels: ArrayLike) -> bool:
        return any(is_in_view(voxels, *view) for view in views) if views else np.size(voxels) > 0

    if not state.figure.markers:
        return ""
    marks = []
    if state.selection and is_shown(state.selection):
        marks.append(f"a yellow {'square' if views else 'outline'} marks {voxel_words(state)}")
    if is_shown(state.pins):
        marks.append(f"{'numbered squares' if views else 'numbers'} mark the pinned voxels")
    if regions := [one for one in (state.shown_regions if views else state.outlined_regions) if is_shown(one.voxels)]:
        names = listed([one.name for one in regions]) if len(regions) <= 12 else f"{len(regions)} regions"
        if all(one.color == FIRST_COLOR for one in regions):
            marks.append(f"magenta {'outlines' if views else 'surfaces hold'} {names}")
        else:
            marks.append(f"coloured {'outlines mark' if views else 'surfaces hold'} {names}")
    text = listed(marks)
    has_lobes = any(
        is_in_view(state.selection, *view) and chosen_glyph(state, state.active, view[0])
        for view in views
        if state.selection
    )
    return text and f"{text[0].upper()}{text[1:]}." + " The marked voxel has a colour for each lobe." * has_lobes


def is_in_view(voxels: ArrayLike, geometry: SliceGeometry, frame: Rectangle) -> bool:
    """Whether some of `voxels` (M, 3) lie in the slice, with their centres in `frame`."""
    voxels = np.reshape(voxels, (-1, 3)).astype(int)
    places = geometry.to_plane(geometry.cells(voxels[geometry.contains(voxels)]))
    return bool(np.all(np.abs(places - frame[:2]) <= np.divide(frame[2:], 2), axis=1).any())


def pair_words(name: str, state: State) -> str:
    """Which lobes a panel shows, if not all."""
    pair = state.shown_pair if name == "cloud" or PANELS[name].shows_pair else None
    return "lobes {} and {}".format(*(lobe + 1 for lobe in pair[0])) if pair else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def slice_caption(
    state: State, geometry: SliceGeometry, frame: Rectangle, indices: Sequence[int], scales: Sequence[ColorScale]
) -> str:
    fields = f" of {listed([state.labels[index] for index in indices])}" if len(state.fields) > 1 else ""
    side = "seen from the left" if geometry.plane == "sagittal" else f"in the {state.display.convention} convention"
    lead = f"{slice_name(geometry)}{fields}, {side}."
    marks = marks_sentence(state, (geometry, frame))
    return sentences(lead, layers_sentence(state, scales), glyphs_sentence(state, indices), marks)


def closing_sentences(state: State) -> str:
    """How the ODFs of the fields on show were made, and on what signal they were tested."""
    layout, names = state.figure.layout, {layer.map_name for layer in state.shown_layers} | {state.display.glyph_color}
    names |= set(state.figure.metrics.replace(" ", "").split(",")) if layout == "maps" else set()
    has_pins = layout == "overview" and bool(state.pins)
    panels, has_slice = set(state.figure.shown_panels), layout not in (*PANELS, "panels", "regions")
    compares = has_slice and (bool(names & SIMILARITIES.keys()) or shows_difference(state.layers))
    compares |= bool(panels & {"histogram", "methods", "metrics", "pins", "profile"})
    fields = state.fields if layout in _OF_EVERY_FIELD or has_pins or compares else [state.current]
    mapped = [name for name in ALL_MEASURES if name in names and has_slice]
    is_tested = bool(panels & _WITH_THE_TEST) or has_pins or layout == "regions"
    is_tested |= any(fades(state, name) or ALL_MEASURES[name].needs_signal for name in mapped)
    origins = origins_sentence(fields) * (layout not in ("signal", "quality"))
    tested = tested_shells_sentence(fields) * is_tested
    of_layers = layer_assumptions(state) if has_slice else []
    return sentences(origins, *left_out_sentences(fields), tested, *assumed_sentences(fields), *of_layers)


def panel_caption(name: str, state: State) -> str:
    """A panel's caption from `PANELS`, with its placeholders filled in."""
    display, region, panel = state.display, state.chosen_region, PANELS[name]
    region_words = "no region" if region is None else f"the region {region.name} ({len(region)} voxels)"
    field = f" ({state.labels[state.active]})" if len(state.fields) > 1 and name not in ("metrics", "pins") else ""
    has_any = state.figure.intervals and any(has_intervals(state, index) for index in range(len(state.fields)))
    has_own = state.figure.intervals and has_intervals(state, state.active)
    pair = pair_words(name, state)
    words = {
        "voxel": voxel_words(state) + field,
        "field": field,
        "profile": profile_caption(state) if name == "profile" else "",
        "region": region_words + field,
        "tuned": (region_words if display.tuning_scope == "region" else voxel_words(state)) + field,
        "region_measure": ALL_MEASURES[display.region_measure].label,
        "cells": {"weights": "the logarithm of its weighted sum", "counts": "its number of points"}.get(
            display.admat_style, "whether it is filled"
        ),
        "band": f" The grey band holds {LEVEL:.0%} of each sector's outermost points over {SAMPLES} bootstrap samples."
        * (has_own and not pair),
        "noise_band": " The band spans two standard deviations of the noise on either side."
        * (why_no_test(state.current.field) != THE_NOISE_LEVEL),
        "cones": f" A ring holds {LEVEL:.0%} of a peak's directions over {SAMPLES} bootstrap samples." * has_own,
        "evidence": " Crossing evidence is −log10 p of the test against noise." * has_test(state.current.field),
        "intervals": f" Intervals hold {LEVEL:.0%} of {SAMPLES} bootstrap samples, and “none” stands for not resolved."
        * has_any,
    }
    only = f"Only the points of {pair} are used." if pair else ""
    return sentences((panel.caption or panel.help).format(**state.analysis.to_dict(), **words), only)
