"""`odfviewer simulate`: a phantom as a DWI, with its ground truth."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from odfviewer.cli.flags import add_settings, given
from odfviewer.core.errors import InputError
from odfviewer.core.frames import to_world
from odfviewer.core.version import __version__
from odfviewer.io.atomic import atomic_path, make_folder, write_json
from odfviewer.io.images import write_image
from odfviewer.reconstruct.phantoms import CROSSING_SETTINGS, PHANTOMS, Phantom
from odfviewer.reconstruct.simulation import SimulationSettings, true_fods

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "phantom",
        nargs="?",
        default="crossing",
        choices=list(PHANTOMS),
        help="crossing (the default): 5x5 voxels of one crossing. paper: the 10x10 of Sun et al. 2016, at b = 5000. "
        "thesis: the 16x16 of Sun 2014. demo: the viewer's demo, at S0/σ = 50.",
    )
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="The folder to write to.")
    add_settings(parser, SimulationSettings, "simulation")


def run(arguments: argparse.Namespace) -> None:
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
    if arguments.output.lower().endswith((".nii", ".nii.gz", ".mif")):
        raise InputError("A phantom is several files.", "Give -o the name of a folder.", arguments.output)
    settings = usual.replace(**changes)
    phantom = make(settings)

    folder = make_folder(arguments.output)
    _write_phantom(folder, phantom)
    used = {name: value for name, value in settings.to_dict().items() if name not in fixed}
    _write_record(folder / "simulation.json", phantom=arguments.phantom, settings=used)
    words = [folder / "dwi.nii.gz", "--mask", folder / "mask.nii.gz", "--response", folder / "response.txt"]
    print("Open it with: odfviewer", *(f'"{word}"' if " " in str(word) else word for word in words))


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


def _write_record(path: Path, **content: object) -> None:
    write_json(path, {"format": "odfviewer-simulation", "version": FORMAT_VERSION, "odfviewer": __version__, **content})
