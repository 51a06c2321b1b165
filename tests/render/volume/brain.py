"""A small oblique field with a crossing, and streamlines along its two bundles."""

import nibabel as nib
import numpy as np

from odfviewer.core.space.frames import transform_points
from tests.scene.scenes import save_stored_as, sh_of

_TURN = np.radians(12)
AFFINE = np.array(
    [
        [2 * np.cos(_TURN), -2.5 * np.sin(_TURN), 0, -30],
        [2 * np.sin(_TURN), 2.5 * np.cos(_TURN), 0, 12],
        [0, 0, 3, 40],
        [0, 0, 0, 1],
    ]
)
SHAPE = (12, 10, 9)
CROSSING = (6, 4, 4)
ROWS = [(j, k) for j in (2, 4, 7) for k in (2, 4)]  # a streamline along i in each, and one more along k


def world(voxels):
    return transform_points(AFFINE, np.array(voxels, float))


def write_brain(folder, codes="RAS"):
    """The words of a command line that opens it, with the streamlines as layer 1."""
    coefficients = np.tile(sh_of(AFFINE[:3, 0]), (*SHAPE, 1))
    coefficients[5:8] = sh_of(AFFINE[:3, 0], AFFINE[:3, 2])
    lines = [world(np.linspace((0, j, k), (11, j, k), 23)) for j, k in ROWS] + [world([(6, 4, 0), (6, 4, 8)])]
    nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), str(folder / "tracts.tck"))
    field = save_stored_as(folder / f"{codes}.nii", coefficients, codes, AFFINE)
    return [field, "--basis", "mrtrix3", "--layer", folder / "tracts.tck"]
