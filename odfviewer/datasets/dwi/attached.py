"""Giving stored ODFs the DWI that they came from, so that their crossings can be tested against noise."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.messages import Message, phrase
from odfviewer.core.parallel import Progress, part_of
from odfviewer.core.signal import Signal
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.resample import resample_volume
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.dwi.scan import read_scan
from odfviewer.datasets.request import Request
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.io.files.watching import record_file
from odfviewer.io.images import Volume, in_unit_of
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source
from odfviewer.measures.noise.shell_fits import shell_fits
from odfviewer.measures.noise.support import THE_NOISE_LEVEL, why_no_test
from odfviewer.measures.regions import evenly_spaced
from odfviewer.reconstruct.acquisition.spread import spread_doubt
from odfviewer.reconstruct.tensor import determines_tensor, eigenvalue_fit

DWI_OPTIONS = ("bval", "bvec", "grad", "b0_threshold", "b_scaling", "shell", "series", "noise", "exclude_volumes")
"""With a DWI attached, these are about it and not about the ODFs."""

_SAMPLE_VOXELS = 1000
_FEW_UNCOVERED = 0.05  # as at the rim of another mask
_LEAST_AGREEMENT = 0.7  # right pairs gave above 0.9, and a wrong flip, basis or brain about 0.3 or less


def attach_dwi(
    dataset: Dataset, read: Callable[[Path, InputSettings, Progress], Source], progress: Progress
) -> Dataset:
    """`dataset` with the signal of the DWI that its settings name. Each ODF takes the voxel nearest in the world."""
    path, options = str(dataset.settings.dwi), {name: getattr(dataset.settings, name) for name in DWI_OPTIONS}
    settings, field = InputSettings.from_dict(options), copy.copy(dataset.field)
    with naming(path):
        source = _read_once(
            dataset.source, path, settings, lambda: read(Path(path), settings, part_of(progress, 0, 0.7))
        )
        request = Request(path, source, settings, {}, part_of(progress, 0.7, 1))
        scan = read_scan(request)
        affine = in_unit_of(source.affine, field.affine)
        to_scan = np.linalg.solve(affine, field.affine)
        uncovered = np.count_nonzero(field.mask & ~resample_volume(scan.b0 > 0, affine, field.shape, field.affine))

        def nearest_in_scan(voxels: np.ndarray) -> np.ndarray:
            return np.floor(transform_points(to_scan, voxels) + 0.5001).astype(np.intp)

        def signals(voxels: np.ndarray) -> np.ndarray:
            nearest = nearest_in_scan(voxels)
            inside = ((nearest >= 0) & (nearest < source.shape)).all(axis=1)
            values = np.full((len(voxels), len(scan.gradients)), np.nan, np.float32)
            values[inside] = scan.signals(nearest[inside])
            return values

        noise = scan.noise.moved(lambda voxels: np.clip(nearest_in_scan(voxels), 0, np.array(source.shape) - 1))
        field.signal = Signal(scan.gradients, signals, None, scan.volumes, noise)
        if (lacking := why_no_test(field)) not in (None, THE_NOISE_LEVEL):  # which a doubt asks for
            raise InputError(f"The test against noise needs {lacking}, and it has none.", phrase("Leave out {--dwi}."))
        if determines_tensor(scan.gradients) and not uncovered:  # whose FA of 0 would enter the statistics
            eigenvalues = eigenvalue_fit(scan.gradients)
            field.give_tensors(lambda voxels: eigenvalues(signals(voxels)))
            if doubt := spread_doubt(scan.gradients.directions[~scan.gradients.is_b0], "FA and MD"):
                request.notes.append(Doubt(doubt))
        agreement = _agreement(field, field.signal)

    name = Path(path).name
    notes = [
        *dataset.notes,
        *((Doubt if isinstance(note, Doubt) else Message)(f"{name}: ", note) for note in source.notes),
        *request.notes,
    ]
    if not np.array_equal(affine, source.affine):
        notes.append(f"The voxels of {name} and of the ODFs differ about 1000-fold, so it is read in the ODFs' unit.")
    if uncovered:
        sentence = (
            f"{name} has no signal at {uncovered:,} of the ODFs, so those are not tested, and it gives no FA or MD."
        )
        notes.append(Doubt(sentence) if uncovered > _FEW_UNCOVERED * np.count_nonzero(field.mask) else sentence)
    if source.shape != field.shape or not np.allclose(to_scan, np.eye(4), atol=1e-3):
        notes.append(f"{name} is on another grid, so each ODF is tested on the voxel nearest to it.")
    if agreement < _LEAST_AGREEMENT:
        notes.append(
            Doubt(
                f"The ODFs do not follow the signal of {name} (correlation {agreement:.2f}). They may come from "
                "another scan or space, or their basis or frame may be wrong."
            )
        )
    files = {option: file for option, file in request.chosen.items() if option in DWI_OPTIONS}
    return dataclasses.replace(
        dataset,
        field=field,
        raw=scan.raw,
        used=dataset.used.replace(**files),
        notes=tuple(notes),
        anatomy=dataset.anatomy or Volume(scan.b0, affine),
    )


def _read_once(odfs: Source, path: str, settings: InputSettings, read: Callable[[], Source]) -> Source:
    """Read the attached DWI, and keep it with `odfs` until its file changes. It needs no mask of its own."""
    kept: list[Source] = odfs.remember("attached DWI", (path, settings.series), list)
    if not kept or kept[0].changed_file():
        source = read()
        if source.volume_count == 1:
            raise InputError(
                "This is a single 3D image, not a DWI.", phrase("Give {--dwi} the scan that the ODFs came from.")
            )
        kept[:] = [dataclasses.replace(source, mask=np.ones(source.shape, bool))]
    for stamp in kept[0].files:  # so that the window offers Reload when the DWI is written again
        with suppress(OSError):
            record_file(Path(stamp.path), Path(stamp.absolute).stat())
    return kept[0]


def _agreement(field: OdfField, signal: Signal) -> float:
    """The correlation, over a sample of voxels, of the ODFs' order 2 with the signal's, which has the other sign."""
    shell = max(shell_fits(signal.gradients), key=lambda fit: len(fit.volumes))
    voxels = evenly_spaced(field.masked_voxels(), _SAMPLE_VOXELS)
    measured = signal.read(voxels)[:, shell.volumes]
    usable = np.isfinite(measured).all(axis=1) & measured.any(axis=1)
    if not usable.any():
        raise InputError("It has no signal where the ODFs are.", "Give the DWI that they came from, in their space.")
    of_signal, of_odfs = (
        values @ shell.span[:, 1:6] for values in (measured[usable], field.sample(voxels[usable], shell.directions))
    )
    # Each voxel counts by the size of its signal's terms alone, as methods scale their ODFs in many ways.
    sizes = np.linalg.norm(of_odfs, axis=1)
    products = -np.sum(of_signal * of_odfs, axis=1)[sizes > 0] / sizes[sizes > 0]
    total = np.linalg.norm(of_signal[sizes > 0], axis=1).sum()
    return float(products.sum() / total) if total else 1.0
