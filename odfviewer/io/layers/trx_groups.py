"""Reading one named group of a TRX file's streamlines, such as a bundle of a segmented tractogram."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.files.errors import naming, parsing

Folder = Path | zipfile.Path


def read_group(path: str | os.PathLike[str], group: str, progress: Progress = no_progress) -> Streamlines:
    """All streamlines of a group that have two or more finite points, in RAS+ mm."""
    with naming(Path(path)), parsing("a .trx file"), _root(Path(path)) as root:
        groups = _arrays(root / "groups", r"(.+?)(?:\.1)?\.(u?int(?:8|16|32|64))")
        if group not in groups:
            fix = f"Choose from {', '.join(sorted(groups))}." if groups else "It has no groups, so name none."
            raise InputError(f"It has no group {group!r}.", fix)
        positions, kind = _arrays(root, r"(positions)\.3\.(float(?:16|32|64))")["positions"]
        offsets = _whole(*_arrays(root, r"(offsets)(?:\.1)?\.(u?int(?:32|64))")["offsets"])
        chosen, row, lines = np.unique(_whole(*groups[group])), 3 * kind.itemsize, []
        with positions.open("rb") as file:
            for done, index in enumerate(chosen.tolist()):
                if done % 1024 == 0:
                    progress(done / len(chosen))
                file.seek(int(offsets[index]) * row)
                # Older files leave out the last offset.
                size = int(offsets[index + 1] - offsets[index]) * row if index + 1 < len(offsets) else -1
                line = np.frombuffer(file.read(size), kind).reshape(-1, 3)
                if len(line) > 1 and np.isfinite(line).all():
                    lines.append(line)
    found, lost = Streamlines.of(lines), len(chosen) - len(lines)
    note = f"Streamlines of a single point, or with NaN or infinite coordinates, were left out ({lost:,} of them)."
    return Streamlines(found.points, found.offsets, len(found), (note,) if lost else ())


@contextmanager
def _root(path: Path) -> Iterator[Folder]:
    """The folder, in an archive or on disk, that holds the header."""
    if path.is_dir():
        yield path
        return
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise InputError("Only a .trx file has groups.", "Name no group.")
        with zipfile.ZipFile(file) as archive:
            header = min((name for name in archive.namelist() if name.endswith("header.json")), key=len)
            yield zipfile.Path(archive, header.removesuffix("header.json"))


def _arrays(folder: Folder, pattern: str) -> dict[str, tuple[Folder, np.dtype]]:
    """The files that match `pattern`, whose two groups are an array's name and its type."""
    found = ((re.fullmatch(pattern, file.name), file) for file in (folder.iterdir() if folder.is_dir() else ()))
    return {match[1]: (file, np.dtype(match[2]).newbyteorder("<")) for match, file in found if match}


def _whole(file: Folder, kind: np.dtype) -> np.ndarray:
    return np.frombuffer(file.read_bytes(), kind).astype(np.int64)
