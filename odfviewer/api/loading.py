"""`odfviewer.load` and `odfviewer.from_array`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from odfviewer.api.array_options import split_options, with_arrays
from odfviewer.api.array_sources import source_of
from odfviewer.api.field import OdfField
from odfviewer.api.keywords import with_keywords
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.datasets.opening import dataset_from_source, open_dataset, open_source, read_input
from odfviewer.datasets.remarks import remarks_of
from odfviewer.datasets.samples import SAMPLE_PREFIX
from odfviewer.io.files.errors import naming
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import read_sidecar

ARRAY_NAME = "<array>"  # in messages; no file has it


@with_keywords(InputSettings)
def load(path: str | os.PathLike[str], *, label: str | None = None, **options: Any) -> OdfField:
    """Open a DWI or stored ODFs, in any format that the commands read.

    Parameters
    ----------
    path : str or path
        A file, a DICOM or ParaVision folder, or "sample:NAME".
    label : str, optional
        The field's name in figures, tables and the window.
    **options
        The command line's input options, with `_` for `-`. Some may be arrays, as for `from_array`.

    Returns
    -------
    OdfField
        Its voxels are read, or reconstructed, when they are first asked for.

    Raises
    ------
    InputError
        If the input or an option cannot be used.

    Warns
    -----
    InputNote
        For each thing that was chosen, assumed or repaired.
    InputWarning
        For each doubt, as when another basis or frame is clearly better. `orientation_check=False` skips that check.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes a file name, not {type(path).__name__}.", "Use from_array for data in memory.")
    with errors_in_python_words():
        field = _labelled(open_path(os.fspath(path), options), label)
        warn_of_remarks(field._dataset.input, remarks_of(field._dataset), stacklevel=2)
    return field


def open_path(input: str, options: Mapping[str, Any]) -> OdfField:
    """Open a file or a sample as `load` does, but issue no warnings."""
    settings, arrays = split_options(options)
    if not arrays:
        return OdfField(open_dataset(input, settings), in_memory=False)
    with naming(input):
        source = read_input(input, settings)
        sidecar = {} if input.startswith(SAMPLE_PREFIX) else read_sidecar(Path(input))
        source = dataclasses.replace(source, stated={**source.stated, **sidecar})  # it must stand without its file
        source, settings = with_arrays(source, settings, arrays, Path(input))
        if arrays.keys() == {"mask"}:
            return OdfField(open_source(input, source, settings), in_memory=True)
        # Under no file's name, so that no table beside the file takes the place of the one given.
        dataset = dataset_from_source(f"<{Path(input).name}>", source, settings)
    return OdfField(dataclasses.replace(dataset, input=input), in_memory=True)


@with_keywords(InputSettings)
def from_array(values: Any, affine: ArrayLike | None = None, *, label: str | None = None, **options: Any) -> OdfField:
    """Make a field of SH coefficients, amplitudes, tensors or a DWI that are in memory.

    An array is not copied, so do not change it while the field is in use.

    Parameters
    ----------
    values : array, nibabel image, DIPY fit or PeaksAndMetrics
        An array has up to three axes of space, then one of values, or 3 × 3 for tensors. What it holds is told as for
        a file, from the options and the values. A DIPY object brings its own basis.
    affine : array (4, 4), optional
        From voxel indices to RAS+ mm. By default the image's own, or else 1 mm voxels along R, A and S.
    label : str, optional
        The field's name in figures, tables and the window.
    **options
        The command line's input options, with `_` for `-`. Besides a file name, `bval` takes an array (V,); `bvec`
        (V, 3) or (3, V) in FSL's frame; `grad` rows of x y z b in the world frame, or DIPY's GradientTable, which is
        read like `bvec`; `directions` (N, 3) in the world frame, or DIPY's Sphere; and `mask` an array of the field's
        shape, or a nibabel image on any grid. DIPY's fits keep the frame of their b-vectors, so FSL's is assumed for
        them. `frame` overrides all of these. `dwi` takes an array on the field's grid or a nibabel image, and each
        response the rows of its MRtrix3 file.

    Returns
    -------
    OdfField

    Raises
    ------
    InputError
        If the values or an option cannot be used.

    Warns
    -----
    InputNote, InputWarning
        As `load` does.
    """
    with errors_in_python_words():
        settings, arrays = split_options(options)
        with naming(ARRAY_NAME):
            source, settings = with_arrays(source_of(values, affine), settings, arrays, Path(ARRAY_NAME))
            dataset = dataset_from_source(ARRAY_NAME, source, settings)
        warn_of_remarks(dataset.input, remarks_of(dataset), stacklevel=2)
    return _labelled(OdfField(dataset, in_memory=True), label)


def _labelled(field: OdfField, label: str | None) -> OdfField:
    if not isinstance(label, str | None):
        raise InputError(f"The label is of type {type(label).__name__}.", "Give text.")
    if label:
        field._options["label"] = label
    return field
