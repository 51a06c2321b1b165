"""A window that is closed and freed while a worker is about to report to it."""

import sys
import threading

import pytest
from numba.core import event
from PyQt6 import sip

from odfviewer.ui.jobs.queue import Job
from odfviewer.ui.notices.compiling import CompilingNotice


class SlowSender:
    """Holds a worker just before it emits a signal, as a busy machine may, and sees if the window outlives that."""

    def __init__(self, window):
        self.window, self.outlived = window, None
        self.arrived, self.freed, self.over = threading.Event(), threading.Event(), threading.Event()

    def watch_this_thread(self):
        sys.setprofile(self._hold)

    def _hold(self, _frame, kind, function):
        if kind == "c_call" and function.__name__ == "emit":
            sys.setprofile(None)
            self.arrived.set()
            self.freed.wait(0.5)
            self.outlived = not sip.isdeleted(self.window)
            self.over.set()
            if not self.outlived:
                raise RuntimeError("This would use freed memory.")


@pytest.mark.parametrize("sender", ["job", "compiler"])
def test_the_window_outlives_a_signal_that_is_being_sent(make_window, settle, sender):
    window, delivered, release = make_window(), [], threading.Event()
    settle()
    slow, notice = SlowSender(window), CompilingNotice(window.notices)

    def work(_progress):
        release.wait(10)  # or the job might end before anyone listens, and be reported on the GUI thread
        slow.watch_this_thread()

    def compile_a_kernel():
        slow.watch_this_thread()
        event.start_event("numba:compile")

    if sender == "job":
        window.session.jobs.submit("test", Job("Testing", work, delivered.append))
        release.set()
    else:
        threading.Thread(target=compile_a_kernel).start()
    assert slow.arrived.wait(10)
    notice.stop()
    window.close()
    sip.delete(window)
    slow.freed.set()
    assert slow.over.wait(10) and slow.outlived
    settle()
    assert not delivered
