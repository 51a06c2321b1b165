import threading

from odfviewer.ui.jobs.queue import Job, JobKind, Jobs


def test_a_job_ranks_by_its_kind_and_not_by_its_owners_name(qtbot):
    jobs, release = Jobs(), threading.Event()
    first, second = (Job("Drawing", lambda _: release.wait(60), kind=JobKind.SLICE) for _ in range(2))
    try:
        jobs.submit("any name", first)
        jobs.submit("slice axial", Job("Something else", lambda _: release.wait(60)))
        assert jobs.of_kind(JobKind.SLICE) == [first] and jobs.of_kind(JobKind.EXPORT) == []
        jobs.submit("any name", second)  # it waits for the first to end, and a slice is still under way
        assert first.cancelled and jobs.of_kind(JobKind.SLICE) == [first]
        jobs.drop("any name")
        assert jobs.of_kind(JobKind.SLICE) == []
    finally:
        release.set()
        jobs.close()
