"""Waiting for a slow result that several views ask for at the same moment."""

from __future__ import annotations

import threading
from typing import TypeVar

from odfviewer.scene.cache.derived import SlowResult, current_progress

T = TypeVar("T")

_LOCK = threading.RLock()


def computed_once(result: SlowResult[T]) -> T:
    """`result.get()`, computed by one thread while the others wait. Three planes would each read a file otherwise."""
    if result.is_ready:
        return result.get()
    while not _LOCK.acquire(timeout=0.05):
        current_progress()(0)  # which raises if the job was cancelled
    try:
        return result.get()
    finally:
        _LOCK.release()
