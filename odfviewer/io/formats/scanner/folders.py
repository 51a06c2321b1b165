"""Recognising what a scanner wrote, which has no suffix to go by, and choosing among its series."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odfviewer.core.gradients import B0_THRESHOLD, GradientTable
from odfviewer.core.messages import phrase
from odfviewer.io.files.errors import ChoiceNeeded
from odfviewer.io.source import StoredGradients

DICOM_DEPTH = 5  # of the folders that are searched
_MOST_ENTRIES = 2000  # looked at before a folder is taken to hold no DICOM
_BRUKER_FILES = ("2dseq", "visu_pars", "method", "acqp", "reco", "fid", "subject")
# The classes of DICOM file that never hold an image: waveforms, presentation states, raw data and registrations,
# reports, documents, and the private objects of Philips and Siemens.
_COMPANION_CLASS = re.compile(
    rb"\x02\x00\x02\x00UI..(1\.2\.840\.10008\.5\.1\.4\.1\.1\.(9|11|66|88|104)(?![0-9])"
    rb"|1\.3\.46\.670589\.11\.0\.0\.12\.|1\.3\.12\.2\.1107\.5\.9\.1)",
    re.DOTALL,
)


class ScannerSeries(NamedTuple):
    """One series of a folder. Nothing in it comes from a header's free text, where people type names."""

    name: str  # what --series takes: its number, with an ending where several share one
    summary: str
    is_diffusion: bool
    is_readable: bool = True


def is_dicom(path: Path) -> bool:
    """Whether `path` is a DICOM file, or a folder with one in or below it."""
    if not path.is_dir():
        return _has_dicom_mark(path)
    if (path / "dataset_description.json").exists() or any(
        path.glob("sub-*/dwi/*.nii*")
    ):  # BIDS, which may keep its sources
        return False
    return any(map(_has_dicom_mark, itertools.islice(_entries(path), _MOST_ENTRIES)))


def count_companions(folder: Path) -> int:
    """How many DICOM files in and below `folder` are of a class that holds no image."""
    count = 0
    for path in filter(_has_dicom_mark, _entries(folder)):
        with suppress(OSError), path.open("rb") as file:
            count += bool(_COMPANION_CLASS.search(file.read(512)))
    return count


def _entries(folder: Path) -> Iterator[Path]:
    """What is in `folder` and below it, the nearest first."""
    level = [folder]
    for _ in range(DICOM_DEPTH + 1):
        folders, level = level, []
        for parent in folders:
            for entry in _listing(parent):
                yield entry
                if os.path.isdir(entry):  # noqa: PTH112 (Path.is_dir raises where it may not look)
                    level.append(entry)


def _listing(folder: Path) -> list[Path]:
    try:
        return [entry for entry in folder.iterdir() if not entry.name.startswith(".")]
    except OSError:
        return []


def _has_dicom_mark(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(132)[128:] == b"DICM" or path.suffix.lower() in (".dcm", ".ima")
    except OSError:
        return False


def bruker_scans(path: Path) -> dict[str, Path]:
    """The folder with the image of each ParaVision scan at `path`, by the scan's number.

    `path` is a study, a scan, one reconstruction in its pdata, or one of the usual files in any of those.
    """
    folder = path.parent if path.name in _BRUKER_FILES and path.is_file() else path
    if not folder.is_dir():
        return {}
    if image := _reconstructions(folder.parent if folder.name == "pdata" else folder):
        return {"": image[0]}
    if (folder / "visu_pars").is_file() or (folder / "2dseq").is_file():
        return {"": folder}
    return {scan.name: images[0] for scan in _numbered(folder) if (images := _reconstructions(scan))}


def _reconstructions(scan: Path) -> list[Path]:
    return _numbered(scan / "pdata")


def _numbered(folder: Path) -> list[Path]:
    return sorted((entry for entry in _listing(folder) if entry.name.isdecimal()), key=lambda entry: int(entry.name))


def is_bruker(path: Path) -> bool:
    """Whether `path` is part of a ParaVision study."""
    return bool(bruker_scans(path))


def summary_of(name: str, sizes: Sequence[int], gradients: StoredGradients | None, *more: str) -> ScannerSeries:
    """A series of `sizes` X, Y, Z and volumes. It is a diffusion scan if it has directions enough for a tensor."""
    words = [" × ".join(map(str, sizes[:3])), f"{sizes[3]} volume{'s' * (sizes[3] != 1)}"]
    if gradients is None:
        return ScannerSeries(name, ", ".join([*words, *more]), False)
    weighted = (gradients.bvals > B0_THRESHOLD) & np.any(gradients.vectors, axis=1)
    shells = [f"{round(shell.b, -1):.0f}" for shell in GradientTable(gradients.bvals, gradients.vectors).shells]
    if shells:
        words.append(f"b = {' and '.join(shells)}" if len(shells) <= 4 else f"b up to {shells[-1]}")
    return ScannerSeries(name, ", ".join([*words, *more]), bool(weighted.sum() >= 6))


def choose_series(found: Sequence[ScannerSeries], wanted: str | None) -> tuple[str, tuple[str, ...]]:
    """The name of the series to open, with a note if others are left. Raises `ChoiceNeeded` if that is not plain."""
    if wanted is not None:
        if wanted.strip() in (series.name for series in found):
            return wanted.strip(), ()
        raise _choice(f"It has no series {wanted!r}.", found)
    diffusion = [series for series in found if series.is_diffusion]
    if len(found) == 1:
        return found[0].name, ()
    if len(diffusion) == 1:
        name = diffusion[0].name
        note = f"Of its {len(found)} series, {name} was opened: no other"
        if unread := ", ".join(series.name for series in found if not series.is_readable):
            return name, (f"{note} that can be read is a diffusion scan. These cannot be read: {unread}.",)
        return name, (f"{note} is a diffusion scan.",)
    if diffusion:
        raise _choice(f"It holds {len(diffusion)} diffusion series.", diffusion)
    raise _choice(f"It holds {len(found)} series, and none is a diffusion scan.", found)


class SeriesNeeded(ChoiceNeeded):
    """The folder holds several series. `are_diffusion` says whether any of those on offer is a diffusion scan."""

    are_diffusion = False


def _choice(cause: str, found: Sequence[ScannerSeries]) -> SeriesNeeded:
    question = SeriesNeeded(
        cause,
        phrase("Give {--series} with one of: {}. ", "; ".join(f"{series.name} ({series.summary})" for series in found))
        + "Or name one file of the series in place of the folder.",
        options=[(f"Series {series.name}: {series.summary}", {"series": series.name}) for series in found],
        ask_for=("series",),
    )
    question.are_diffusion = any(series.is_diffusion for series in found)
    return question
