"""The field that a user holds: the ODFs, how they were read, and their measures."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.api.keywords import with_keywords
from odfviewer.core import field
from odfviewer.core.errors import InputError, InputWarning, errors_in_python_words
from odfviewer.core.messages import in_python_words
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.samples import SAMPLE_PREFIX
from odfviewer.io.files.errors import naming
from odfviewer.measures.grid import sphere_doubts
from odfviewer.measures.settings import AnalysisSettings


class OdfField(field.OdfField):
    """A grid of ODFs, read or reconstructed a few voxels at a time. Get one from `load` or `from_array`.

    Attributes
    ----------
    shape : tuple of int
        The number of voxels along the three axes.
    affine : ndarray (4, 4)
        From voxel indices to RAS+ mm.
    mask : ndarray (X, Y, Z) of bool
        Where there is an ODF.
    """

    def __init__(self, dataset: Dataset, in_memory: bool) -> None:
        vars(self).update(vars(dataset.field))
        self._dataset = dataset
        # How a scene opens it again, whatever the working folder is by then. No file would give one `in_memory`.
        is_sample, used = dataset.input.startswith(SAMPLE_PREFIX), dataset.used
        self._input = None if in_memory else dataset.input if is_sample else str(Path(dataset.input).absolute())
        found = {name: getattr(used, name) for name in ("bval", "bvec", "grad")} if in_memory else {}
        options, table = dataset.settings.replace(**found).changed(), used.table()
        self._options = {k: str(Path(v).absolute()) if table[k].is_file(v) else v for k, v in options.items()}

    @with_keywords(AnalysisSettings)
    def inspect(
        self, voxel: Sequence[int] | np.ndarray, *, bootstrap: int | None = None, **analysis: Any
    ) -> dict[str, Any]:
        """All the measures of one voxel: the dictionary that `odfviewer inspect --json` prints.

        Parameters
        ----------
        voxel : three int
            Indices from 0 along the field's own axes.
        bootstrap : int, optional
            The number of bootstrap samples, which adds the key "intervals". It needs a DWI.
        **analysis
            The command line's analysis options, with `_` for `-`.

        Returns
        -------
        dict
            Plain numbers, lists and text. "peaks" are unit vectors in the world (RAS+) frame, the strongest first.
            Where there is no ODF, "status" is "no data" and the measures are None.

        Raises
        ------
        InputError
            If the voxel is off the grid, or an option is unknown or out of range.
        """
        from odfviewer.workflows.inspection import inspect_voxel

        settings = self._settings(analysis)
        with errors_in_python_words(), naming(self._dataset.input):
            return inspect_voxel(self._dataset, np.asarray(voxel).tolist(), settings, bootstrap=bootstrap).report

    @with_keywords(AnalysisSettings)
    def maps(self, names: str | Iterable[str] | None = None, **analysis: Any) -> dict[str, np.ndarray]:
        """Measures of every voxel, with the values that `odfviewer maps` writes.

        Parameters
        ----------
        names : str or list of str, optional
            The measures, such as "separability" or "gfa". By default, all that this field has.
        **analysis
            The command line's analysis options, with `_` for `-`.

        Returns
        -------
        dict
            For each name, a float32 array of the field's `shape`, which is 0 where there is no ODF or no value.

        Raises
        ------
        InputError
            If a measure is unknown or needs what this field lacks, or an option is unknown or out of range.
        """
        from odfviewer.workflows.maps import compute_maps

        settings = self._settings(analysis)
        with errors_in_python_words(), naming(self._dataset.input):
            return compute_maps(self._dataset.field, names, settings)

    @with_keywords(AnalysisSettings)
    def peaks(self, **analysis: Any) -> np.ndarray:
        """The peaks of every voxel, the strongest first.

        Parameters
        ----------
        **analysis
            The command line's analysis options, with `_` for `-`.

        Returns
        -------
        ndarray (X, Y, Z, K, 3) of float32
            Vectors in the world (RAS+) frame, each as long as its peak's amplitude. K is the most that a voxel has,
            and at least 1. A voxel with fewer has zeros.
        """
        from odfviewer.workflows.fixels import compute_fixels

        settings = self._settings(analysis)
        with errors_in_python_words(), naming(self._dataset.input):
            lobes = compute_fixels(self, settings)
        peaks = np.zeros((*self.shape, lobes["lobe"].max(initial=1), 3), np.float32)
        peaks[(*lobes["voxel"].T, lobes["lobe"] - 1)] = lobes["direction"] * lobes["amplitude"][:, None]
        return peaks

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the ODFs as `odfviewer reconstruct` does: as SH in MRtrix3's basis and the world frame, with a sidecar.

        Parameters
        ----------
        path : str or path
            A name that ends in .nii, .nii.gz, .mif or .mif.gz.

        Raises
        ------
        InputError
            If the file cannot be written, or would replace an input or a file that odfviewer did not write.
        """
        from odfviewer.datasets.opening import describe
        from odfviewer.io.files.guard import protecting
        from odfviewer.reconstruct.tissues import RESPONSE_SETTINGS
        from odfviewer.workflows.sh_image import write_sh_image

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"save takes a file name, not {type(path).__name__}.", "Give a name such as odf.nii.gz.")
        dataset = self._dataset
        with errors_in_python_words(), protecting(self._files()):
            provenance = describe(dataset)
            for tissue, rows in dataset.scan.responses.items() if dataset.scan else ():
                provenance[f"{RESPONSE_SETTINGS[tissue]}_coefficients"] = rows.tolist()
            write_sh_image(path, dataset.field, provenance)

    def _files(self) -> list[str]:
        """The files that it was read from, which no output may replace."""
        table = self._dataset.used.table()
        options = [value for name, value in self._options.items() if name in table and table[name].is_file(value)]
        return [*(stamp.absolute for stamp in self._dataset.source.files), *options]

    def _settings(self, analysis: dict[str, Any]) -> AnalysisSettings:
        with errors_in_python_words():
            settings = AnalysisSettings.from_dict(analysis)
        for doubt in sphere_doubts(self.basis, settings):
            warnings.warn(in_python_words(doubt), InputWarning, stacklevel=3)
        return settings
