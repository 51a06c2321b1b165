"""Notices about layers: one that misses the field, and a file that is viewed with no field."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import layer_problem, misses_field, placement_warnings
from odfviewer.scene.saving.description import Description
from odfviewer.ui.session.opening import Opener
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton


def update_layer_notices(
    opener: Opener, ask_to_open: Callable[[], None], notices: NoticeBar, old: State, new: State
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
            notices.post("stray layer", text, choices, is_warning=bool(_warning(new, layer)))
            return
    notices.withdraw("stray layer")


def _warning(state: State, layer: Layer) -> str | None:
    if misses_field(state, layer):
        return f"{layer_problem(state, layer, 0)}."
    found = placement_warnings(state, layer)
    return f"{layer.file_name}: {found[0]}" if found else None
