"""The notice about layers whose files could not be read, which offers to locate them."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from odfviewer.scene.model.layer import ContentStatus, Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.saving.description import Description
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.notice_bar import NoticeBar, NoticeButton


def watch_for_missing_layers(session: Session, notices: NoticeBar) -> None:
    def update() -> None:
        if not (missing := _missing_layers(session.state)):
            notices.withdraw("missing layer")
            return
        names = ", ".join(dict.fromkeys(Path(_lost_file(layer)).name for layer in missing))
        stays = "Its layer stays in the list, but is" if len(missing) == 1 else "Their layers stay in the list, but are"
        locate = NoticeButton("Locate…", "Show where the file is now.", partial(_locate, session))
        notices.post("missing layer", f"{names} could not be read. {stays} not drawn.", [locate])

    def scene_changed(old: State, new: State) -> None:
        if old.differs(new, "layers", "contents"):
            update()

    session.scene.changed.connect(scene_changed)
    session.opened.connect(update)


def _missing_layers(state: State) -> list[Layer]:
    return [layer for layer in state.layers if state.content_status(layer) is ContentStatus.MISSING]


def _lost_file(layer: Layer) -> str:
    """The layer's own file, unless only another is gone, such as its lookup table."""
    files = [layer.source, *layer.file_settings.values()]
    return next((file for file in files if not Path(file).exists()), layer.source)


def _locate(session: Session) -> None:
    """Ask where the first missing file is, and look for the others there too."""
    missing = _missing_layers(session.state)
    old = _lost_file(missing[0])
    if new := file_dialogs.ask_open(session.window, f"Where is {Path(old).name}?"):
        moved = Description((), layers=missing).relocated(Path(new).parent, {old: new}).layers or ()
        for layer, found in zip(missing, moved, strict=True):
            if found != layer or layer is missing[0]:
                session.layers.replace(layer, found)
