"""A small cache that threads can share, and slow results that go into one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

from odfviewer.core.parallel import Progress

T = TypeVar("T")


class RecentCache(Generic[T]):
    """Keeps the `size` values that were used last. It belongs to an object and dies with it, unlike `lru_cache`."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[Hashable, T] = {}
        self._lock = threading.Lock()

    def peek(self, key: Hashable) -> T | None:
        return self._values.get(key)

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            if key in self._values:
                self._values[key] = self._values.pop(key)
                return self._values[key]
        value = compute()  # outside the lock, so that the window never waits for a worker
        with self._lock:
            value = self._values.setdefault(key, value)
            while len(self._values) > self._size:
                del self._values[next(iter(self._values))]
        return value


@dataclass(frozen=True)
class Deferred(Generic[T]):
    """A result too slow for the GUI thread. Pictures read `known`; a job or an export calls `fetch` first."""

    label: str
    cache: RecentCache[T]
    key: Hashable
    compute: Callable[[Progress], T]

    @property
    def known(self) -> T | None:
        return self.cache.peek(self.key)

    def fetch(self, progress: Progress) -> T:
        return self.cache.get(self.key, lambda: self.compute(progress))
