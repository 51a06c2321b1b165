"""What BIDS says through file names and folders: entities, and inheritance."""

from __future__ import annotations

import os
import re
from pathlib import Path

_DEPTH = 3  # dataset/subject/session/datatype


def entity(name: str, key: str) -> str | None:
    """The label of `key` in a file's name, as "phase" for "part" in sub-01_part-phase_dwi.nii."""
    match = re.search(rf"(?:^|_){key}-([A-Za-z0-9+]+)_", name)
    return match[1] if match else None


def _folders(image: Path) -> list[Path]:
    """The folders above `image`, the nearest first. Links are not followed: DataLad's leave the dataset."""
    return list(Path(os.path.abspath(image)).parents)  # noqa: PTH100


def description_of(image: Path) -> Path | None:
    """The dataset_description.json of the dataset that holds `image`."""
    paths = (folder / "dataset_description.json" for folder in _folders(image)[: _DEPTH + 1])
    return next((path for path in paths if path.exists()), None)


def inherited_files(image: Path, stem: str, ending: str) -> list[Path]:
    """The files that apply to the image named `stem`, the nearest and most specific last.

    They have its suffix and no entity that it lacks, and lie in its folder or above it within the dataset.
    """
    *entities, suffix = stem.split("_")
    folders, description = _folders(image), description_of(image)
    found: list[Path] = []
    for folder in folders[folders.index(description.parent) if description else 0 :: -1]:
        named = {path: path.stem.split("_") for path in listing(folder) if path.suffix == ending}
        matches = [path for path, words in named.items() if words[-1] == suffix and set(words[:-1]) <= set(entities)]
        found += sorted(matches, key=lambda path: len(named[path]))
    return found


def listing(folder: Path) -> list[Path]:
    """The folder's entries in order, or none if it cannot be read."""
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
