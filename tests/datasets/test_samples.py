import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from odfviewer.core.errors import Cancelled
from odfviewer.datasets import samples
from odfviewer.datasets.opening import open_dataset
from tests.io.scans import degrees_off, fibre_scan, opened, refusal


@pytest.mark.parametrize("name", ["demo", "paper", "thesis"])
def test_phantoms_open_on_a_voxel_with_an_odf(name):
    dataset = opened(f"sample:{name}")
    assert dataset.field.coefficients(dataset.focus).any()


def test_an_unknown_sample():
    assert "sample:demo" in refusal("sample:nothing").fix


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A stand-in for Stanford's server, on the loopback interface."""
    served = tmp_path / "served"
    served.mkdir()
    fibre_scan(served)
    files = {
        f"HARDI150.{suffix}": (f"dwi.{suffix}", hashlib.md5((served / f"dwi.{suffix}").read_bytes()).hexdigest())
        for suffix in ("bval", "bvec", "nii.gz")
    }
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as http:
        monkeypatch.setenv("DIPY_HOME", str(tmp_path / "dipy"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(samples, "_STANFORD_URL", f"http://127.0.0.1:{http.server_port}/")
        monkeypatch.setattr(samples, "_STANFORD_FILES", files)
        thread = threading.Thread(target=http.serve_forever, args=(0.01,))
        thread.start()
        yield served, tmp_path / "dipy" / "stanford_hardi"
        http.shutdown()
        thread.join()


def test_stanford_is_fetched_once(server):
    served, folder = server
    assert degrees_off(opened("sample:stanford").field) < 2
    assert len(list(folder.iterdir())) == 3
    (served / "dwi.nii.gz").unlink()
    assert opened("sample:stanford").used.content == "dwi"


def test_a_cancelled_or_damaged_download_leaves_no_image(server):
    served, folder = server

    def cancel(share):
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        open_dataset("sample:stanford", progress=cancel)
    (served / "dwi.nii.gz").write_bytes(b"half")
    assert "damaged" in refusal("sample:stanford").cause
    assert sorted(path.suffix for path in folder.iterdir()) == [".bval", ".bvec"]


def test_the_download_reports_progress_as_it_goes(server, monkeypatch):
    monkeypatch.setattr(samples, "_BLOCK", 32)
    shares = []
    open_dataset("sample:stanford", progress=shares.append)
    assert shares == sorted(shares) and len({share for share in shares if 0 < share < 0.7}) > 5


def test_a_server_that_lacks_the_file(server):
    served, folder = server
    (served / "dwi.nii.gz").unlink()
    error = refusal("sample:stanford")
    assert "could not be downloaded" in error.cause and str(folder / "HARDI150.nii.gz") in error.fix


def test_a_server_that_never_answers(server, monkeypatch):
    monkeypatch.setattr(samples, "_TIMEOUT", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setattr(samples, "_STANFORD_URL", f"http://127.0.0.1:{silent.getsockname()[1]}/")
        assert "timed out" in refusal("sample:stanford").cause
    assert not list(server[1].iterdir())


def test_offline(tmp_path, monkeypatch):
    from urllib.error import URLError

    def unreachable(*_, **__):
        raise URLError("no network")

    monkeypatch.setenv("DIPY_HOME", str(tmp_path))
    monkeypatch.setattr("urllib.request.urlopen", unreachable)
    error = refusal("sample:stanford")
    assert "no network" in error.cause and "offline" in error.fix
