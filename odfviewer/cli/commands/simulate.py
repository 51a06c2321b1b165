"""`odfviewer simulate`: a phantom as a DWI or a micro-CT volume, with its ground truth."""

from __future__ import annotations

import argparse
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from odfviewer.cli.flags import add_settings, given, read_settings
from odfviewer.core.errors import InputError
from odfviewer.core.settings import Settings, setting
from odfviewer.core.space.boxes import cell_affine
from odfviewer.core.space.frames import to_world
from odfviewer.core.version import __version__
from odfviewer.io.files.atomic import atomic_path, make_folder, output_group, write_json, written_so_far
from odfviewer.io.files.errors import naming
from odfviewer.io.images import write_image
from odfviewer.io.sidecar import own_record
from odfviewer.simulate import cylinders
from odfviewer.simulate.phantoms import CROSSING_SETTINGS, PHANTOMS, Phantom
from odfviewer.simulate.signals import SimulationSettings, true_fods

FORMAT_VERSION = 1

_FORMAT = "odfviewer-simulation"
_SHARED_FILES = ("mask.nii.gz", "truth_peaks.nii.gz", "truth_fod.nii.gz")
_SCAN_FILES = ("dwi.nii.gz", "dwi.bval", "dwi.bvec", "response.txt", *_SHARED_FILES)
_VOLUME_FILES = ("volume.nii.gz", *_SHARED_FILES)
_COPYING_SECONDS = 5  # by which a file in a copied folder may be newer than its record

# The phantoms that are volumes, and the settings that apply to each.
_VOLUMES = {"cylinders": ("radius", "seed"), "crossing-cylinders": ("angle", "radius", "seed")}


@dataclass(frozen=True)
class CylinderSettings(Settings):
    radius: float = setting(
        "float", cylinders.USUAL_RADIUS, "Radius", "The radius of the cylinders.", limits=(1.2, 19.2), unit="µm"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "phantom",
        nargs="?",
        default="crossing",
        choices=[*PHANTOMS, *_VOLUMES],
        help="crossing (the default): 5x5 voxels of one crossing. paper: the 10x10 of Sun et al. 2016, at b = 5000. "
        "thesis: the 16x16 of Sun 2014. demo: the viewer's demo, at S0/σ = 50. cylinders and "
        "crossing-cylinders: the micro-CT volumes of Trinkle et al. 2018, for `odfviewer structure`.",
    )
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="The folder to write to.")
    add_settings(parser, SimulationSettings, "simulation")
    add_settings(parser, CylinderSettings, "cylinders, which also take --seed and, if they cross, --angle")


def run(arguments: argparse.Namespace) -> None:
    if arguments.output.lower().endswith((".nii", ".nii.gz", ".mif")):
        raise InputError("A phantom is several files.", "Give -o the name of a folder.", arguments.output)
    rows = SimulationSettings.table() | CylinderSettings.table()
    applicable = _VOLUMES.get(arguments.phantom, SimulationSettings.table())
    if flags := [row.flag for name, row in rows.items() if name in arguments and name not in applicable]:
        raise InputError(f"The {arguments.phantom} phantom does not take {' or '.join(flags)}.", "Leave that out.")
    (_simulate_volume if arguments.phantom in _VOLUMES else _simulate_scan)(arguments)


def _simulate_volume(arguments: argparse.Namespace) -> None:
    settings = (
        read_settings(arguments, SimulationSettings).to_dict() | read_settings(arguments, CylinderSettings).to_dict()
    )
    used = {name: settings[name] for name in _VOLUMES[arguments.phantom]}
    rng = np.random.default_rng(used["seed"])
    if "angle" in used:
        phantom = cylinders.crossing_cylinders(used["angle"], used["radius"], rng)
    else:
        phantom = cylinders.parallel_cylinders(used["radius"], rng)
    folder = Path(arguments.output)
    peaks = np.zeros((3, 3), np.float32)
    peaks[: len(phantom.directions)] = phantom.directions * phantom.fractions[:, None]
    one_block = cylinders.AFFINE @ cell_affine((cylinders.SIDE,) * 3)
    with _phantom_folder(folder, _VOLUME_FILES, phantom=arguments.phantom, settings=used):
        write_image(folder / "volume.nii.gz", phantom.values, cylinders.AFFINE)
        write_image(folder / "mask.nii.gz", phantom.labels, cylinders.AFFINE)
        write_image(folder / "truth_peaks.nii.gz", peaks.reshape(1, 1, 1, -1), one_block)
        write_image(folder / "truth_fod.nii.gz", phantom.true_odf.reshape(1, 1, 1, -1), one_block)
    _suggest(
        "Make its ODF", "structure", folder / "volume.nii.gz", "--block", cylinders.SIDE, "-o", folder / "odf.nii.gz"
    )


def _simulate_scan(arguments: argparse.Namespace) -> None:
    make, usual = PHANTOMS[arguments.phantom]
    changes = given(arguments, SimulationSettings)
    fixed = () if arguments.phantom == "crossing" else CROSSING_SETTINGS
    if flags := [SimulationSettings.table()[name].flag for name in fixed if name in changes]:
        raise InputError(
            f"The {arguments.phantom} phantom lays out its own fibres.",
            f"Leave out {' and '.join(flags)}, or simulate a crossing.",
        )
    if "snr" in changes:  # a given SNR is in the flag's default unit, whichever the phantom's own is in
        usual = usual.replace(snr_unit=SimulationSettings().snr_unit)
    settings = usual.replace(**changes)
    phantom = make(settings)

    folder = Path(arguments.output)
    used = {name: value for name, value in settings.to_dict().items() if name not in fixed}
    with _phantom_folder(folder, _SCAN_FILES, phantom=arguments.phantom, settings=used):
        _write_phantom(folder, phantom)
    _suggest("Open it", folder / "dwi.nii.gz", "--mask", folder / "mask.nii.gz", "--response", folder / "response.txt")


def _suggest(action: str, *words: object) -> None:
    print(f"{action} with: odfviewer", *(f'"{word}"' if " " in str(word) else word for word in words))


def _write_phantom(folder: Path, phantom: Phantom) -> None:
    gradients, affine = phantom.gradients, phantom.affine
    peaks = phantom.directions * phantom.fractions[..., None]
    write_image(folder / "dwi.nii.gz", phantom.signals, affine)
    _write_rows(folder / "dwi.bval", gradients.bvals[None])
    _write_rows(folder / "dwi.bvec", (gradients.directions @ to_world(affine, "fsl")).T)
    write_image(folder / "mask.nii.gz", phantom.mask, affine)
    write_image(folder / "truth_peaks.nii.gz", peaks.reshape(*phantom.mask.shape, 9).astype(np.float32), affine)
    write_image(folder / "truth_fod.nii.gz", true_fods(phantom.directions, phantom.fractions), affine)
    _write_rows(folder / "response.txt", phantom.response)


def _write_rows(path: Path, rows: np.ndarray) -> None:
    with atomic_path(path) as partial:
        np.savetxt(partial, rows + 0.0, fmt="%.10g")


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

    others = [folder / name for name in sorted({*_SCAN_FILES, *_VOLUME_FILES} - {*names})]
    with output_group([*(folder / name for name in names), path], is_ours):
        files = {file.name: _checksum(file) for file in others if file.is_file() and is_ours(file)}
        yield
        files |= {name: _checksum(written_so_far(folder / name)) for name in names}
        record = {"format": _FORMAT, "version": FORMAT_VERSION, "odfviewer": __version__, **content}
        write_json(path, record | {"files": files})


def _checksum(path: Path) -> str:
    with naming(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
