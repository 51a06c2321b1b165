"""The bundles that are to be profiled: their files, their TRX groups, and the names that they have in every scan."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from odfviewer.core.errors import InputError
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.files.bids import entity
from odfviewer.io.layers.streamlines import NoStreamlines, streamline_batches
from odfviewer.io.layers.trx_bundles import group_names, read_group
from odfviewer.io.sidecar import stem_of
from odfviewer.workflows.study.cohort_scans import CohortScan


class Bundle(NamedTuple):
    """A file of streamlines, or one group of a TRX."""

    name: str
    file: str  # may be a pattern for `CohortScan.own_file`
    group: str | None = None

    def of(self, scan: CohortScan) -> Bundle:
        return self._replace(file=scan.own_file(self.file))

    def reader(self) -> Callable[[], Iterable[Streamlines]]:
        """A function that gives all of its streamlines in batches, as often as it is called."""
        if self.group is None:
            return lambda: streamline_batches(self.file)
        if not len(lines := read_group(self.file, self.group)):
            raise NoStreamlines(f"Its group {self.group!r} is empty.", "Check the tool that wrote it.", self.file)
        return lambda: [lines]


def find_bundles(patterns: Sequence[str], scans: Sequence[CohortScan]) -> list[Bundle]:
    """A bundle for each pattern, or for each group that any scan's TRX has. No two have the same name."""
    found: list[Bundle] = []
    for pattern in dict.fromkeys(patterns):
        groups: set[str] = set()
        for file in {scan.own_file(pattern) for scan in scans}:
            groups.update(group_names(file))
        found += [Bundle(group, pattern, group) for group in sorted(groups)] or [Bundle(_name(pattern), pattern)]
    names = [bundle.name for bundle in found]
    found = [_told_apart(bundle) if names.count(bundle.name) > 1 else bundle for bundle in found]
    names = [bundle.name for bundle in found]
    for bundle in found:
        if names.count(bundle.name) > 1:
            raise InputError(f"Two bundles would be named {bundle.name!r}.", "Rename one of the files.", bundle.file)
    return found


def _name(pattern: str) -> str:
    """BIDS's bundle-NAME or tract-NAME; else the file's name without its placeholders; else its folder's."""
    path = Path(pattern)
    stem = stem_of(path)
    labelled = entity(stem + "_", "bundle") or entity(stem + "_", "tract")
    return labelled or _fixed_part(stem) or _fixed_part(path.parent.name) or "bundle"


def _told_apart(bundle: Bundle) -> Bundle:
    """A group with its file's name in front, or a file with its folder's."""
    folder = Path(os.path.abspath(bundle.file)).parent.name  # noqa: PTH100 (a link keeps its name)
    prefix = _fixed_part(folder) if bundle.group is None else _name(bundle.file)
    return bundle._replace(name=f"{prefix}_{bundle.name}" if prefix else bundle.name)


def _fixed_part(text: str) -> str:
    return re.sub(r"[-_.]*\{(subject|session|stem|folder)\}[-_.]*", "_", text).strip("_")
