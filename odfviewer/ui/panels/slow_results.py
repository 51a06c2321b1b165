"""Computing the slow results that a panel needs, such as the tuning curves.

Drawing such a panel raises `NotReady`. The result then gets a job of its own, so that the other panels need not wait,
and the end of that job has the panel drawn again.
"""

from __future__ import annotations

from typing import Any

from odfviewer.scene.cache.derived import SlowResult
from odfviewer.scene.cache.watching import Reads
from odfviewer.scene.model.state import State
from odfviewer.ui.jobs.queue import Job, Jobs
from odfviewer.ui.panels.picture import PictureView


class SlowResultJobs:
    """At most one job for each panel."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._awaited: dict[str, tuple[SlowResult[Any], Reads]] = {}  # by the panel's name

    def start(self, view: PictureView, result: SlowResult[Any], reads: Reads) -> None:
        """Compute `result` for `view`, unless that is under way. `reads` is what made the panel ask for it."""
        owner, last = _owner(view), self._awaited.get(view.name)
        self._awaited[view.name] = result, reads
        view.status.work(result.label)
        if last is None or last[0] != result or owner not in self._jobs.owners:
            self._jobs.submit(owner, Job(result.label, result.get, None, view.status.fail, view.status.cancel))

    def drop(self, view: PictureView) -> None:
        self._jobs.drop(_owner(view))

    def is_awaited(self, view: PictureView, state: State) -> bool:
        """Whether a result is being computed that `view` still needs in order to show `state`."""
        if view.name not in self._awaited or _owner(view) not in self._jobs.owners:
            self._awaited.pop(view.name, None)
            return False
        return self._awaited[view.name][1].hold_for(state)


def _owner(view: PictureView) -> str:
    return f"result for {view.name}"
