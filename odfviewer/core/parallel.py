"""Compiled kernels, and running them over chunks on every core."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

Progress = Callable[[float], None]
"""Called with the share done, 0 to 1. It may raise `Cancelled`."""

WORKERS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_blas_lock = threading.Lock()
_thread = threading.local()


def no_progress(_share: float) -> None:
    """The progress callback of a caller that does not watch."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """The callback for a step that takes the shares `start` to `stop` of a longer job."""
    return lambda share: progress(start + share * (stop - start))


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` that releases the GIL and keeps its machine code on disk when any cache folder is writable."""
    import numba

    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # a read-only install and no home folder
            return numba.njit(**options)(function)
        if hasattr(compiled, "_cache"):  # a plain function, with NUMBA_DISABLE_JIT
            compiled._cache = _OptionalCache(compiled._cache)
        return compiled

    return compile_lazily


class _OptionalCache:
    """Numba's cache of one kernel, for which a full disk or a damaged file only means compiling again."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # unpickling a damaged file may raise anything
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._cache.save_overload(*arguments)
        except Exception:
            with suppress(OSError):  # its index may already name a file of older code
                self._cache.flush()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _pool() -> ThreadPoolExecutor:
    # More threads than cores, so that a frame for the screen never queues behind a whole-volume job.
    return ThreadPoolExecutor(4 * WORKERS, thread_name_prefix="odfviewer-chunks")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS to one thread. The limit is process-wide, so of overlapping users only the first sets and lifts it."""
    if not _blas_lock.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        _blas_lock.release()


@contextmanager
def supervised(check: Callable[[], None], spare_a_core: bool = False) -> Iterator[None]:
    """Have this thread call `check`, which may raise `Cancelled`, between chunks, even of work with no callback."""
    _thread.check, _thread.spare = check, spare_a_core
    try:
        yield
    finally:
        del _thread.check, _thread.spare


def map_chunks(work: Callable[[slice], T], count: int, size: int, progress: Progress = no_progress) -> list[T]:
    """Call `work` on consecutive slices of `range(count)`, on every core, and return the results in order.

    `progress` is called on the caller's thread only. A call from inside a chunk runs serially.
    """
    chunks = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    results: list[Any] = [None] * len(chunks)
    waiting = iter(enumerate(chunks))
    failed = threading.Event()
    check = getattr(_thread, "check", lambda: None)
    workers = WORKERS - getattr(_thread, "spare", False)

    def drain(report: Progress) -> None:
        outer, _thread.in_chunk = getattr(_thread, "in_chunk", False), True
        try:
            for number, chunk in waiting:
                if failed.is_set():
                    return
                check()
                results[number] = work(chunk)
                report(number / len(chunks))
        except BaseException:
            failed.set()
            raise
        finally:
            _thread.in_chunk = outer

    helper_count = 0 if getattr(_thread, "in_chunk", False) else min(workers, len(chunks)) - 1
    with single_threaded_blas():
        helpers = [_pool().submit(drain, no_progress) for _ in range(helper_count)]
        try:
            drain(progress)
        finally:
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
    for helper in started:
        helper.result()
    progress(1.0)
    return results
