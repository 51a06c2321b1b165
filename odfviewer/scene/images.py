"""An image on any grid, as it meets a slice of the scene's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from odfviewer.core.frames import transform_points, voxel_sizes
from odfviewer.io.images import Volume
from odfviewer.scene.derived import derived
from odfviewer.scene.geometry import SliceGeometry
from odfviewer.scene.maps import ColorScale, SliceMap, top_of

_LONGEST_SIDE = 2048  # pixels, for an image that is finer than the field


def image_slice(volume: Volume, geometry: SliceGeometry, to_scene: np.ndarray | None = None) -> SliceMap:
    """`to_scene` (4, 4) takes the image's world space to the scene's, where they differ."""
    finer = geometry.spacing / voxel_sizes(volume.affine).min()
    zoom = int(np.clip(np.ceil(finer - 0.01), 1, max(1, _LONGEST_SIDE // max(geometry.cell_shape))))
    to_image = np.linalg.solve(volume.affine if to_scene is None else to_scene @ volume.affine, geometry.affine)
    across, up = ((np.arange(size * zoom) + 0.5) / zoom - 0.5 for size in geometry.cell_shape)
    origin = transform_points(to_image, geometry.voxels(np.zeros(2))) + 0.5
    indices, inside = [], np.ones((len(across), len(up)), bool)
    for start, (along_a, along_b), size in zip(origin, to_image[:3, geometry.axes], volume.values.shape, strict=True):
        index = np.floor((start + along_a * across)[:, None] + along_b * up).astype(np.intp)
        inside &= (index >= 0) & (index < size)
        indices.append(np.clip(index, 0, size - 1))
    return SliceMap(np.where(inside, volume.values[tuple(indices)], np.nan).astype(np.float32), zoom=zoom)


def image_scale(label: str, volumes: Sequence[Volume], from_zero: bool = False) -> ColorScale:
    """Greys over nearly all the values of `volumes` that are not 0."""
    samples = [_sample(volume) for volume in volumes]
    low = 0.0 if from_zero else min(float(np.percentile(sample, 1)) for sample in samples)
    return ColorScale(label, low, max(top_of(samples), low + 1e-12), "gray")


@derived(1)
def _sample(volume: Volume) -> np.ndarray:
    sample = np.asarray(volume.values[tuple(slice(None, None, 1 + size // 32) for size in volume.values.shape)], float)
    sample = sample[np.isfinite(sample) & (sample != 0)]
    return sample if sample.size else np.zeros(1)
