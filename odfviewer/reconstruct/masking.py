"""A mask of the tissue in a b0 image. When in doubt it keeps a voxel: a spare glyph is better than a missing one."""

from __future__ import annotations

import numpy as np

from odfviewer.core.parallel import kernel

_TISSUE_FROM = 0.3  # of the bright voxels' median
_BACKGROUND_BELOW = 0.1  # of the same; white matter beside CSF is not that dark
_DIM_FROM = 0.08  # of the same: tissue is this bright even where the bright voxels are all CSF
_SURROUNDED = 0.6  # the share of a dim part's border that must be bright
_LEAST_SURROUNDED = 0.04  # of the mask; less is only the dim corners of a head
_ROUGH = 0.15  # of the mean: neighbours in a background differ by more, even in the mean of ten b0s
_ABOVE_NOISE = (2.0, 4.0)  # the lowest and highest threshold, over the background's mean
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
    if np.count_nonzero(positive) < 2:
        return positive
    axes = [axis for axis in range(3) if b0.shape[axis] >= _THIN]
    darkest, dark, tissue = _levels(b0[positive])
    if darkest < _BACKGROUND_BELOW * tissue:
        bright = np.ascontiguousarray(positive & (b0 > _TISSUE_FROM * tissue))
        dim = np.ascontiguousarray(positive & (b0 > max(_DIM_FROM * tissue, 2 * dark)))
        mask, is_thin = _main_parts(bright, axes)
        around = bright if is_thin else mask  # erosion breaks a thin ring of CSF
        inside = _surrounded(dim & ~bright & ~around, around, axes)
        if np.count_nonzero(inside) > _LEAST_SURROUNDED * np.count_nonzero(around):
            mask = _main_parts(around | inside, axes)[0] if is_thin else mask | inside
    elif (above := _above_noise(b0, positive, axes)) is not None:
        mask = _main_parts(above, axes)[0]
    else:
        return positive
    mask &= positive
    return mask if mask.any() else positive


def _main_parts(bright: np.ndarray, axes: list[int]) -> tuple[np.ndarray, bool]:
    """`bright` without its small holes, its scalp and its small parts, and whether it is too thin to erode twice."""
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
        return bright, True
    mask = (sizes >= _SMALLEST_PART * sizes.max()).take(labels)
    for _ in range(depth + 2):
        mask = _grown(mask, axes) & solid
    return mask, depth == 1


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


def _surrounded(dim: np.ndarray, bright: np.ndarray, axes: list[int]) -> np.ndarray:
    """The thick parts of `dim` that border mostly on `bright` voxels, as a spinal cord does on its CSF."""
    labels, sizes = _parts(~_grown(~dim, axes))
    for _ in range(2):  # back to the part's surface, and into its corners
        labels = np.where(dim & (labels == 0), _grown(labels, axes), labels)
    around = np.where(labels == 0, _grown(labels, axes), 0)
    border, on_bright = (np.bincount(around[where], minlength=len(sizes)) for where in (around > 0, bright))
    return ((on_bright > _SURROUNDED * border) & (sizes > 0)).take(labels)


def _above_noise(b0: np.ndarray, positive: np.ndarray, axes: list[int]) -> np.ndarray | None:
    """The object in a `b0` of low SNR, with all that it encloses. None unless a frame of noise lies around it."""
    plane = sorted(sorted(axes, key=lambda axis: b0.shape[axis])[-2:])
    if len(plane) < 2 or min(b0.shape[axis] for axis in plane) < 2 * _THIN:
        return None
    b0 = np.where(positive, b0, 0).astype(np.float64)
    sides = [np.moveaxis(b0, plane, (0, 1)), np.moveaxis(b0, plane, (1, 0))]
    frame = np.concatenate([side[row] for side in sides for row in (1, -2)])  # the outermost row is often blank
    level = frame.mean()
    if np.mean(frame > 0) < 0.5 or np.abs(np.diff(frame, axis=0)).mean() < _ROUGH * level:
        return None
    smooth = b0
    for axis in plane:
        rows = np.pad(np.moveaxis(smooth, axis, 0), [(1, 1), (0, 0), (0, 0)], "edge")
        smooth = np.moveaxis(rows[:-2] + rows[1:-1] + rows[2:], 0, axis) / 3
    threshold, highest = (factor * level for factor in _ABOVE_NOISE)
    if np.mean(smooth > threshold) < 0.002 or np.mean(frame > highest) > 0.03:
        return None
    for _ in range(5):  # halfway to the object, since parallel imaging makes the noise stronger near it
        threshold = np.clip((level + smooth[smooth > threshold].mean()) / 2, threshold, highest)
    above = smooth > threshold
    for section in np.moveaxis(above, plane, (1, 2)):
        labels, _ = _parts(np.pad(~section, 1, constant_values=True)[None])
        section |= labels[0, 1:-1, 1:-1] != labels[0, 0, 0]
    return np.ascontiguousarray(above)


def _levels(values: np.ndarray) -> tuple[float, float, float]:
    """Of the positive `values`: the lower quartile and the median of the dark class, and the bright one's median."""
    # Quantiles, from a histogram of the floats' leading bits: 128 bins an octave, and far quicker than sorting.
    counts = np.cumsum(np.bincount(values.astype(np.float32).view(np.int32) >> 16))
    bins = np.searchsorted(counts, np.linspace(1, len(values), 2000))
    values = (bins << 16 | 1 << 15).astype(np.int32).view(np.float32).astype(np.float64)
    # Otsu's split of the logarithms. On the intensities themselves it would part CSF from the rest.
    logs = np.log(np.maximum(values, 0.005 * values[int(0.999 * (len(values) - 1))]))
    below = np.arange(1, len(values))
    split = 1 + np.argmax(np.cumsum(logs - logs.mean())[:-1] ** 2 / (below * below[::-1]))
    return float(values[split // 4]), float(values[split // 2]), float(values[(split + len(values)) // 2])


def _grown(labels: np.ndarray, axes: list[int]) -> np.ndarray:
    """The largest of each voxel's and its neighbours' `labels`, which may be a mask."""
    grown = labels.copy()
    for axis in axes:
        source, target = np.moveaxis(labels, axis, 0), np.moveaxis(grown, axis, 0)
        np.maximum(target[1:], source[:-1], out=target[1:])
        np.maximum(target[:-1], source[1:], out=target[:-1])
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
