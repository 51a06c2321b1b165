"""Drawing the next and the previous slice while the window is idle, so that a step shows its picture at once."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, QTimer

from odfviewer.render.slice.picture import SlicePicture, make_picture
from odfviewer.scene.edits import navigation
from odfviewer.ui.jobs.queue import Job, JobKind

if TYPE_CHECKING:
    from odfviewer.ui.views.slice_widget import SliceWidget

_WHILE_STEPPING, _OTHERWISE = 40, 700  # idle ms before preparing: after a slice step, and after any other change


class SlicePrefetcher(QObject):
    """Holds the prepared pictures for one `SliceWidget`."""

    def __init__(self, view: SliceWidget) -> None:
        super().__init__(view)
        self._view, self._owner = view, f"next to {view.plane}"
        self._pictures: dict[int, SlicePicture] = {}  # by slice
        self._heading = 1
        self._timer = QTimer(self)  # repeating, as a running single-shot timer means that the window is still busy
        self._timer.timeout.connect(self._prepare)

    def picture_now(self) -> SlicePicture | None:
        """A prepared picture of what the view should show now."""
        picture = self._pictures.get(self._view.geometry_now.index) if self._pictures else None
        return picture if picture and self._view.would_show(picture, self._view.workspace.state) else None

    def follow(self, old: SlicePicture | None, new: SlicePicture) -> None:
        """Note that the view's picture changed from `old` to `new`, and plan to prepare the slices beside it."""
        index = new.geometry.index
        moved = index - old.geometry.index if old else 0
        if old and moved:
            self._pictures[old.geometry.index], self._heading = old, 1 if moved > 0 else -1
        if not old or moved or old.state is not new.state:
            self._timer.setInterval(_WHILE_STEPPING if moved else _OTHERWISE)
        self._pictures = {
            other: picture
            for other, picture in self._pictures.items()
            if abs(other - index) == 1 and not picture.state.differs(new.state, "fields", "contents")
        }
        self._timer.start()

    def pause(self) -> None:
        """Stop preparing slices until `follow` is called again."""
        self._timer.stop()
        self._view.workspace.jobs.drop(self._owner)

    def clear(self) -> None:
        self.pause()
        self._pictures = {}

    def _prepare(self) -> None:
        self._timer.stop()
        view, jobs = self._view, self._view.workspace.jobs
        state, shown = view.workspace.state, view.picture
        if shown is None or not view.isVisible() or not view.is_current or state.plane != view.plane:
            return
        if any(job.kind is not JobKind.BACKGROUND for job in jobs.running):
            self._timer.start()
            return
        for step in (self._heading, -self._heading):
            stepped = navigation.step_slice(state, view.plane, step)
            geometry = stepped.geometry_of(view.plane)
            known = self._pictures.get(geometry.index)
            if geometry != shown.geometry and not (known and known.fine and view.would_show(known, stepped)):
                break
        else:
            return

        def done(picture: SlicePicture) -> None:
            self._pictures[geometry.index] = picture
            if view.would_show(picture, stepped):  # or it would be drawn for ever
                self._prepare()

        job = Job(
            "Preparing the next slice",
            lambda progress: make_picture(stepped, geometry, shown.box, shown.density, True, known or shown, progress),
            done,
            failed=lambda _error: None,  # a step to that slice will say what is wrong
            kind=JobKind.BACKGROUND,
        )
        jobs.submit(self._owner, job)
