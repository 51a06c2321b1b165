"""Gradient tables in every common layout, and their repair."""

from __future__ import annotations

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import B0_THRESHOLD, GradientTable
from odfviewer.core.sphere import unit
from odfviewer.io.errors import naming
from odfviewer.io.source import StoredGradients
from odfviewer.io.text import read_numbers, without_row_numbers

_PROTON_GAMMA = 2.6751525e8  # rad/s/T
_LARGEST_B = 1e6  # s/mm²; anything above is in s/m²
_LONGEST_VECTOR = 2.0  # unnormalised schemes reach (1, 1, 1)


def read_bvals(path: str) -> np.ndarray:
    table = without_row_numbers(read_numbers(path, thousands=True))
    if min(table.shape) != 1:
        fix = "Give one b-value a volume, in one row or column. Are --bval and --bvec exchanged?"
        raise InputError(f"It has {_size(table)}, which is not a list of b-values.", fix, path)
    return table.ravel()


def read_bvecs(path: str) -> np.ndarray:
    table = without_row_numbers(read_numbers(path))
    if 3 not in table.shape:
        fix = "Give three rows or columns. For a table that also has the b-values, use --grad."
        raise InputError(f"It has {_size(table)}, which is not a list of b-vectors.", fix, path)
    return table.T if len(table) == 3 else table


def read_table(path: str) -> tuple[np.ndarray | None, np.ndarray]:
    """The b-values (V,), or None if there are none, and the vectors (V, 3) of a one-file table."""
    with naming(path):
        return split_table(without_row_numbers(read_numbers(path)))


@np.errstate(all="ignore")
def split_table(table: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    if len(table) in (3, 4) and table.shape[1] > 4:
        table = table.T
    if table.shape[1] == 3:
        lengths = np.linalg.norm(table, axis=1)
        if not np.any(lengths > B0_THRESHOLD):
            return None, table
        if np.any(np.abs(table) > _LONGEST_VECTOR, axis=0).all():  # else it is x y z b with a column lost
            return lengths, unit(np.nan_to_num(table))
    if table.shape[1] == 4:
        for b, vectors in ((table[:, 3], table[:, :3]), (table[:, 0], table[:, 1:])):
            if not np.any(np.abs(vectors) > _LONGEST_VECTOR) and not np.any(b < 0):
                return b, vectors
    if table.shape[1] == 7:  # Camino's Stejskal-Tanner scheme: x y z G Δ δ TE, in SI units
        strength, separation, duration = table[:, 3:6].T
        return 1e-6 * (_PROTON_GAMMA * strength * duration) ** 2 * (separation - duration / 3), table[:, :3]
    raise InputError(
        f"Its {_size(table)} are not a gradient table.",
        "Give rows of x y z b or of b x y z, a Camino scheme, or an FSL pair with --bval and --bvec.",
    )


@np.errstate(all="ignore")
def repaired(stored: StoredGradients) -> tuple[GradientTable, np.ndarray, list[str]]:
    """The usable table, still in the stored frame; the volumes that it describes; and notes on what was changed."""
    notes = []
    bvals, vectors = np.array(stored.bvals, dtype=np.float64), np.array(stored.vectors, dtype=np.float64)
    lengths = np.linalg.norm(vectors, axis=1)
    has_vector = np.isfinite(lengths) & (lengths > 1e-6)
    bvals[np.isnan(bvals) & ~has_vector] = 0
    for volume in np.flatnonzero(~((bvals >= 0) & (bvals < _LARGEST_B * 1e6))):
        raise InputError(f"The b-value of volume {volume} is {bvals[volume]:g}.", "Correct the gradient table.")
    if bvals.max() > _LARGEST_B:
        bvals /= 1e6
        notes.append("The b-values were read as s/m².")
    elif 0.1 <= bvals.max() <= 20 and bvals.min() <= B0_THRESHOLD / 1000 and has_vector.sum() >= 6:
        bvals *= 1000
        notes.append("The b-values were read as ms/µm².")

    weighted = has_vector & (bvals > B0_THRESHOLD)
    if not weighted.any():
        fix = "Give the table of a diffusion scan, with b in s/mm²."
        raise InputError(f"No volume has both a direction and a b-value above {B0_THRESHOLD:g}.", fix)
    if lengths[weighted].max() > 1.02:
        notes.append("Some gradient vectors are longer than 1. They were normalised, and the b-values kept.")
    elif lengths[weighted].min() < 0.98:
        bvals[weighted] *= lengths[weighted] ** 2
        notes.append("Some gradient vectors are shorter than 1, so each b-value was scaled by its squared length.")

    is_b0 = bvals <= B0_THRESHOLD
    if not is_b0.any():
        cause = f"There is no b0 volume: the lowest b-value is {bvals.min():g} s/mm²."
        raise InputError(cause, f"Include a volume with b up to {B0_THRESHOLD:g}, in the image and in its table.")
    kept = np.flatnonzero(is_b0 | has_vector)
    if len(kept) < len(bvals):
        left_out = ", ".join(map(str, np.flatnonzero(~is_b0 & ~has_vector)))
        notes.append(f"Volumes with a b-value but no direction, such as trace images, were left out: {left_out}.")
    vectors[is_b0 | ~has_vector] = 0
    return GradientTable(bvals[kept], unit(vectors[kept])), kept, notes


def _size(table: np.ndarray) -> str:
    return "{} × {} numbers".format(*table.shape)
