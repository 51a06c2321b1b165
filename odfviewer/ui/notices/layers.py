"""Notices about layers: one that misses the field, and a file that is viewed with no field."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from odfviewer.io.files.errors import Doubt
from odfviewer.io.layers.streamlines import NO_TRANSFORM
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import better_frame, layer_problem, misses_field, placement_warnings
from odfviewer.scene.saving.description import Description
from odfviewer.ui.session.layer_loader import LayerLoader
from odfviewer.ui.session.opening import Opener
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton

_OPTION_ADVICE = " Give the layer the option"  # for the command line; in the window a button does it


def update_layer_notices(
    opener: Opener,
    ask_to_open: Callable[[], None],
    notices: NoticeBar,
    old: State,
    new: State,
    layers: LayerLoader | None = None,
) -> None:
    """Post or withdraw the notices about layers, after the scene has changed from `old` to `new`."""
    if not new.fields or not old.differs(new, "fields", "layers"):
        return
    first = new.fields[0]
    if has_odfs(first):
        notices.withdraw("no ODFs")
    else:
        choice = NoticeButton("Open…", "Open a DWI or an ODF image. The layers stay.", ask_to_open)
        notices.post("no ODFs", first.dataset.notes[0], [choice], is_warning=False, dismiss="OK")
    files = [layer for layer in reversed(new.shown_layers) if layer.is_file and layer.source != first.spec.input]
    for layer in files:
        if text := _warning(new, layer) or (first.spec.is_sample and f"{layer.file_name} is a layer over the sample."):
            alone = partial(opener.open, Description((FieldSpec(layer.source),)))
            choices = [NoticeButton("View alone", "Close the field, and show this file on its own grid.", alone)]
            if layers and (fixes := _fixes(layers, new, layer)):
                text, choices = text.partition(_OPTION_ADVICE)[0], fixes
            notices.post("stray layer", text, choices, is_warning=bool(_warning(new, layer)))
            return
    notices.withdraw("stray layer")


def _doubts(state: State, layer: Layer) -> list[str]:
    notes = state.contents[layer.content_key].notes if state.has_content(layer) else ()
    return [note for note in notes if isinstance(note, Doubt)]


def _warning(state: State, layer: Layer) -> str | None:
    doubts = _doubts(state, layer)
    if misses_field(state, layer) and NO_TRANSFORM not in doubts:
        return f"{layer_problem(state, layer, 0)}."
    found = (*doubts, *placement_warnings(state, layer))
    return f"{layer.file_name}: {found[0]}" if found else None


def _fixes(layers: LayerLoader, state: State, layer: Layer) -> list[NoticeButton]:
    """The button that puts a layer into the field's frame, if one is known to."""
    spec = state.fields[0].spec
    if frame := better_frame(state, layer):
        label, tip, change = f"Use the {frame} frame", "Read the directions in it.", {"frame": frame}
    elif NO_TRANSFORM in _doubts(state, layer) and spec.is_file and has_odfs(state.fields[0]):
        label, tip = "Place on the field", "Take the transform of the open image, if they were tracked in it."
        change = {"reference": spec.input}
    else:
        return []

    def apply() -> None:
        # The notice outlives edits of the layer's other options, so the layer is looked up again.
        for now in reversed(layers.workspace.state.shown_layers):
            if now.content_key == layer.content_key:
                layers.replace(now, now.with_settings(**change))
                return

    return [NoticeButton(label, tip, apply)]
