"""The notice that numba is compiling, on the first start. A second process compiles what is needed next."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from numba.core import event
from PyQt6.QtCore import QObject, QTimer

from odfviewer.core.parallel import WORKERS
from odfviewer.render import compile_ahead
from odfviewer.ui.jobs.courier import Courier
from odfviewer.ui.widgets.notice_bar import NoticeBar

TOPIC = "compiling"
_TEXT = "Compiling for this computer's processor. It takes some seconds, and only the first time."
_GAP = 700  # ms between two kernels, for which the notice stays


class _Listener(event.Listener):
    def __init__(self, count: Callable[[int], None]) -> None:
        self._count = count

    def on_start(self, _event: object) -> None:
        self._count(1)

    def on_end(self, _event: object) -> None:
        self._count(-1)


class CompilingNotice(QObject):
    def __init__(self, notices: NoticeBar) -> None:
        super().__init__(notices)
        self._notices, self._running = notices, 0
        self._helper: subprocess.Popen[bytes] | None = None
        self._may_start_helper = WORKERS > 1 and not getattr(sys, "frozen", False)
        self._over = QTimer(self, singleShot=True, interval=_GAP)
        self._over.timeout.connect(lambda: notices.withdraw(TOPIC))
        self._courier = Courier(self)
        self._listener = _Listener(lambda change: self._courier.send(partial(self._count, change)))
        event.register("numba:compile", self._listener)

    def stop(self) -> None:
        event.unregister("numba:compile", self._listener)
        self._courier.close()
        if self._helper is not None:
            self._helper.kill()
            self._helper.wait()

    def _count(self, change: int) -> None:
        """Note that the compiling of a kernel has started (1) or ended (-1)."""
        self._running += change
        if self._running <= 0:
            self._over.start()
            return
        self._over.stop()
        self._notices.post(TOPIC, _TEXT, is_warning=False, dismiss="Hide")
        if self._may_start_helper:
            self._may_start_helper = False
            with suppress(OSError):  # the window then compiles it all
                quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
                self._helper = compile_ahead.start(list(compile_ahead.PARTS), **quiet)
