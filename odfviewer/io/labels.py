"""Regions from a mask or a label image."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.space.agreement import overlap_warning
from odfviewer.core.space.resample import resample_volume
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.io.images import in_unit_of, read_volume
from odfviewer.io.layers.lookup_finding import find_lookup_table
from odfviewer.io.layers.lookup_table import Label, read_lookup_table
from odfviewer.io.layers.whole_labels import LARGEST_FRACTION, fitted_table, whole_labels

_MOST_LABELS = 2000


def label_names(path: str, notes: list[str] | None = None) -> dict[int, str]:
    """The name of each value of a label image, as `label_table` gives it."""
    return {value: label.name for value, label in label_table(path, notes).items()}


def label_table(path: str, notes: list[str] | None = None) -> dict[int, Label]:
    """The name and colour of each value of a label image, from its lookup table; empty if none fits.

    What was assumed, and any doubt, is added to `notes`.
    """
    table = find_lookup_table(path)
    if table is None:
        return {}
    values, _ = _labels_of(read_volume(path, labels=True).values, path)
    labels, said = fitted_table(read_lookup_table(table), set(map(int, np.unique(values))), table.name)
    _add(notes, path, said)
    return dict(labels)


def _add(notes: list[str] | None, path: str, said: list[str]) -> None:
    if notes is not None:
        notes += [(Doubt if isinstance(note, Doubt) else str)(f"{Path(path).name}: {note}") for note in said]


def _labels_of(values: np.ndarray, path: str) -> tuple[np.ndarray, list[str]]:
    """The whole labels (X, Y, Z) of an atlas, a mask or a map of fractions, and notes."""
    is_whole = values == np.round(values)
    if is_whole.all():
        return values, []
    if values.max() < LARGEST_FRACTION:
        return values >= 0.5, ["It is read as a map of fractions, with one region where it reaches a half."]
    is_top, is_label = values == values.max(), (np.abs(values - np.round(values)) <= 1e-3) & (values > 0.5)
    if np.count_nonzero(is_top) > max(1, 0.95 * np.count_nonzero(is_label)) and is_whole[is_top].all():
        return values >= 0.5, [Doubt("Its values are not all whole. It is read as one mask, with its blurred edge.")]
    with naming(path):
        return whole_labels(values)


def read_labels(path: str, field: OdfField, notes: list[str] | None = None) -> tuple[list[int], np.ndarray]:
    """The image's positive whole values, and the one at each voxel of `field` (X, Y, Z).

    A map of fractions has the one label 1, where it reaches a half. A label may lie wholly outside the field.
    What was assumed, and any doubt, is added to `notes`.
    """
    volume = read_volume(path, labels=True)
    values, said = _labels_of(volume.values, path)
    labels = np.unique(values[values > 0])
    if len(labels) > _MOST_LABELS:
        raise InputError(
            f"It has {len(labels)} different values.", f"Give a mask, or at most {_MOST_LABELS} labels.", path
        )
    affine = in_unit_of(volume.affine, field.affine)
    if values.min() < 0:
        said.append("Its negative labels make no region.")
    if not np.array_equal(affine, volume.affine):
        said.append("Its voxels and the image's differ about 1000-fold, so it is read in the image's unit.")
    if notes is not None and (warning := overlap_warning(values, affine, field)):
        said.append(Doubt(warning))
    _add(notes, path, [*volume.notes, *said])
    return [int(label) for label in labels], resample_volume(values, affine, field.shape, field.affine)
