"""Running tasks on a dask.distributed cluster."""

from __future__ import annotations

import itertools
import logging
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.plugins import hearing_failures, report_failure
from odfviewer.core.version import __version__
from odfviewer.workflows.plugins import PluginSet

T = TypeVar("T")

SCHEDULER_HELP = "The address of a dask.distributed scheduler, such as tcp://HOST:8786. By default, this machine works."

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_TASKS_A_THREAD = 3  # handed out ahead; more would only pile up results on the workers
_SAME_INSTALL = "Install the same odfviewer on the scheduler and on every worker."


class WorkerLost(InputError):
    """Every worker that tried a task died of it."""


def run_on_cluster(
    address: str,
    work: Callable[[T], Any],
    tasks: Sequence[T],
    finished: Callable[[T, Any], None],
    progress: Progress = no_progress,
    lost: Callable[[T, WorkerLost], None] | None = None,
) -> None:
    """Have the workers call `work` on each task, and call `finished` here with each result, in any order.

    The task of a worker that dies goes to another. Dask blames all the tasks that a dying worker held, so
    each of those is tried again alone at the end. One that kills workers even then goes to `lost`, or else raises.
    """
    with _connected(address) as client:
        from distributed import KilledWorker

        waiting, ended = iter(tasks), queue.SimpleQueue[Any]()
        running: dict[Any, T] = {}
        suspects: list[T] = []
        done, warned, is_alone = 0, False, False
        while done < len(tasks):
            progress(done / len(tasks))
            if client.status != "running":
                raise CancelledError
            threads = sum(client.nthreads().values())
            if not threads and not warned:
                logging.getLogger(__name__).warning("The cluster at %s has no worker. Waiting for one.", address)
            room, warned = max(0, _TASKS_A_THREAD * threads - len(running)), not threads
            starting = [] if is_alone else list(itertools.islice(waiting, room))
            if room and suspects and not running and not starting:
                starting, is_alone = [suspects.pop(0)], True
            for task in starting:
                future = client.submit(_on_worker, __version__, _Call(work, task), pure=False)
                running[future] = task
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            task = running.pop(future)
            try:
                result, failures = future.result()
            except KilledWorker:
                if not is_alone and len(tasks) > 1:
                    suspects.append(task)
                    future.release()
                    continue
                error = WorkerLost("Every worker that tried it died.", "Check that the workers have enough memory.")
                if lost is None:
                    raise error from None
                lost(task, error)
            else:
                for name, message in failures.items():
                    report_failure(name, message)
                finished(task, result)
            future.release()
            done += 1
    progress(1.0)


class _Call:
    """Keeps Dask from searching a task's tuples and dataclasses for other tasks, and from rebuilding them."""

    def __init__(self, work: Callable[[Any], Any], task: Any) -> None:
        self.work, self.task, self.plugins = work, task, PluginSet.here()


def _on_worker(version: str, call: _Call) -> tuple[Any, dict[str, str]]:
    """The task's result, and the failures of plug-ins meanwhile."""
    if version != __version__:
        raise InputError(f"A worker has odfviewer {__version__}, but this is {version}.", _SAME_INSTALL)
    call.plugins.adopt()
    with hearing_failures() as failures:
        return call.work(call.task), failures


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    if not address.strip():  # as from an unset shell variable; Dask would choose an address itself
        raise InputError(
            phrase("{--scheduler} is empty."), "Give an address, such as tcp://HOST:8786, or leave the flag out."
        )
    try:
        import distributed
    except ImportError:
        fix: str = phrase(
            "Install odfviewer's extra 'large' (pip install \"dask[distributed]\"), or leave out {--scheduler}."
        )
        raise InputError(phrase("{--scheduler} needs Dask, which is not installed."), fix) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        fix = "Start one with `dask scheduler`, and give its address, such as tcp://HOST:8786."
        raise InputError("No Dask scheduler answers at this address.", fix, address) from error
    try:
        yield client
    except ImportError as error:
        raise InputError(f"The cluster cannot run odfviewer: {error}.", _SAME_INSTALL, address) from error
    except Exception as error:  # a closed client raises a plain Exception in older Dask
        if client.status == "running" and not isinstance(error, (CancelledError, OSError)):
            raise
        cause = "The connection to the scheduler was lost."
        raise InputError(cause, "Start the cluster, and run the same command again.", address) from error
    finally:
        client.close()
