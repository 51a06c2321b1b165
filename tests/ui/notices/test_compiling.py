import numba

from odfviewer.render import compile_ahead
from odfviewer.ui.notices.compiling import TOPIC, CompilingNotice


def test_the_window_says_so_while_a_kernel_is_compiled_and_starts_one_helper(make_window, qtbot, monkeypatch):
    window, started = make_window(), []
    monkeypatch.setattr("odfviewer.ui.notices.compiling.WORKERS", 2)
    monkeypatch.setattr(compile_ahead, "start", lambda parts, **_: started.append(parts))
    notice = CompilingNotice(window.notices)
    try:
        assert TOPIC not in window.notices.shown
        double = numba.njit(lambda x: 2 * x)
        assert (double(1), double(1.5)) == (2, 3)
        qtbot.waitUntil(lambda: TOPIC in window.notices.shown)
        assert "Compiling" in window.notices.shown[TOPIC].text and len(started) == 1
        qtbot.waitUntil(lambda: TOPIC not in window.notices.shown)
        assert double(2) == 4 and TOPIC not in window.notices.shown
    finally:
        notice.stop()


def test_compiling_ahead_runs_on_the_code_as_it_is():
    assert compile_ahead.main(list(compile_ahead.PARTS)) == 0
