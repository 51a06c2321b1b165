"""Fixels: every lobe of a field as a row of a list, and MRtrix3's folder of such lists."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.messages import mention, phrase
from odfviewer.core.parallel import Progress, map_chunks, no_progress, part_of
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.images import write_image
from odfviewer.measures.analysis.stages import Stages
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.workflows.maps import describe_measuring, output_folder

_CHUNK = 2048
_LISTS = {"directions.mif": "direction", "afd.mif": "integral", "peak_amp.mif": "amplitude", "disp.mif": "dispersion"}


def compute_fixels(
    field: OdfField, settings: AnalysisSettings, progress: Progress = no_progress
) -> dict[str, np.ndarray]:
    """The N lobes in the field's mask, voxel by voxel, strongest peak first.

    The keys are `voxel` (N, 3), `lobe` (N,), which counts from 1, `direction` (N, 3), the peak as a world unit vector,
    and the (N,) `amplitude`, `integral`, `share` and `dispersion` of `Lobes`.
    """
    voxels = field.masked_voxels()

    def list_lobes(chunk: slice) -> dict[str, np.ndarray]:
        stages = Stages.of(field, voxels[chunk], settings)
        directions = stages.peak_directions()
        rows, lobes = found = np.nonzero(directions.any(axis=2))
        measures = {name: values[found] for name, values in stages.lobes().measures().items()}
        return {"voxel": voxels[chunk][rows], "lobe": lobes + 1, "direction": directions[found], **measures}

    parts = map_chunks(list_lobes, len(voxels), _CHUNK, progress) or [list_lobes(slice(0, 0))]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def write_fixels(
    folder: str | os.PathLike[str], dataset: Dataset, settings: AnalysisSettings, progress: Progress = no_progress
) -> dict[str, np.ndarray]:
    """Write the result of `compute_fixels` as MRtrix3's fixel folder, with the sidecar fixels.json, and return it."""
    field, folder = dataset.field, Path(folder)
    with output_folder(folder, "fixels", ["index.mif", *_LISTS]) as sidecar:
        _check_no_other_fixels(folder)
        fixels = compute_fixels(field, settings, part_of(progress, 0, 0.97))
        count = len(fixels["lobe"])
        if not count:
            fix = phrase("Check the mask, or lower {}.", mention("peak_amplitude"))
            raise InputError("No voxel has a lobe.", fix, dataset.input)
        write_image(folder / "index.mif", _index_image(field, fixels), field.affine)
        for file, name in _LISTS.items():  # MRtrix3 would reorder a list that had a flipped or oblique transform
            write_image(folder / file, fixels[name].reshape(count, -1, 1), np.eye(4))
        sidecar |= {"settings": describe_measuring(dataset, settings), "fixels": count, "files": _LISTS}
    progress(1.0)
    return fixels


def _index_image(field: OdfField, fixels: dict[str, np.ndarray]) -> np.ndarray:
    """(X, Y, Z, 2): each voxel's number of fixels, and the row of its first."""
    firsts = np.flatnonzero(fixels["lobe"] == 1)
    index = np.zeros((*field.shape, 2), np.uint32, order="F")
    index[tuple(fixels["voxel"][firsts].T)] = np.column_stack([np.diff(firsts, append=len(fixels["lobe"])), firsts])
    return index


def _check_no_other_fixels(folder: Path) -> None:
    """Refuse a folder with an index or directions in another format, since its data files would no longer fit."""
    for path in sorted([*folder.glob("index.*"), *folder.glob("directions.*")]):
        if path.name.lower().endswith((".nii", ".nii.gz", ".mif.gz", ".mih")):
            raise InputError("The folder already holds other fixels.", "Choose another folder.", path)
