"""The runs whose sidecars, JSON and checkpoints are frozen in `released_1.1.0/`. Never edit those files."""

import contextlib
import io
import os
from pathlib import Path

import nibabel as nib
import numpy as np

from odfviewer.cli.main import main
from odfviewer.workflows.structure.plan import make_plan
from odfviewer.workflows.structure.settings import StructureSettings

SCAN = "simulation/dwi.nii.gz"
COMMANDS = (
    "simulate crossing --angle 70 --snr 40 --seed 1 -o simulation",
    f"reconstruct {SCAN} --method csa --lmax 4 --basis mrtrix3 -o odf.nii.gz",
    "maps odf.nii.gz --metrics gfa,separability -o maps",
    f"maps {SCAN} odf.nii.gz --method csa --metrics gfa -o cohort",
    f"compare {SCAN} odf.nii.gz --method dti --metrics gfa -o comparison",
    "structure volume.nii --sigma-d 1 --sigma-n 1 --block 8 --lmax 4 -o structure.nii.gz",
)


def write_volume():
    """volume.nii in the working folder. Its time is fixed, since that is a part of a checkpoint's key."""
    x, y, _ = np.indices((16, 8, 8))
    image = nib.Nifti1Image(((x * x + 3 * y) % 7).astype(np.uint8), np.diag([0.002, 0.002, 0.002, 1]))
    nib.save(image, "volume.nii")
    os.utime("volume.nii", (1e9, 1e9))


def two_chunk_plan():
    return make_plan("volume.nii", StructureSettings(sigma_d=1, sigma_n=1, block="8", chunk=8, lmax=4))


def write_outputs():
    """Run every command in the working folder."""
    write_volume()
    for command in COMMANDS:
        assert main(command.split()) == 0, command
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(f"inspect {SCAN} --method csa --voxel 2 2 0 --json".split()) == 0
    Path("inspect.json").write_text(printed.getvalue(), encoding="utf-8")
