"""Regions from the voxels that an image or an atlas layer marks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.space.resample import resample_volume
from odfviewer.io.sidecar import stem_of
from odfviewer.scene.layers.atlas import Atlas
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State


def regions_of_layer(state: State, layer: Layer) -> tuple[Region, ...]:
    """A region for each label of an atlas, with its name and colour; for an image, one of the voxels that it shows."""
    volume, name = layer.volume(state), stem_of(layer.path)
    values = resample_volume(volume.values, volume.affine, state.grid.shape, state.grid.affine)
    marked = values != 0
    if (threshold := getattr(layer.settings, "threshold", None)) is not None:
        marked, name = marked & (values >= threshold), f"{name} ≥ {threshold:g}"
    voxels = np.argwhere(marked)
    if not len(voxels):
        fix = "Give an image in the same world space." if threshold is None else "Lower its threshold."
        raise InputError("It marks no voxel of the field.", fix, layer.source)
    if not isinstance(volume, Atlas):
        return (Region.of(name, voxels),)
    labels = values[marked].astype(np.int64)
    order = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[order], return_index=True)
    groups = zip(found.tolist(), np.split(voxels[order], starts[1:]), strict=True)
    return tuple(
        replace(Region.of(volume.name_of(label), group), color="#" + bytes(map(round, volume.color_of(label))).hex())
        for label, group in groups
    )
