"""`odfviewer.track` and `odfviewer.fixels`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.api.field import OdfField
from odfviewer.api.keywords import with_keywords
from odfviewer.api.loading import open_path
from odfviewer.api.wording import warn_of_remarks
from odfviewer.core.errors import InputError, errors_in_python_words
from odfviewer.core.space.frames import voxel_at
from odfviewer.datasets.remarks import Remarks, remarks_of
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.tracking.settings import TrackingSettings
from odfviewer.workflows.fixels import compute_fixels
from odfviewer.workflows.tracks import read_region, track_region, track_voxel


@with_keywords(TrackingSettings, AnalysisSettings)
def track(
    input: str | os.PathLike[str] | OdfField,
    voxel: Sequence[int] | np.ndarray | None = None,
    *,
    position: ArrayLike | None = None,
    region: str | os.PathLike[str] | np.ndarray | None = None,
    lobe: int | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The streamlines that `odfviewer track` writes, from one of `voxel`, `position` and `region`.

    Parameters
    ----------
    input : str, path or OdfField
        To open a file with options, give the field that `load` returns.
    voxel : three int, optional
        Indices from 0 along the field's own axes.
    position : three float, optional
        The voxel at this place, in RAS+ mm.
    region : str, path or ndarray (X, Y, Z), optional
        A mask, as a file or as an array of the field's shape.
    lobe : int, optional
        The voxel's lobe to follow, from 1, in the order of `inspect`. By default, all.
    **options
        The command line's tracking and analysis options, with `_` for `-`.

    Returns
    -------
    dict
        "streamlines" is a list of float32 arrays (K, 3) in RAS+ mm. "lobe" (N,) is the lobe that each follows, or 0
        for a region. "settings" holds the tracking options, with the automatic values filled in.

    Raises
    ------
    InputError
        If the input, the place or an option cannot be used, or no streamline is found.

    Warns
    -----
    InputNote, InputWarning
        As `load` does, and if fewer streamlines are found than were asked for.
    """
    notes: list[str] = []
    with errors_in_python_words():
        if sum(place is not None for place in (voxel, position, region)) != 1:
            raise InputError("Streamlines start from one place.", "Give one of voxel, position and region.")
        if region is not None and lobe is not None:
            raise InputError("Lobes are numbered within one voxel.", "Leave out lobe, or give a voxel.")
        names = [*TrackingSettings.table(), *AnalysisSettings.table()]
        for name in options.keys() - names:
            raise InputError(f"There is no setting {name!r}.", f"The settings are {', '.join(names)}.")
        settings = TrackingSettings(**{name: options.pop(name) for name in TrackingSettings.table() if name in options})
        field = field_of(input)
        analysis = field._settings(options)
        if isinstance(region, str | os.PathLike):
            with naming(region):
                tracks = track_region(field, read_region(os.fspath(region), field, notes), settings)
        elif region is not None:
            tracks = track_region(field, numbers_of(region, "region", field.shape) > 0, settings)
        else:
            with naming(field._dataset.input):
                if voxel is None:
                    voxel = voxel_at(numbers_of(position, "position", (3,)).tolist(), field.shape, field.affine)
                tracks = track_voxel(field, voxel, lobe, settings, analysis)
    lines = tracks.streamlines
    notes += lines.notes
    doubts = tuple(note for note in notes if isinstance(note, Doubt))
    warn_of_remarks(field._dataset.input, Remarks(tuple(n for n in notes if n not in doubts), doubts), stacklevel=2)
    return {
        "streamlines": np.split(lines.points, lines.offsets[1:-1]),
        "lobe": tracks.lobes,
        "settings": tracks.settings.to_dict(),
    }


@with_keywords(AnalysisSettings)
def fixels(input: str | os.PathLike[str] | OdfField, **analysis: Any) -> dict[str, np.ndarray]:
    """Every lobe of a field, with the values that `odfviewer fixels` writes.

    Parameters
    ----------
    input : str, path or OdfField
        To open a file with options, give the field that `load` returns.
    **analysis
        The command line's analysis options, with `_` for `-`.

    Returns
    -------
    dict
        Arrays with a row for each lobe: "voxel" (N, 3), "lobe", which counts from 1 in each voxel, "direction" (N, 3)
        in the world (RAS+) frame, "amplitude", "integral", "share" and "dispersion".

    Raises
    ------
    InputError
        If the input or an option cannot be used.
    """
    with errors_in_python_words():
        field = field_of(input)
        settings = field._settings(analysis)
        with naming(field._dataset.input):
            return compute_fixels(field, settings)


def field_of(input: str | os.PathLike[str] | OdfField) -> OdfField:
    """The field itself, or the one that a path opens."""
    if isinstance(input, OdfField):
        return input
    if not isinstance(input, str | os.PathLike):
        cause = f"The input is a file name or a field, not {type(input).__name__}."
        raise InputError(cause, "Use from_array for data in memory.")
    field = open_path(os.fspath(input), {})
    warn_of_remarks(field._dataset.input, remarks_of(field._dataset), stacklevel=3)
    return field


def numbers_of(given: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """The argument `name` as an array of `shape`, or an `InputError`."""
    error = InputError(f"The {name} is not an array of numbers of shape {shape}.", "Give one of that shape.")
    try:
        array = np.asarray(given)
    except ValueError:
        raise error from None
    if array.shape != shape or array.dtype.kind not in "biuf":
        raise error
    return array
