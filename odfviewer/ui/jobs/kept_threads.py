"""A pool of threads in which each name of work gets the same thread again.

Qt loads fonts and draws each letter anew in every thread, which takes a new thread longer than a panel's whole picture.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import Context
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_IDLE = 16
_WORKING = "odfviewer-job"  # begins the name of a thread while it works
_idle: dict[str, SimpleQueue[tuple[Callable[[], Any], Future[Any]]]] = {}


def start(kind: str, work: Callable[[], T]) -> Future[T]:
    """Start `work` at once, on the thread that last did this `kind` if that is idle, and else on a new one."""
    future: Future[T] = Future()
    if (inbox := _idle.pop(kind, None)) is None:
        inbox = SimpleQueue()
        threading.Thread(target=_serve, args=(kind, inbox), daemon=True).start()
    inbox.put((work, future))
    return future


def is_any_working() -> bool:
    """Whether some thread is still in the middle of its work."""
    return any(thread.name.startswith(_WORKING) for thread in threading.enumerate())


def _serve(kind: str, inbox: SimpleQueue[tuple[Callable[[], Any], Future[Any]]]) -> None:
    while _do(kind, inbox, *inbox.get()):  # a call of its own, so that an idle thread holds on to nothing
        pass


def _do(kind: str, inbox: Any, work: Callable[[], Any], future: Future[Any]) -> bool:
    """Run `work`, and return whether the thread stays in the pool.

    The thread is marked idle before the result is set, because the result may start more work.
    """
    thread, result, error = threading.current_thread(), None, None
    thread.name = f"{_WORKING}-{kind}"
    try:
        result = Context().run(work)
    except BaseException as caught:
        error = caught
    thread.name = f"odfviewer-idle-{kind}"
    is_kept = len(_idle) < _MOST_IDLE and _idle.setdefault(kind, inbox) is inbox
    if error is None:
        future.set_result(result)
    else:
        future.set_exception(error)
    return is_kept
