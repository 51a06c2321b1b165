"""Leaving volumes out of a scan: those that the user lists, those found bad, and those that hold only NaN."""

from __future__ import annotations

import dataclasses

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import part_of
from odfviewer.datasets.dwi.b_values import WholeTable
from odfviewer.datasets.dwi.quality import name_volumes, survey_volumes
from odfviewer.datasets.dwi.table_choice import choose_table
from odfviewer.datasets.request import Request
from odfviewer.io.files.errors import Doubt
from odfviewer.io.source import Source
from odfviewer.io.volume_lists import AUTO, format_volumes, parse_volumes

_FEWEST_DIRECTIONS = 6  # of a tensor


def table_without_excluded(request: Request) -> tuple[GradientTable, np.ndarray, WholeTable]:
    """`choose_table` for the volumes that take part. `request` records which do not, and why."""
    source, asked = request.source, request.settings.exclude_volumes
    request.excluded = void = source.remember("NaN volumes", None, lambda: _nan_volumes(source))
    listed: tuple[int, ...] = ()
    if asked:
        *_, whole = choose_table(dataclasses.replace(request, chosen={}, origins={}, notes=[]))
        if asked == AUTO:
            found = survey_volumes(source, *whole, part_of(request.progress, 0, 0.5)).findings.bad_volumes
            listed = tuple(int(whole.volumes[row]) for row in found)
        else:
            listed = parse_volumes(asked)
        _check_remainder(listed, source, whole)
        request.chosen["exclude_volumes"] = format_volumes(listed) or None
        why = ", which the quality check found bad" * (asked == AUTO)
        request.notes.append(
            f"Left out: {name_volumes(listed)}{why}." if listed else "No volume was found bad, so none was left out."
        )
    if unasked := sorted(set(void) - set(listed)):
        request.notes.append(Doubt(f"Left out for holding NaN or infinite values: {name_volumes(unasked)}."))
    request.excluded = tuple(sorted({*listed, *void}))
    return choose_table(request)


def _check_remainder(listed: tuple[int, ...], source: Source, whole: WholeTable) -> None:
    if listed and listed[-1] >= source.volume_count:
        fix = phrase("Give {--exclude-volumes} numbers from 0 to {}.", source.volume_count - 1)
        raise InputError(f"It has no volume {listed[-1]} to leave out.", fix)
    is_b0, stays = whole.gradients.is_b0, ~np.isin(whole.volumes, listed)
    fix = phrase("List fewer volumes in {--exclude-volumes}.")
    if (left := int(np.sum(stays & ~is_b0))) < min(_FEWEST_DIRECTIONS, int(np.sum(~is_b0))):
        cause = f"Leaving out {name_volumes(listed)} leaves too few directions: {left}, of {_FEWEST_DIRECTIONS} needed."
        raise InputError(cause, fix)
    if is_b0.any() and not (stays & is_b0).any():
        raise InputError(f"Leaving out {name_volumes(listed)} leaves no b0.", fix)


def _nan_volumes(source: Source) -> tuple[int, ...]:
    """The volumes that are NaN or infinite in most voxels where the others have a signal. They would void every fit."""
    if source.values.dtype.kind != "f":
        return ()
    axis = source.slowest_axis
    planes = (source.plane(axis, source.shape[axis] // 2, volume) for volume in range(source.volume_count))
    lost = np.array([np.count_nonzero(~np.isfinite(plane)) for plane in planes])
    if not len(suspects := np.flatnonzero(lost > np.median(lost))):
        return ()
    sound = source.volume(int(lost.argmin()))
    filled = np.isfinite(sound) & (sound != 0)
    return tuple(int(one) for one in suspects if 2 * np.isfinite(source.volume(int(one))[filled]).sum() < filled.sum())
