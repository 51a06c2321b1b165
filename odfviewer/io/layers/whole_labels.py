"""The whole numbers that a label image means, and whether its lookup table fits them."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.errors import Doubt
from odfviewer.io.layers.lookup_table import Label

LARGEST_FRACTION = 1.5  # a mask overshoots 1 when it is interpolated with splines
_EXACT, _NEAR = 1e-3, 0.15  # distances from a whole number
_MOST_STRAY = 0.15  # as a share of the voxels that are not 0
_BACKGROUND = re.compile(
    r"unknown|back.?ground|clear|unlabel|unclass|undefined|unassigned|outside|empty|^(bg|none|null|air|void|\W*|0)$",
    re.I,
)


def are_nearly_whole(values: np.ndarray) -> bool:
    """Whether all but a few of the values that are not 0 lie close to whole numbers."""
    filled = values[np.abs(values) > _EXACT]
    return bool(np.count_nonzero(np.abs(filled - np.round(filled)) > _NEAR) <= _MOST_STRAY * len(filled))


def whole_labels(values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The labels (X, Y, Z) that `values` plainly mean, and notes. It raises `InputError` if that is not plain."""
    whole = np.round(values)
    if np.array_equal(whole, values):
        return values, []
    off = np.abs(values - whole)
    if off.max() <= _NEAR and whole.any():
        return whole, [f"Its labels were up to {off.max():.2g} from whole numbers, and were rounded."]
    if not are_nearly_whole(values) or not whole.any():
        fix = "Resample labels with nearest-neighbour interpolation. Threshold a map, or show it as an image."
        raise InputError("Its values are not whole numbers, so it is no atlas.", fix)
    # A blend of two labels may come close to a third, so where the labels are exact, only those are trusted.
    is_exact = np.mean(off[whole != 0] <= _EXACT) > 0.5
    is_stray = off > (_EXACT if is_exact else _NEAR)
    stray, labels = np.argwhere(is_stray), np.where(is_stray, 0, whole)
    nearest, is_backed = whole[is_stray], np.zeros(len(stray), bool)
    for step in (*np.eye(3, dtype=int), *-np.eye(3, dtype=int)):
        is_backed |= labels[tuple(np.clip(stray + step, 0, np.array(values.shape) - 1).T)] == nearest
    is_backed &= off[is_stray] < 0.5 - _EXACT
    labels[is_stray] = np.where(is_backed, nearest, 0)
    rounded = np.count_nonzero(is_backed)
    return labels, [
        Doubt(
            f"Some of its voxels are not whole numbers, as after interpolation: {rounded:,} rounded to a neighbour's "
            f"label, and {len(stray) - rounded:,} left without one."
        )
    ]


def fitted_table(table: Mapping[int, Label], present: set[int], name: str) -> tuple[Mapping[int, Label], list[str]]:
    """The names that the lookup table called `name` gives an image with the labels `present`, and notes.

    A table that plainly counts from 0 is moved up by one. One with other numbers than the image's gives no names.
    """
    present = {label for label in present if label > 0}
    unnamed, unused = sorted(present - table.keys()), {label for label in table if label > 0} - present
    if not unnamed:
        return table, []
    if 0 in table and not _BACKGROUND.search(table[0].name) and all(label - 1 in table for label in present):
        doubt = f"{name} counts from 0 and the image from 1, so label 1 is taken to be {table[0].name}, and so on."
        return {label + 1: entry for label, entry in table.items() if label >= 0}, [Doubt(doubt)]
    listed = sorted(label for label in table if label > 0)
    is_shifted = len(listed) == len(present) and len(set(np.subtract(listed, sorted(present)).tolist())) == 1
    is_ranked = listed == list(range(1, len(present) + 1)) and len(unnamed) > 1  # it numbers its rows
    if unused and (is_shifted or is_ranked or 2 * len(unnamed) > len(present)):
        doubt = (
            f"{name} does not fit the image, so its names are not used: it lacks {len(unnamed):,} of the "
            f"{len(present):,} labels, such as {unnamed[0]}, and lists others, such as {min(unused)}."
        )
        return {}, [Doubt(doubt)]
    note = f"The table has no name for some of its labels, such as {unnamed[0]}."
    return table, [Doubt(f"{note} Check that {name} belongs to this image.") if unused else note]
