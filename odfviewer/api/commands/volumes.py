"""`odfviewer.structure`."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.spatialimages import SpatialImage

from odfviewer.api.array_sources import image_source, real_array
from odfviewer.api.field import OdfField
from odfviewer.api.keywords import with_keywords
from odfviewer.api.loading import open_path
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.datasets.opening import dataset_from_source, read_input
from odfviewer.io.images import write_image
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source
from odfviewer.reconstruct.structure.tensor import UM_PER_MM
from odfviewer.workflows.structure.plan import make_plan
from odfviewer.workflows.structure.run import write_structure
from odfviewer.workflows.structure.settings import StructureSettings


@with_keywords(StructureSettings)
def structure(
    volume: Any, *, output: str | os.PathLike[str] | None = None, scheduler: str | None = None, **options: Any
) -> OdfField:
    """Make ODFs from a micro-CT or microscopy volume, as `odfviewer structure` does.

    Parameters
    ----------
    volume : str, path, nibabel image or array (X, Y, Z)
        A NIfTI image, a TIFF stack, a folder of TIFF slices or a Zarr store. An array needs `voxel_size`.
    output : str or path, optional
        Also write the SH image, with its sidecar and background. Only then can a run that was stopped resume.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then read and analyse the file.
    **options
        The command's options, with `_` for `-`. `voxel_size` and `block` take one number or three.

    Returns
    -------
    OdfField
        It has a voxel for each block.

    Raises
    ------
    InputError
        If the volume or an option cannot be used.

    Warns
    -----
    InputNote, InputWarning
        For what was assumed of the volume, and for each doubt.
    """
    for name in ("voxel_size", "block"):
        if not isinstance(options.get(name), str | None):
            options[name] = ",".join(map(str, np.ravel(options[name])))
    with errors_in_python_words(), tempfile.TemporaryDirectory(prefix="odfviewer-") as folder:
        settings = StructureSettings.from_dict(options)
        if not isinstance(volume, str | os.PathLike):
            if scheduler is not None:
                raise InputError("A cluster's workers cannot read an array.", "Give the volume as a file.")
            values, affine = _values_and_affine(volume, settings)
            write_image(volume := Path(folder, "volume.nii"), values, affine)
        plan = make_plan(volume, settings)
        warn_of_remarks(plan.volume.path.name, plan.remarks, stacklevel=2)
        write_structure(path := os.fspath(output or Path(folder, "odf.nii.gz")), plan, scheduler)
        if output:
            return open_path(path, {})
        written = read_input(path, InputSettings())
        stated = {"content": "sh", "basis": "mrtrix3", "frame": "world"}
        source = Source(np.array(written.values), written.affine, stated=stated)
        return OdfField(dataset_from_source(f"<{plan.volume.path.name}>", source), in_memory=True)


def _values_and_affine(volume: Any, settings: StructureSettings) -> tuple[np.ndarray, np.ndarray]:
    is_image = isinstance(volume, SpatialImage)
    if len(shape := volume.shape if is_image else real_array(volume, "volume").shape) != 3:
        raise InputError(f"The volume has shape {shape}.", "Give an array of three axes: x, y and z.")
    if is_image and (source := image_source(volume)).placed:
        return source.volume(0), source.affine
    if (sizes := settings.given_voxel_size()) is None:
        raise InputError("An array has no voxel size.", "Give voxel_size, in µm.")
    return np.asarray(volume.dataobj if is_image else volume), np.diag([*np.divide(sizes, UM_PER_MM), 1])
