"""--scheduler, against a cluster of worker processes on the loopback interface."""

import os
import signal
import socket
import time
from contextlib import suppress
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from odfviewer.core.errors import InputError
from odfviewer.workflows import cluster
from odfviewer.workflows.plugins import forget_plugins
from odfviewer.workflows.structure.plan import make_plan
from odfviewer.workflows.structure.run import write_structure
from odfviewer.workflows.structure.settings import StructureSettings
from tests.cli.volumes import fibers, nifti, zarr_array

distributed = pytest.importorskip("distributed")

SETTINGS = StructureSettings(voxel_size="1.5", sigma_d=2, sigma_n=2, block="12", chunk=12)


def local_cluster(threads_per_worker=1, **options):
    """Its HTTP server has no pages, and like all its ports listens on the loopback interface only."""
    with distributed.client.dask.config.set({"distributed.scheduler.http.routes": []}):
        return distributed.LocalCluster(
            host="127.0.0.1",
            threads_per_worker=threads_per_worker,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
            **options,
        )


@pytest.fixture(scope="module")
def workers():
    with local_cluster(n_workers=2) as running:
        yield running
        with suppress(TimeoutError):  # Dask can hang if it closes while a killed worker restarts; some never do
            running.wait_for_workers(2, timeout=30)


def test_a_worker_killed_midway_changes_nothing(workers, tmp_path):
    plan = make_plan(zarr_array(tmp_path / "v.zarr", fibers()), SETTINGS)
    write_structure(tmp_path / "here.nii", plan)
    killed = []

    def kill_a_busy_worker(share):
        busy = [worker.name for worker in list(workers.scheduler.workers.values()) if worker.processing]
        if share > 0.2 and busy and not killed:
            killed.append(share)
            os.kill(workers.workers[busy[0]].pid, signal.SIGKILL)

    write_structure(tmp_path / "there.nii", plan, workers.scheduler_address, kill_a_busy_worker)
    assert killed[0] < 0.9
    for name in ("{}.nii", "{}_background.nii.gz"):
        assert (tmp_path / name.format("there")).read_bytes() == (tmp_path / name.format("here")).read_bytes()


def test_a_cohort_on_the_cluster_is_the_cohort_here(workers, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # which is not the workers' folder
    for angle in (50, 90):
        cli("simulate", "-o", angle, "--angle", angle)
    words = ["maps", "50/dwi.nii.gz", "absent.nii", "90/dwi.nii.gz", "--regions", "50/mask.nii.gz", "--method", "csa"]
    words += ["--mask", "{folder}/mask.nii.gz", "--metrics", "gfa"]
    assert cli(*words, "-o", "here")[0] == cli(*words, "-o", "there", "--scheduler", workers.scheduler_address)[0] == 2
    assert len(Path("here/cohort.csv").read_text().splitlines()) == 6
    for name in ("cohort.csv", "90_dwi/gfa.nii.gz"):
        assert Path("there", name).read_bytes() == Path("here", name).read_bytes()


def test_profiles_on_the_cluster_are_those_made_here(workers, cli, tmp_path, monkeypatch, qapp):
    monkeypatch.chdir(tmp_path)
    cli("simulate", "-o", "scan")
    line = nib.affines.apply_affine(nib.load("scan/dwi.nii.gz").affine, np.linspace((0, 2, 0), (4, 2, 0), 9))
    nib.streamlines.save(nib.streamlines.Tractogram([line] * 3, affine_to_rasmm=np.eye(4)), "scan/row.tck")
    words = ["profile", "scan/dwi.nii.gz", "absent.nii", "--bundle", "{folder}/row.tck", "--method", "csa"]
    words += ["--metrics", "gfa", "--nodes", 3]
    here, there = cli(*words, "-o", "out"), cli(*words, "-o", "far", "--scheduler", workers.scheduler_address)
    assert "Made 1 of 2" in here[2] and "Made 1 of 2" in there[2]
    for name in ("profiles.csv", "profiles.json"):
        assert Path("far", name).read_bytes() == Path("out", name).read_bytes()


def test_a_workers_input_error_is_the_users_message(workers, tmp_path):
    plan = make_plan(nifti(tmp_path / "v.nii", np.ones((20, 20, 20), np.uint8)), SETTINGS)
    (tmp_path / "v.nii").write_bytes((tmp_path / "v.nii").read_bytes()[:400])
    with pytest.raises(InputError, match=r"v\.nii: It changed on disk while it was open"):
        write_structure(tmp_path / "odf.nii", plan, workers.scheduler_address)


def test_a_task_that_kills_every_worker_is_reported(workers):
    lost = []
    cluster.run_on_cluster(workers.scheduler_address, os._exit, [1], pytest.fail, lost=lambda *both: lost.append(both))
    assert lost[0][0] == 1 and "memory" in str(lost[0][1])


def test_a_scheduler_that_stops_is_reported():
    with local_cluster(n_workers=1, processes=False, protocol="tcp") as running:
        address = running.scheduler_address
        with pytest.raises(InputError, match="connection to the scheduler was lost"):
            cluster.run_on_cluster(address, time.sleep, [0.01] * 50, lambda *_: running.close())


def test_an_address_where_no_scheduler_answers(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, _, errors = cli("maps", "sample:small_64D", "-o", tmp_path, "--scheduler", address)
    assert status == 2 and f"{address}: No Dask scheduler" in errors and not list(tmp_path.iterdir())


def test_a_task_is_blamed_only_if_it_kills_its_worker_alone():
    def work(task):
        time.sleep(0.5)  # so that the worker holds all three
        if task == "bad":
            os._exit(9)
        time.sleep(0.5)

    good, lost = [], []
    with local_cluster(n_workers=1, threads_per_worker=3) as running:
        address, tasks = running.scheduler_address, ["bad", "b", "c"]
        cluster.run_on_cluster(address, work, tasks, lambda t, _: good.append(t), lost=lambda t, _: lost.append(t))
        running.wait_for_workers(1, timeout=30)
    assert (sorted(good), lost) == (["b", "c"], ["bad"])


def test_workers_get_this_runs_plugins_and_report_their_failures(workers, cli, plugin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    method = "@odfviewer.register_method('flat')\ndef flat(s, b, g, d): return np.full((len(s), len(d)), {})\n"
    measures = "odfviewer.register_measure('top')(lambda a, d: a.max(1))\nodfviewer.register_measure('bad')(lambda: 0)"
    cli("simulate", "-o", "scan")
    for height in (2, 3):  # the file is edited while the workers live on
        forget_plugins()
        own = "--plugin", plugin(method.format(height) + measures), "--method", "flat", "--metrics", "top,bad"
        status, _, said = cli("maps", "scan/dwi.nii.gz", *own, "-o", height, "--scheduler", workers.scheduler_address)
        assert (status, "The plug-in measure bad raised TypeError" in said) == (2, True)
        (top,) = Path(str(height)).glob("*/top.nii.gz")
        assert nib.load(top).get_fdata().max() == pytest.approx(height, abs=1e-3)
        assert "bad failed in" in Path(f"{height}/cohort.csv").read_text()
