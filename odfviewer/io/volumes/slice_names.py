"""Putting a folder's slices in order. A missing slice or a stray picture would bend every direction near it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.io.files.bids import listing
from odfviewer.io.files.errors import Doubt

MOST_CHANNELS = 7

# A point may be a decimal mark and a hyphen a sign, or they may just separate. The plainest reading comes first.
_NUMBERS = (r"([0-9]+)", r"([0-9]+(?:[.,][0-9]+)?)", r"([-+]?[0-9]+(?:[.,][0-9]+)?)")
_DEPTH = re.compile(r"(?:z|slice|section|plane)[ _=-]*$", re.I)
_SLAB = re.compile(r"(?:slab|part|batch|block|chunk)[ _=-]*$", re.I)
_PICTURE = r"(?=\.(?i:tif|png|jpe?g|jp2|bmp))"  # which also finds .tif.part and .tiff.gz
_LEAST_TIME_STAMP = 10_000  # as HHMMSS or seconds since 1970, which rise in uneven steps
_NOT_DEPTH = {
    "channels": re.compile(r"(?<![a-z])(?:c|w|ch[ _-]?|chan(?:nel)?[ _-]?)$", re.I),
    "time points": re.compile(r"(?<![a-z])(?:t|tp|time(?:point)?[ _-]?)$", re.I),
}


def sort_slices(files: Sequence[Path], as_slices: bool = False) -> tuple[list[Path], list[str]]:
    """`files` by the one number in their names that rises in even steps, and notes on it.

    Names that have none are refused, or with `as_slices` ordered by all their numbers.
    """
    refusals = []
    for pattern in _NUMBERS:
        try:
            return _ordered(sorted(files), pattern)
        except InputError as error:
            refusals.append(error)
    # A gap is the most exact complaint, and in names with decimals only the later readings see the true one.
    refusal = next((error for error in refusals[1:] if "missing" in error.cause), refusals[0])
    if "missing" not in refusal.cause:
        with suppress(InputError):
            return _ordered(sorted(files), _NUMBERS[0], may_waver=True)
    if not as_slices:
        fix = phrase("{} If they are one stack in the order of their names, give {--as-slices}.", refusal.fix)
        raise InputError(refusal.cause, fix, refusal.path)
    files = sorted(files, key=words_and_numbers)
    order = f"from {files[0].name} to {files[-1].name}"
    return files, [f"The names do not rise in even steps. As asked, they are taken as one stack, {order}."]


def doubts_of_strays(folder: Path, slices: Sequence[Path]) -> list[str]:
    """Doubts about files that continue the names of `slices`, with another suffix or in a subfolder."""
    stems = {path.stem for path in slices}
    pattern = re.compile("[0-9]+".join(map(re.escape, re.split("[0-9]+", slices[0].stem))) + _PICTURE)
    strays: list[Path] = []
    for place in (folder, *filter(Path.is_dir, listing(folder))):
        named = {path: match[0] for path in listing(place) if (match := pattern.match(path.name))}
        if place == folder or stems.isdisjoint(named.values()):  # or it is another stack, such as the projections
            strays += [path for path, stem in named.items() if stem not in stems]
    if not strays:
        return []
    cause = (
        f"Files named like more of its slices were left out: {len(strays)}, such as {strays[0].relative_to(folder)}."
    )
    return [Doubt(f"{cause} If they are slices, put them in the folder as TIFF files.")]


def words_and_numbers(path: Path) -> list[str | int]:
    """The key that sorts names by their whole numbers, so that 9 comes before 10."""
    return [int(word) if place % 2 else word for place, word in enumerate(re.split(_NUMBERS[0], path.name))]


def _ordered(files: Sequence[Path], pattern: str, may_waver: bool = False) -> tuple[list[Path], list[str]]:
    """Sort slices by their counter. With `may_waver`, other numbers in the names may go up and down."""
    names = [re.split(pattern, path.stem) for path in files]
    texts = names[len(names) // 2][::2]
    for path, name in zip(files, names, strict=True):
        if name[::2] != texts:
            fix = "Keep only the slices of one channel in the folder, named alike but for their numbers."
            raise InputError(f"Its name is unlike that of {files[len(files) // 2].name}.", fix, path)
    if len(files) == 1:
        return list(files), []
    numbers = np.array([[float(word.replace(",", ".")) for word in name[1::2]] for name in names])
    counters = [column for column in range(numbers.shape[1]) if np.ptp(numbers[:, column])]
    if len(np.unique(numbers[:, counters], axis=0)) < len(files) if counters else True:
        raise InputError("Two of its slices have the same number.", "Keep one file for each slice in the folder.")
    order = np.lexsort(numbers.T[::-1])
    files, numbers = [files[row] for row in order], numbers[order]
    steps = np.diff(numbers, axis=0)
    kinds = {column: kind for column in counters for kind, label in _NOT_DEPTH.items() if label.search(texts[column])}
    running = [column for column in counters if np.all(steps[:, column] > 0)]
    labelled = [column for column in counters if _DEPTH.search(texts[column])]
    one_way = [column for column in counters if column in running or np.all(steps[:, column] < 0)]
    is_wavering = any(np.any(steps[:, column] < 0) for column in counters if column not in one_way)
    if not running or {*kinds, *labelled} - set(one_way) or (is_wavering and not (may_waver and labelled)):
        raise InputError(
            f"The names hold more than one counter, from {files[0].name} to {files[-1].name}, as for several channels, "
            "times or tiles.",
            "Keep only the slices of one volume in the folder, or number them with one counter.",
        )
    # Of counters that rise together, the one that is not a mere serial number shows a gap.
    depths = [column for column in running if column not in kinds] or running
    depths.sort(key=lambda column: numbers[0, column] >= _LEAST_TIME_STAMP)
    for column in labelled or depths[:1]:
        _check_steps(files, np.abs(steps[:, column]))
    if kind := kinds.get(depths[0]):
        cause = f"Names such as {files[0].name} suggest {kind}, and not slices."
        if len(files) <= MOST_CHANNELS:
            raise InputError(cause, "Give the slices of one channel at one time.")
        return files, [Doubt(f"{cause} They are taken as slices.")]
    others = [column for column in counters if column not in one_way and numbers[0, column] < _LEAST_TIME_STAMP]
    if is_wavering or any(not _SLAB.search(texts[column]) for column in others):
        cause = f"The names hold other numbers beside the slice's, from {files[0].name} to {files[-1].name}."
        return files, [Doubt(f"{cause} If they count channels or tiles, keep only one volume in the folder.")]
    if re.search(r"(?:^|[ _=]|(?<![a-z])z)-$", texts[depths[0]], re.I) and pattern != _NUMBERS[2]:
        cause = f"The hyphen in {files[0].name} is not read as a minus, so z rises from there to {files[-1].name}."
        return files, [f"{cause} If it is a minus, the volume is mirrored in z: number the slices from 0."]
    return files, []


def _check_steps(files: Sequence[Path], steps: np.ndarray) -> None:
    for index in np.flatnonzero(steps > 1.6 * steps.min())[:1]:  # rounded positions 2.5 apart step by 2 and 3
        cause = f"A slice is missing between {files[index].name} and {files[index + 1].name}."
        raise InputError(cause, "Copy the folder again, or number the slices in even steps.")
