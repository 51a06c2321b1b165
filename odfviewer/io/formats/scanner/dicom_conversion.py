"""Running dcm2niix. What it prints names files and may name a patient, so it is searched and never passed on."""

from __future__ import annotations

import re
import subprocess
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.formats.scanner.folders import DICOM_DEPTH, count_companions

_POLL_SECONDS = 0.05
_PROGRESS = re.compile(rb"Progress: ([01](?:\.\d+)?)\s")
# Words of dcm2niix, and what they mean to a user. The first that is found counts.
_TROUBLES = {
    r"not large enough|FileSize <": "A file is cut short: its header claims more data than it holds.",
    r"no space left|disk full|write permission": "The folder for temporary files is full or cannot be written.",
    r"missing images": "Some slices are missing or unreadable.",
    r"interslice distance varies": "The slices are not evenly spaced, as when some are missing.",
    r"check sorted order": "The slices could not be sorted into volumes with certainty, as when some are missing.",
    r"unsupported transfer syntax|unable to decode": "The images are compressed in a way that cannot be unpacked.",
}


class ConversionResult(NamedTuple):
    failed: bool  # for some series, at least
    trouble: str  # a sentence, or nothing
    unused_files: int  # DICOM files that went into no image, copies and companions apart
    gradient_counts: tuple[int, ...] = ()  # how many files have each gradient; none if some files are copies
    log: str = ""  # to be searched, and never shown


def convert(path: Path, folder: Path, progress: Progress) -> ConversionResult:
    """Write into `folder` the NIfTI, JSON and FSL pair of each series in and below `path`, named by their numbers.

    If `path` is a file, only its own series is converted, from the files beside it.
    """
    path = path.absolute()
    if path.is_dir():
        status, log = _run(folder, ["-v", "1", "-d", str(DICOM_DEPTH), str(path)], progress)
    else:
        _, listing = _run(folder, ["-s", "y", "-n", "-1", str(path)], part_of(progress, 0, 0.05))
        if not (checksum := re.search(r"^\t(\d+)\t", listing, re.MULTILINE)):
            return ConversionResult(True, _trouble(listing), 0)
        arguments = ["-v", "1", "-d", "0", "-n", checksum[1], str(path.parent)]
        status, log = _run(folder, arguments, part_of(progress, 0.05, 1))

    def total(pattern: str) -> int:
        return sum(map(int, re.findall(pattern, log, re.MULTILINE)))

    copies = total(r"^(\d+) images have identical")
    unused = total(r"^Found (\d+) DICOM") - total(r"^Convert (\d+) DICOM") - copies
    if unused > 0 and path.is_dir():
        unused -= count_companions(path)
    gradients = Counter(() if copies else re.findall(r"^ DWI bxyz (.*)", log, re.MULTILINE))
    return ConversionResult(
        status != 0, _trouble(log), max(unused, 0) if path.is_dir() else 0, tuple(gradients.values()), log
    )


def _trouble(log: str) -> str:
    return next((words for pattern, words in _TROUBLES.items() if re.search(pattern, log, re.IGNORECASE)), "")


def _run(folder: Path, arguments: list[str], progress: Progress) -> tuple[int, str]:
    """The exit status and the output. `progress` is called often, so that a cancel ends the program."""
    try:
        import dcm2niix
    except ImportError as error:
        fix = "Install odfviewer's extra 'dicom' (pip install dcm2niix)."
        raise InputError("Reading DICOM needs dcm2niix, which is not installed.", fix) from error
    # "-g i" keeps the user's own defaults out; it must come first.
    options = ["-g", "i", "-f", "%s", "-z", "n", "-b", "y", "-ba", "y", "-c", "", "--progress", "y", "-o", str(folder)]
    log = folder / "log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [dcm2niix.bin, *options, *arguments], stdin=subprocess.DEVNULL, stdout=output, stderr=output, cwd=folder
        )
    try:
        text, share = bytearray(), 0.0
        with log.open("rb") as growing:  # by several lines a file, so only what is new is searched
            while True:
                line_start = text.rfind(b"\n") + 1
                text += growing.read()
                share = float([share, *_PROGRESS.findall(text, line_start)][-1])
                progress(min(share, 1))
                if process.returncode is not None:
                    return process.returncode, text.decode(errors="replace")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
    finally:
        process.kill()
        process.wait()
