"""Doing one job for each scan of a cohort, here or on a cluster, so that a scan that fails stops no other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol, TypeVar

from odfviewer.core.errors import Cancelled, InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.io.files.errors import naming
from odfviewer.io.files.guard import protecting
from odfviewer.workflows.cluster import run_on_cluster
from odfviewer.workflows.study.cohort_scans import CohortScan


class Task(Protocol):
    """What is to be done with one scan."""

    @property
    def scan(self) -> CohortScan: ...

    def inputs(self) -> list[str]:
        """The files that it reads, which no output may replace."""


T = TypeVar("T", bound=Task)
R = TypeVar("R")


def run_scans(
    work: Callable[[T, Progress], R],
    tasks: Sequence[T],
    finished: Callable[[T, R | InputError], None],
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> None:
    """Call `work` on each task, and `finished` with its result or with the error that stopped it, in any order."""

    def lost(task: T, error: InputError) -> None:
        finished(task, error.about(task.scan.input))

    if scheduler is None:  # one at a time, since each uses every core
        for number, task in enumerate(tasks):
            finished(task, _attempt(work, task, part_of(progress, number / len(tasks), (number + 1) / len(tasks))))
    else:
        run_on_cluster(scheduler, partial(_attempt, work), tasks, finished, progress, lost)


def _attempt(work: Callable[[T, Progress], R], task: T, progress: Progress = no_progress) -> R | InputError:
    try:
        with protecting(task.inputs()), naming(task.scan.input):
            return work(task, progress)
    except Cancelled:
        raise
    except InputError as error:
        return detached(error)
    except Exception as error:  # a fault of ours in one scan must not cost a night's work on the others
        return InputError(f"Something went wrong inside odfviewer: {error!r}", "", task.scan.input)


def detached(error: InputError) -> InputError:
    """A copy of `error` that can be pickled with its file, and has no traceback to keep a scan in memory."""
    return InputError(error.cause, error.fix, error.path)


def printable(text: str) -> str:
    """`text` in a form that UTF-8 can hold, so that an odd file name does not cost the whole table."""
    return text.encode(errors="replace").decode()
