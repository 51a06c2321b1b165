"""Writing a phantom with its ground truth, as a DWI or a micro-CT volume, and reading a scheme to simulate."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import join_messages, mention, phrase
from odfviewer.core.settings import Settings, setting
from odfviewer.core.space.boxes import cell_affine
from odfviewer.core.space.frames import to_world
from odfviewer.core.version import __version__
from odfviewer.datasets.dwi.b_values import decide_table
from odfviewer.io.files.atomic import atomic_path, make_folder, output_group, write_json, written_so_far
from odfviewer.io.files.errors import naming
from odfviewer.io.gradients.tables import read_bvals, read_bvecs, read_table
from odfviewer.io.images import write_image
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import own_record
from odfviewer.io.source import StoredGradients
from odfviewer.reconstruct.given_response import GivenResponse
from odfviewer.simulate import cylinders
from odfviewer.simulate.phantoms import CROSSING_SETTINGS, PHANTOMS, Phantom
from odfviewer.simulate.signals import SimulationSettings, true_fods, true_responses

FORMAT_VERSION = 1
VOLUMES = {"cylinders": ("radius", "seed"), "crossing-cylinders": ("angle", "radius", "seed")}  # with their settings
SCHEME_SETTINGS = ("b_value", "direction_count", "scheme")  # a given gradient table takes their place
RESPONSE_FILES = {"wm": "response.txt", "csf": "response_csf.txt"}

_FORMAT = "odfviewer-simulation"
_SHARED_FILES = ("mask.nii.gz", "truth_peaks.nii.gz", "truth_fod.nii.gz")
_SCAN_FILES = ("dwi.nii.gz", "dwi.bval", "dwi.bvec", *_SHARED_FILES)
_VOLUME_FILES = ("volume.nii.gz", *_SHARED_FILES)
_COPYING_SECONDS = 5  # by which a file in a copied folder may be newer than its record


@dataclass(frozen=True)
class CylinderSettings(Settings):
    radius: float = setting(
        "float", cylinders.USUAL_RADIUS, "Radius", "The radius of the cylinders.", limits=(1.2, 19.2), unit="µm"
    )


def read_scheme(
    grad: str | None = None, bval: str | None = None, bvec: str | None = None
) -> tuple[GradientTable | None, list[str]]:
    """The gradient table in these files, taken to be in the world frame, and what was repaired. None for no files."""
    if not (grad or bval or bvec):
        return None, []
    if not (path := grad or bvec) or (grad and bvec):
        raise InputError("That is not one gradient table.", phrase("Give either {--grad}, or {--bval} and {--bvec}."))
    with naming(path):
        bvals, vectors = read_table(path) if grad else (None, read_bvecs(path))
        bvals = read_bvals(bval) if bval else bvals
        if bvals is None:
            raise InputError("It has directions but no b-values.", phrase("Give them with {--bval}."))
        if len(bvals) != len(vectors):
            cause = f"It has {len(vectors)} directions, and there are {len(bvals)} b-values."
            raise InputError(cause, "Give the two files of one scan.")
        decided = decide_table(StoredGradients(bvals, vectors, "world"), InputSettings())
    return decided.table, decided.notes


def check_scheme_settings(changes: Mapping[str, Any], gradients: GradientTable | None) -> None:
    """Refuse the `changes` of settings that a given table leaves without effect."""
    if gradients is not None and (names := [name for name in SCHEME_SETTINGS if name in changes]):
        raise InputError("The gradient table sets the b-values and directions.", phrase("Leave out {}.", _all(names)))


def scan_settings(name: str, changes: Mapping[str, Any], gradients: GradientTable | None = None) -> SimulationSettings:
    """The usual settings of the scan `name` of `PHANTOMS`, with the user's `changes`, which must all apply."""
    _check_applicable(name, changes)
    check_scheme_settings(changes, gradients)
    if fixed := [each for each in CROSSING_SETTINGS if each in changes and name != "crossing"]:
        fix = phrase("Leave out {}, or simulate a crossing.", _all(fixed))
        raise InputError(f"The {name} phantom lays out its own fibres.", fix)
    usual = PHANTOMS[name][1]
    if "snr" in changes:  # a given SNR is in the setting's default unit, whichever the phantom's own is in
        usual = usual.replace(snr_unit=SimulationSettings().snr_unit)
    return usual.replace(**changes)


def write_simulation(
    folder: str | os.PathLike[str], name: str, changes: Mapping[str, Any], gradients: GradientTable | None = None
) -> None:
    """Write the phantom `name` of `PHANTOMS` or `VOLUMES`, with its truth and simulation.json.

    `changes` holds the `SimulationSettings` and `CylinderSettings` that the user gave.
    """
    if os.fspath(folder).lower().endswith((".nii", ".nii.gz", ".mif")):
        raise InputError("A phantom is several files.", "Give the name of a folder.", folder)
    if name in VOLUMES:
        _check_applicable(name, {**changes, **({} if gradients is None else {"grad": gradients})})
        _write_volume(Path(folder), name, changes)
        return
    settings = scan_settings(name, changes, gradients)
    unused = (() if name == "crossing" else CROSSING_SETTINGS) + (() if gradients is None else SCHEME_SETTINGS)
    used = {key: value for key, value in settings.to_dict().items() if key not in unused}
    phantom = PHANTOMS[name][0](settings, gradients)
    responses = {"wm": GivenResponse(phantom.response)} if gradients is None else true_responses(settings, gradients)
    write_scan(Path(folder), phantom, responses, phantom=name, settings=used)


def write_scan(folder: Path, scan: Phantom, responses: Mapping[str, GivenResponse], **record: object) -> None:
    """Write a simulated `scan`, its truth and its `responses` by tissue. `record` goes into simulation.json."""
    gradients, affine = scan.gradients, scan.affine
    peaks = scan.directions * scan.fractions[..., None]
    with _phantom_folder(folder, [*_SCAN_FILES, *(RESPONSE_FILES[tissue] for tissue in responses)], **record):
        write_image(folder / "dwi.nii.gz", scan.signals, affine)
        _write_rows(folder / "dwi.bval", gradients.bvals[None])
        _write_rows(folder / "dwi.bvec", (gradients.directions @ to_world(affine, "fsl")).T)
        write_image(folder / "mask.nii.gz", scan.mask, affine)
        write_image(folder / "truth_peaks.nii.gz", peaks.reshape(*scan.mask.shape, 9).astype(np.float32), affine)
        write_image(folder / "truth_fod.nii.gz", true_fods(scan.directions, scan.fractions), affine)
        for tissue, response in responses.items():
            header = "Shells: " + ",".join(f"{b:.0f}" for b in response.shells) if response.shells else ""
            _write_rows(folder / RESPONSE_FILES[tissue], response.rows, header)


def _all(names: Sequence[str], word: str = " and ") -> str:
    return join_messages(word, map(mention, names))


def _check_applicable(name: str, changes: Mapping[str, Any]) -> None:
    if name not in PHANTOMS and name not in VOLUMES:
        raise InputError(f"There is no phantom {name!r}.", f"Choose from {', '.join([*PHANTOMS, *VOLUMES])}.")
    if others := [each for each in changes if each not in VOLUMES.get(name, SimulationSettings.table())]:
        raise InputError(phrase("The {} phantom does not take {}.", name, _all(others, " or ")), "Leave that out.")


def _write_volume(folder: Path, name: str, changes: Mapping[str, Any]) -> None:
    settings: dict[str, Any] = {}
    for table in (SimulationSettings, CylinderSettings):
        settings |= table(**{key: value for key, value in changes.items() if key in table.table()}).to_dict()
    used = {key: settings[key] for key in VOLUMES[name]}
    rng = np.random.default_rng(used["seed"])
    if "angle" in used:
        phantom = cylinders.crossing_cylinders(used["angle"], used["radius"], rng)
    else:
        phantom = cylinders.parallel_cylinders(used["radius"], rng)
    peaks = np.zeros((3, 3), np.float32)
    peaks[: len(phantom.directions)] = phantom.directions * phantom.fractions[:, None]
    one_block = cylinders.AFFINE @ cell_affine((cylinders.SIDE,) * 3)
    with _phantom_folder(folder, _VOLUME_FILES, phantom=name, settings=used):
        write_image(folder / "volume.nii.gz", phantom.values, cylinders.AFFINE)
        write_image(folder / "mask.nii.gz", phantom.labels, cylinders.AFFINE)
        write_image(folder / "truth_peaks.nii.gz", peaks.reshape(1, 1, 1, -1), one_block)
        write_image(folder / "truth_fod.nii.gz", phantom.true_odf.reshape(1, 1, 1, -1), one_block)


def _write_rows(path: Path, rows: np.ndarray, header: str = "") -> None:
    with atomic_path(path) as partial:
        np.savetxt(partial, rows + 0.0, fmt="%.10g", header=header)


@contextmanager
def _phantom_folder(folder: Path, names: Sequence[str], **content: object) -> Iterator[None]:
    """Write the files of these `names` as a group, with simulation.json.

    Real scans have the same names, so that record holds a checksum of each file that is ours.
    """
    path = make_folder(folder) / "simulation.json"
    earlier = own_record(path, _FORMAT)

    def is_ours(file: Path) -> bool:
        if not earlier or file == path:
            return bool(earlier)
        if isinstance(checksums := earlier.get("files"), dict):
            return checksums.get(file.name) == _checksum(file)
        return file.stat().st_mtime <= path.stat().st_mtime + _COPYING_SECONDS  # earlier releases kept no checksums

    others = [folder / name for name in sorted({*_SCAN_FILES, *_VOLUME_FILES, *RESPONSE_FILES.values()} - {*names})]
    with output_group([*(folder / name for name in names), path], is_ours):
        files = {file.name: _checksum(file) for file in others if file.is_file() and is_ours(file)}
        yield
        files |= {name: _checksum(written_so_far(folder / name)) for name in names}
        record = {"format": _FORMAT, "version": FORMAT_VERSION, "odfviewer": __version__, **content}
        write_json(path, record | {"files": files})


def _checksum(path: Path) -> str:
    with naming(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
