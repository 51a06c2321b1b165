"""The scans of a cohort: finding them, naming them, and the files that belong to each."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.datasets.samples import SAMPLE_PREFIX
from odfviewer.io.files.bids import entity
from odfviewer.io.formats.table import is_scan_folder
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import stem_of

_BIDS_PATTERNS = [f"sub-*/{session}dwi/sub-*_dwi.nii{packed}" for session in ("", "ses-*/") for packed in ("", ".gz")]


@dataclass(frozen=True)
class CohortScan:
    input: str  # an absolute path, since workers have other working folders; or sample:NAME
    name: str  # its own within the cohort, and that of its folder of maps

    @property
    def subject(self) -> str:
        return self._entity("sub") or self.name

    @property
    def session(self) -> str:
        return self._entity("ses")

    def own_file(self, pattern: str) -> str:
        """The absolute path that `pattern` stands for in this scan."""
        path = Path(self.input)
        words = {"subject": self.subject, "session": self.session, "stem": stem_of(path), "folder": str(path.parent)}
        return _absolute(re.sub(r"\{(subject|session|stem|folder)\}", lambda match: words[match[1]], pattern))

    def own_settings(self, settings: InputSettings) -> InputSettings:
        """`settings` with this scan's `own_file` for each file that they name."""
        return settings.replace(**{name: self.own_file(file) for name, file in files_in(settings).items()})

    def _entity(self, key: str) -> str:
        """BIDS's KEY-LABEL, from the file's name or else from the nearest folder of that form."""
        path = Path(self.input)
        words = [*stem_of(path).split("_"), *path.parent.parts[:-4:-1]]
        return next((word for word in words if re.fullmatch(rf"{key}-[A-Za-z0-9+]+", word)), "")


def files_in(settings: InputSettings) -> dict[str, str]:
    """The settings that name a file, with that file."""
    table = InputSettings.table()
    return {name: file for name, file in settings.changed().items() if table[name].is_file(file)}


def is_cohort(inputs: Sequence[str]) -> bool:
    """Whether `inputs` are several, or a folder of scans."""
    return len(inputs) > 1 or _holds_scans(inputs[0])


def _holds_scans(input: str) -> bool:
    return os.path.isdir(input) and not is_scan_folder(Path(input))  # noqa: PTH112 (Path.is_dir raises at odd names)


def find_scans(inputs: Sequence[str], note: Callable[[str], None] = lambda _: None) -> list[CohortScan]:
    """Each file once, and the diffusion scans of each BIDS folder, in order. `note` hears of those left out."""
    found: list[str] = []
    for input in inputs:
        if input.startswith(SAMPLE_PREFIX):
            found.append(input)
        elif _holds_scans(input):
            scans = sorted(path for pattern in _BIDS_PATTERNS for path in Path(input).glob(pattern))
            if not scans:
                cause = "This folder holds no BIDS diffusion scan (sub-*/[ses-*/]dwi/sub-*_dwi.nii[.gz])."
                raise InputError(cause, "Give the top folder of a BIDS dataset, or the files themselves.", input)
            kept = [scan for scan in scans if _is_magnitude(scan, scans)]
            if not kept:
                cause = "Its diffusion scans are all phase, real or imaginary parts."
                raise InputError(cause, "Add their magnitude images (part-mag), or give the files themselves.", input)
            if others := [scan.name for scan in scans if scan not in kept]:
                note(f"Parts other than the magnitude were left out: {', '.join(others)}.")
            found += map(_absolute, kept)
        else:
            found.append(_absolute(input))
    found = list(dict.fromkeys(found))
    return list(map(CohortScan, found, _names(found)))


def _is_magnitude(scan: Path, scans: Sequence[Path]) -> bool:
    """Whether a BIDS scan is the magnitude. A real part that stands alone counts: its phase was removed."""
    part = entity(scan.name, "part")
    if part != "real":
        return part in (None, "mag")
    twins = {stem_of(scan).replace("_part-real", other) for other in ("", "_part-mag", "_part-imag")}
    return not any(other.parent == scan.parent and stem_of(other) in twins for other in scans)


def _absolute(path: str | Path) -> str:
    return os.path.abspath(path)  # noqa: PTH100 (a link keeps its name and its neighbours, as git-annex needs)


def _names(inputs: Sequence[str]) -> list[str]:
    """The files' stems; if those repeat, the parts of their paths that differ; failing that, a number as well."""
    paths = [Path(input.removeprefix(SAMPLE_PREFIX)) for input in inputs]
    names = list(map(stem_of, paths))
    if len(set(names)) < len(names):
        parts = [(*path.parent.parts, name) for path, name in zip(paths, names, strict=True)]
        shared = set.intersection(*map(set, parts))
        names = ["_".join(part for part in own if part not in shared) or own[-1] for own in parts]
    names = [re.sub(r"[^\w+-]+", "_", name)[:200] or "scan" for name in names]
    while repeated := {name for name, count in Counter(map(str.lower, names)).items() if count > 1}:
        names = [f"{name}_{number}" if name.lower() in repeated else name for number, name in enumerate(names, 1)]
    return names
