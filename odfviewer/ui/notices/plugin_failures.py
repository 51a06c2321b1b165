"""The notices about plug-ins that could not be loaded, or whose measures failed."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial

from odfviewer.core.plugins import listening
from odfviewer.ui.jobs.courier import Courier
from odfviewer.ui.widgets.notice_bar import NoticeBar


class PluginFailures:
    """Posts a notice for each plug-in that fails, on any thread, until it is stopped."""

    def __init__(self, notices: NoticeBar) -> None:
        self._notices, self._courier, self._until_stopped = notices, Courier(notices), ExitStack()
        self._until_stopped.callback(self._courier.close)
        self._until_stopped.enter_context(listening(self._hear))

    def show(self, name: str, message: str) -> None:
        self._notices.post(f"plug-in {name}", message)

    def stop(self) -> None:
        self._until_stopped.close()

    def _hear(self, name: str, message: str) -> None:
        self._courier.send(partial(self.show, name, message))
