"""Saying that a map of crossings is not tested against noise, and offering to give what the test lacks."""

from __future__ import annotations

from functools import partial

from odfviewer.core.errors import InputError
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.noise.support import THE_DWI, THE_NOISE_LEVEL, why_no_test
from odfviewer.scene.model.state import State
from odfviewer.ui.commands.field_commands import set_options
from odfviewer.ui.notices.noise_buttons import noise_buttons
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton

ATTACH_HELP = "Choose the scan that these ODFs came from, to test their crossings against noise"


def ask_to_attach_dwi(fields: FieldLoader) -> None:
    """Give the active field's stored ODFs a DWI of the user's choice."""
    if not fields.workspace.state.fields or fields.workspace.state.current.dataset.used.content == "dwi":
        raise InputError("Only stored ODFs need a DWI attached.", "Open a file of ODFs, or choose such a field.")
    if path := file_dialogs.ask_open(
        fields.workspace.window, "Attach the DWI that the ODFs came from", file_dialogs.input_filter()
    ):
        set_options(fields, dwi=path, bval=None, bvec=None, grad=None)


def watch_for_untested_maps(fields: FieldLoader, notices: NoticeBar) -> None:
    """Keep a notice up while the active field shows a map of crossings that has no test."""
    attach = NoticeButton("Attach DWI…", f"{ATTACH_HELP}.", partial(ask_to_attach_dwi, fields))
    remedies = {THE_DWI: [attach], THE_NOISE_LEVEL: noise_buttons(fields)}

    def scene_changed(old: State, new: State) -> None:
        if not old.differs(new, "fields", "active", "layers"):
            return
        measures = [MEASURES.get(str(layer.map_name)) for layer in new.shown_layers]
        shows_crossings = new.fields and any(measure and measure.fades_unsupported for measure in measures)
        if shows_crossings and (lacking := why_no_test(new.current.field)):
            text = f"Noise may have made these crossings. Testing them needs {lacking}."
            notices.post("untested", text, remedies.get(lacking, []), is_warning=False)
        else:
            notices.withdraw("untested")

    fields.workspace.scene.changed.connect(scene_changed)
