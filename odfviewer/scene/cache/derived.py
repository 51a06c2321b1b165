"""Decorators that cache a function's results: `derived` for quick ones, and `slow` for those that need a worker.

The first argument owns the results, which therefore die with it. The others must be hashable, and a derived function
reads nothing but its arguments.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Generic, ParamSpec, TypeVar

from odfviewer.core.parallel import Progress, no_progress

T = TypeVar("T")
P = ParamSpec("P")


class RecentCache(Generic[T]):
    """Keeps the `size` values that were used last. Threads may share it."""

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


def _cache_of(owner: object, function: Callable[..., Any], size: int) -> RecentCache[Any]:
    caches = vars(owner).setdefault("_derived", {})
    return caches.get(function) or caches.setdefault(function, RecentCache(size))


def derived(size: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep the last `size` results of a function or method for each value of its first argument."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def cached(*arguments: P.args, **options: P.kwargs) -> T:
            key = arguments[1:], tuple(options.items())
            return _cache_of(arguments[0], function, size).get(key, lambda: function(*arguments, **options))

        return cached

    return decorate


@dataclass(frozen=True)
class SlowResult(Generic[T]):
    """A result that takes too long for the GUI thread, and may not be computed yet. It is never None."""

    label: str = field(compare=False)  # says what is being done, as in "Classifying"
    cache: RecentCache[T]
    key: Hashable
    compute: Callable[[Progress], T] = field(compare=False)

    @property
    def is_ready(self) -> bool:
        return self.cache.peek(self.key) is not None

    def if_ready(self) -> T | None:
        """The result if it is computed, or else None. The window draws a picture that got None again later."""
        value = self.cache.peek(self.key)
        if value is None and (waiting := _waiting.get()) is not None:
            waiting.missed.append(self)
        return value

    def get(self, progress: Progress | None = None) -> T:
        """The result, computed now if need be. In a drawing that may not wait, that raises `NotReady` instead."""
        waiting = _waiting.get()
        if progress is None and waiting is not None and waiting.progress is None and not self.is_ready:
            raise NotReady(self)
        report = progress or (waiting and waiting.progress) or no_progress
        return self.cache.get(self.key, lambda: self.compute(report))


class NotReady(Exception):
    """Raised when a drawing that may not wait needs a slow `result`. Its view computes that in a job, and retries."""

    def __init__(self, result: SlowResult[Any]) -> None:
        super().__init__(result.label)
        self.result = result


def slow(label: str, size: int = 4) -> Callable[[Callable[..., T]], Callable[..., SlowResult[T]]]:
    """Decorate a slow function whose last argument is `progress`. A call without that gives a cached `SlowResult`."""

    def decorate(function: Callable[..., T]) -> Callable[..., SlowResult[T]]:
        @wraps(function)
        def deferred(owner: object, *arguments: Hashable) -> SlowResult[T]:
            cache = _cache_of(owner, function, size)
            return SlowResult(label, cache, arguments, lambda progress: function(owner, *arguments, progress))

        return deferred

    return decorate


@dataclass
class _Waiting:
    progress: Progress | None
    missed: list[SlowResult[Any]]


_waiting: ContextVar[_Waiting | None] = ContextVar("waiting", default=None)


@contextmanager
def drawing(progress: Progress | None) -> Iterator[list[SlowResult[Any]]]:
    """Set how slow results behave while a picture is drawn: they report to `progress`, or with None are not awaited.

    Yields the list of those that `if_ready` did not find.
    """
    waiting = _Waiting(progress, [])
    token = _waiting.set(waiting)
    try:
        yield waiting.missed
    finally:
        _waiting.reset(token)


def current_progress() -> Progress:
    """The progress callback of the `drawing` that is under way."""
    waiting = _waiting.get()
    return (waiting and waiting.progress) or no_progress
