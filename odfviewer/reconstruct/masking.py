"""A mask of the tissue in a b0 image. When in doubt it keeps a voxel: a spare glyph is better than a missing one."""

from __future__ import annotations

import numpy as np

from odfviewer.core.parallel import kernel

_TISSUE_FROM = 0.3  # of the bright voxels' median
_BACKGROUND_BELOW = 0.1  # of the same; white matter beside CSF is not that dark
_THIN = 8  # voxels: along a shorter axis the image is a slab, and the slices may not even be neighbours
_SMALLEST_PART = 0.1  # of the largest
_LARGEST_HOLE = 0.01  # of the mask; more would fill the water between a phantom's bundles
_DEEPEST = 3  # voxels of erosion
_LEAST_CORE = 0.6  # the share that each further step of erosion must leave
_LEAST_INNER, _FEWEST_INNER = 0.5, 5000  # the share and the number of a mask's voxels that are kept in any case


def automatic_mask(b0: np.ndarray) -> np.ndarray:
    """Where `b0` (X, Y, Z) holds tissue, as bool. An image with no background keeps all of its positive voxels."""
    if b0.flags.f_contiguous and not b0.flags.c_contiguous:
        return automatic_mask(b0.T).T
    positive = (b0 > 0) & np.isfinite(b0)
    threshold = _threshold(b0[positive])
    if threshold is None:
        return positive
    bright = np.ascontiguousarray(positive & (b0 > threshold))
    axes = [axis for axis in range(3) if b0.shape[axis] >= _THIN]
    solid = _without_holes(bright, axes)

    # Erosion cuts the bridges to the scalp, which then falls away as small parts. Thin objects are eroded less.
    core, depth = ~_grown(~solid, axes), 1
    while depth < _DEEPEST:
        deeper = ~_grown(~core, axes)
        if np.count_nonzero(deeper) < _LEAST_CORE * np.count_nonzero(core):
            break
        core, depth = deeper, depth + 1
    labels, sizes = _parts(core)
    if not sizes.any():
        return bright
    mask = (sizes >= _SMALLEST_PART * sizes.max()).take(labels)
    for _ in range(depth + 2):
        mask = _grown(mask, axes) & solid
    return mask & positive


def inner_part(mask: np.ndarray) -> np.ndarray:
    """`mask` (X, Y, Z) less its outer voxels, where tissue mixes with skull and air. A small one is eroded less."""
    axes = [axis for axis in range(3) if np.count_nonzero(np.moveaxis(mask, axis, 0).any(axis=(1, 2))) >= _THIN]
    inner = mask
    for _ in range(_DEEPEST):
        deeper = ~_grown(~inner, axes)
        if np.count_nonzero(deeper) < max(_LEAST_INNER * np.count_nonzero(mask), _FEWEST_INNER):
            break
        inner = deeper
    return inner


def _without_holes(mask: np.ndarray, axes: list[int]) -> np.ndarray:
    labels, sizes = _parts(~mask)
    is_hole = sizes < _LARGEST_HOLE * np.count_nonzero(mask)
    for axis in axes:
        is_hole[np.moveaxis(labels, axis, 0)[[0, -1]]] = False
    return mask | is_hole.take(labels)


def _threshold(values: np.ndarray) -> float | None:
    """The intensity at which tissue starts, or None if the positive `values` hold no background."""
    if len(values) < 2:
        return None
    # Quantiles, from a histogram of the floats' leading bits: 128 bins an octave, and far quicker than sorting.
    counts = np.cumsum(np.bincount(values.astype(np.float32).view(np.int32) >> 16))
    bins = np.searchsorted(counts, np.linspace(1, len(values), 2000))
    values = (bins << 16 | 1 << 15).astype(np.int32).view(np.float32).astype(np.float64)
    # Otsu's split of the logarithms. On the intensities themselves it would part CSF from the rest.
    logs = np.log(np.maximum(values, 0.005 * values[int(0.999 * (len(values) - 1))]))
    below = np.arange(1, len(values))
    split = 1 + np.argmax(np.cumsum(logs - logs.mean())[:-1] ** 2 / (below * below[::-1]))
    tissue = values[(split + len(values)) // 2]
    return float(_TISSUE_FROM * tissue) if values[split // 4] < _BACKGROUND_BELOW * tissue else None


def _grown(mask: np.ndarray, axes: list[int]) -> np.ndarray:
    grown = mask.copy()
    for axis in axes:
        source, target = np.moveaxis(mask, axis, 0), np.moveaxis(grown, axis, 0)
        target[1:] |= source[:-1]
        target[:-1] |= source[1:]
    return grown


def _parts(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The number of each voxel's face-connected part, 0 off the mask, and each part's size, 0 for number 0."""
    padded = np.zeros(np.add(mask.shape, 2), np.int32)
    labels = padded[1:-1, 1:-1, 1:-1]
    np.negative(mask.view(np.int8), out=labels)
    sizes = np.zeros(mask.size // 2 + 2, np.int32)
    steps = np.array(padded.strides[:2], np.int64) // padded.itemsize
    count = _flood(padded.ravel(), np.r_[steps, -steps], np.empty(mask.size, np.int32), sizes)
    return labels, sizes[: count + 1]


@kernel()
def _flood(labels: np.ndarray, steps: np.ndarray, stack: np.ndarray, sizes: np.ndarray) -> int:
    """Give each connected set of -1 its number, from 1, and return the last. It fills a run of a row at a time."""
    count = 0
    for seed in range(len(labels)):
        if labels[seed] < 0:
            count += 1
            stack[0], depth = seed, 1
            labels[seed] = count
            while depth:
                depth -= 1
                start = stop = stack[depth]
                while labels[start - 1] < 0:
                    start -= 1
                while labels[stop + 1] < 0:
                    stop += 1
                for voxel in range(start, stop + 1):
                    labels[voxel] = count
                sizes[count] += stop + 1 - start
                for step in steps:
                    in_run = False
                    for voxel in range(start + step, stop + 1 + step):
                        unseen = labels[voxel] < 0
                        if unseen and not in_run:
                            labels[voxel], stack[depth] = count, voxel
                            depth += 1
                        in_run = unseen
    return count
