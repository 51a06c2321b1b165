"""Inputs that need no file of the user's: phantoms made on the spot, and DIPY's real scans."""

from __future__ import annotations

import dataclasses
import hashlib
import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.files.atomic import atomic_path, make_folder
from odfviewer.io.formats.table import read_source
from odfviewer.io.gradients.tables import read_bvals, read_bvecs
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients

if TYPE_CHECKING:
    from odfviewer.simulate.phantoms import Phantom

SAMPLE_PREFIX = "sample:"
SAMPLES = {
    "bundles": "3D phantom with its streamlines",
    "demo": "Demo phantom",
    "paper": "Four-angle phantom (Sun et al. 2016)",
    "thesis": "Thesis phantom (Sun 2014)",
    "small_64D": "Small real scan (DIPY's small_64D)",
    "stanford": "Whole brain (Stanford HARDI, downloaded once)",
}
WITH_STREAMLINES = SAMPLE_PREFIX + "bundles"  # the sample that comes with its true streamlines

# The address, names and checksums of DIPY's own fetcher, which can neither report progress nor be cancelled.
_STANFORD_URL = "https://stacks.stanford.edu/file/druid:yx282xq2090/"
_STANFORD_FILES = {
    "HARDI150.bval": ("dwi.bvals", "4e08ee9e2b1d2ec3fddb68c70ae23c36"),
    "HARDI150.bvec": ("dwi.bvecs", "4c63a586f29afc6a48a5809524a76cb4"),
    "HARDI150.nii.gz": ("dwi.nii.gz", "0b18513b46132b4d1051ed3364f2acbc"),
}
_TIMEOUT = 15  # seconds without an answer
_BLOCK = 2**16


def read_sample(name: str, progress: Progress) -> Source:
    if name not in SAMPLES:
        raise InputError("There is no such sample.", f"Choose one of {', '.join(SAMPLE_PREFIX + n for n in SAMPLES)}.")
    if name == "small_64D":
        return _scan(*_small_64d_files(), progress)
    if name == "stanford":
        return _scan(*_stanford_files(part_of(progress, 0, 0.9)), part_of(progress, 0.9, 1))
    from odfviewer.simulate.phantoms import bundles_phantom, demo_phantom, paper_phantom, thesis_phantom

    makers: dict[str, Callable[[], Phantom]] = {
        "bundles": bundles_phantom,
        "demo": demo_phantom,
        "paper": paper_phantom,
        "thesis": thesis_phantom,
    }
    return phantom_source(makers[name]())


def sample_streamlines() -> Streamlines:
    """The true streamlines of the sample `WITH_STREAMLINES`."""
    from odfviewer.simulate.phantoms import bundles_streamlines

    return bundles_streamlines()


def phantom_source(phantom: Phantom) -> Source:
    gradients = StoredGradients(phantom.gradients.bvals, phantom.gradients.directions, "world", certain=True)
    i, j, k = map(int, phantom.focus)
    return Source(phantom.signals, phantom.affine, gradients=gradients, mask=phantom.mask, focus=(i, j, k))


def _scan(image: Path, bval: Path, bvec: Path, progress: Progress) -> Source:
    gradients = StoredGradients(read_bvals(str(bval)), read_bvecs(str(bvec)), "voxel")  # as DIPY does
    return dataclasses.replace(read_source(image, InputSettings(), progress), gradients=gradients)


def _small_64d_files() -> tuple[Path, Path, Path]:
    dipy = importlib.util.find_spec("dipy")  # importing it would take longer than all the rest
    if dipy is None or dipy.origin is None:
        raise InputError("This sample comes with DIPY, which is not installed.", "Install dipy.")
    stem = Path(dipy.origin).parent / "data" / "files" / "small_64D"
    return stem.with_suffix(".nii"), stem.with_suffix(".bval"), stem.with_suffix(".bvec")


def _stanford_files(progress: Progress) -> tuple[Path, Path, Path]:
    folder = Path(os.environ.get("DIPY_HOME") or Path.home() / ".dipy") / "stanford_hardi"
    for number, (name, (remote_name, md5)) in enumerate(_STANFORD_FILES.items()):
        if not (folder / name).exists():
            is_image = number == len(_STANFORD_FILES) - 1
            _download(_STANFORD_URL + remote_name, md5, make_folder(folder) / name, part_of(progress, 0, is_image))
    bval, bvec, image = (folder / name for name in _STANFORD_FILES)
    return image, bval, bvec


def _download(url: str, md5: str, path: Path, progress: Progress) -> None:
    from http.client import HTTPException
    from urllib.request import urlopen

    fix = f"Check the internet connection and try again, or save {url} as {path}. The other samples work offline."
    digest = hashlib.md5(usedforsecurity=False)
    progress(0)
    with atomic_path(path) as partial, partial.open("wb") as file:
        try:
            with urlopen(url, timeout=_TIMEOUT) as response:
                size = int(response.headers.get("Content-Length") or 0)
                while block := response.read1(_BLOCK):
                    digest.update(block)
                    file.write(block)
                    progress(min(file.tell() / size, 1) if size else 0)
        except (OSError, HTTPException) as error:
            raise InputError(f"The scan could not be downloaded ({getattr(error, 'reason', error)}).", fix) from error
        if digest.hexdigest() != md5:
            raise InputError("The download was incomplete or damaged.", fix)
