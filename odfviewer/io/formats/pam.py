"""DIPY's .pam5 files of peaks and metrics."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.core.sh import SH_BASES, even_part, sh_matrix, to_mrtrix3
from odfviewer.io.files.errors import parsing
from odfviewer.io.formats.arrays.array_files import hdf5_variables
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, voxels_first


def read_pam(path: Path, _settings: InputSettings, _progress: Progress) -> Source:
    with parsing("a .pam5 file"), hdf5_variables(path) as found:
        arrays = {name.removeprefix("pam."): array for name, array in found.items()}
        vertices = arrays["sphere_vertices"].load().astype(np.float64).reshape(-1, 3)
        name = next((name for name in ("shm_coeff", "odf") if name in arrays), None)
        if name is None:
            fix = "Save it again with return_sh=True, or open the DWI that it was made from."
            raise InputError("It holds peaks only, and no ODFs.", fix)
        values = arrays[name].load()
        stated = {"content": "sh" if name == "shm_coeff" else "odf"}
        if name == "shm_coeff" and "B" in arrays and (basis := basis_of_matrix(arrays["B"].load(), vertices)):
            stated["basis"] = basis
        if name == "shm_coeff" and not even_part(values.shape[-1]):
            raise InputError("Its SH are not a series of order 2 to 20.", "Save it again with such an order.")
        placed = "affine" in arrays
        return Source(
            voxels_first(values),
            arrays["affine"].load().astype(np.float64).reshape(4, 4) if placed else np.eye(4),
            placed=placed,
            usual_basis="descoteaux07-legacy",
            usual_frame="fsl" if placed else "voxel",  # DIPY keeps the frame of the b-vectors that it was given
            stated=stated,
            directions=vertices if name == "odf" else None,
        )


def basis_of_matrix(stored: np.ndarray, vertices: np.ndarray) -> str | None:
    """The name of the SH basis whose matrix (C, N) gives amplitudes on `vertices` (N, 3). DIPY stores none."""
    even = even_part(len(stored)) if stored.shape[1:] == (len(vertices),) else None
    if even is None:
        return None
    order, rows = even
    stored, ours = stored[rows], sh_matrix(order, vertices).T
    return next((basis for basis in SH_BASES if np.allclose(stored, to_mrtrix3(order, basis) @ ours, atol=1e-4)), None)
