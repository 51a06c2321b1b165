import gc
import threading
import time
import weakref

import pytest

from odfviewer.ui.jobs import kept_threads


@pytest.fixture(autouse=True)
def no_idle_threads(monkeypatch):
    monkeypatch.setattr(kept_threads, "_idle", {})


def test_a_kind_of_work_keeps_its_thread_even_after_a_failure():
    first = kept_threads.start("test", threading.current_thread).result(5)
    assert isinstance(kept_threads.start("test", lambda: 1 / 0).exception(5), ZeroDivisionError)
    assert kept_threads.start("test", threading.current_thread).result(5) is first


def test_work_does_not_wait_behind_other_work_of_its_kind():
    release = threading.Event()
    stuck = kept_threads.start("test", lambda: release.wait(10))
    kept_threads.start("test", release.set).result(5)
    assert stuck.result(5)


def test_an_idle_thread_keeps_no_result_alive():
    result = weakref.ref(kept_threads.start("test", threading.Event).result(5))
    deadline = time.monotonic() + 5
    while result() is not None and time.monotonic() < deadline:
        time.sleep(0.01)
        gc.collect()
    assert result() is None
