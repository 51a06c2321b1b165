"""The Quality panel on screen: a click shows a raw slice, or leaves a volume out."""

from __future__ import annotations

from PyQt6.QtCore import QPointF

from odfviewer.render.plots.common.probe import Hit
from odfviewer.scene.edits.raw_volumes import show_raw_slice
from odfviewer.ui.commands.field_commands import toggle_volume
from odfviewer.ui.commands.volume_player import RAW_STEPS
from odfviewer.ui.panels.picture import PictureView
from odfviewer.ui.session.session import Session


class QualityView(PictureView):
    def __init__(self, name: str, session: Session) -> None:
        super().__init__(name, session)
        self._fields = session.fields
        self.setMinimumHeight(190)

    def drag(self, shift: QPointF, position: QPointF) -> None:
        if (hit := self.hit(position)) and hit.raw_slice:  # a slip of the hand must not tick a box twice
            self.choose(hit)

    def choose(self, hit: Hit | None) -> None:
        if hit and hit.raw_slice:
            self.scene.accept(show_raw_slice(self.scene.state, *hit.raw_slice), RAW_STEPS)
        elif hit and hit.toggled_volume is not None:
            toggle_volume(self._fields, hit.toggled_volume)
