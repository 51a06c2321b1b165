"""Regions from a mask or a label image."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.space.resample import resample_volume
from odfviewer.io.images import in_unit_of, read_volume
from odfviewer.io.layers.lookup_finding import find_lookup_table
from odfviewer.io.layers.lookup_table import read_lookup_table

_MOST_LABELS = 2000


def label_names(path: str) -> dict[int, str]:
    """The name of each value of a label image, from the lookup table that belongs to it; empty if it has none."""
    table = find_lookup_table(path)
    return {value: label.name for value, label in read_lookup_table(table).items()} if table else {}


def read_labels(path: str, field: OdfField) -> tuple[list[int], np.ndarray]:
    """The image's positive whole values, and the one at each voxel of `field` (X, Y, Z).

    A map of fractions has the one label 1, where it reaches a half. A label may lie wholly outside the field.
    """
    volume = read_volume(path, labels=True)
    values = volume.values
    if np.any(values != np.round(values)):
        values = values >= 0.5
    labels = np.unique(values[values > 0])
    if len(labels) > _MOST_LABELS:
        raise InputError(
            f"It has {len(labels)} different values.", f"Give a mask, or at most {_MOST_LABELS} labels.", path
        )
    affine = in_unit_of(volume.affine, field.affine)
    return [int(label) for label in labels], resample_volume(values, affine, field.shape, field.affine)
