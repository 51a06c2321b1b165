"""Finding the lookup table of an atlas."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from odfviewer.core.errors import InputError
from odfviewer.io.files.text import read_text
from odfviewer.io.layers.lookup_table import parse_xml, read_lookup_table
from odfviewer.io.sidecar import stem_of

LOOKUP_SUFFIXES = (".tsv", ".txt", ".csv", ".lut", ".label", ".ctbl", ".ctab", ".xml")

_FREESURFER_TABLE = "FreeSurferColorLUT.txt"
_FREESURFER_NAMES = re.compile(r"aseg|aparc|wmparc|synthseg|ribbon|thalamicnuclei|hippoamyg|brainstemss", re.I)
_TABLE_WORDS = r"(?:\.nii)?(?:[ _.-]?(?:lut|colorlut|labels?|labeldetails|lookup|order))?"
_BIDS_DEPTH = 3  # dataset/subject/session/anat
_MOST_XML_FILES = 64


def find_lookup_table(image_path: str | os.PathLike[str]) -> Path | None:
    """The first table that belongs to the image and can be read: its namesake, BIDS's, FSL's or FreeSurfer's."""
    image = Path(image_path).absolute()
    for search in (_namesakes, _of_bids, _of_fsl, _of_freesurfer):
        for path in search(image):
            with suppress(InputError):
                read_lookup_table(path)
                return path
    return None


def _tables_in(folder: Path) -> list[Path]:
    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() in LOOKUP_SUFFIXES]
    except OSError:
        return []
    return sorted(paths, key=lambda path: (LOOKUP_SUFFIXES.index(path.suffix.lower()), path.name))


def _namesakes(image: Path) -> Iterator[Path]:
    pattern = re.compile(re.escape(stem_of(image)) + _TABLE_WORDS, re.I)
    return (path for path in _tables_in(image.parent) if pattern.fullmatch(path.stem))


def _of_bids(image: Path) -> Iterator[Path]:
    """The BIDS lookup tables, here or further up in the dataset, whose entities the image has too."""
    entities = stem_of(image).split("_")
    if entities[-1] != "dseg":
        return
    folders = list(image.parents)[: _BIDS_DEPTH + 1]
    root = next((depth for depth, folder in enumerate(folders) if (folder / "dataset_description.json").exists()), 0)
    for folder in folders[: root + 1]:
        tables = [path for path in _tables_in(folder) if path.name.endswith("dseg.tsv")]
        fitting = [path for path in tables if set(path.stem.split("_")) <= set(entities)]
        yield from sorted(fitting, key=lambda path: -path.stem.count("_"))


def _of_fsl(image: Path) -> Iterator[Path]:
    """FSL's XML tables for the image. They lie a folder above, and name only some of their images."""

    def family(name: str) -> str:
        return re.sub(r"-thr[0-9]+|-[0-9.]+mm", "", name.strip().rpartition("/")[2].partition(".nii")[0])

    files = [path for folder in list(image.parents)[:2] for path in _tables_in(folder) if path.suffix == ".xml"]
    for path in files[:_MOST_XML_FILES]:
        with suppress(InputError):
            names = parse_xml(read_text(path)).iterfind("header/images/summaryimagefile")
            if any(family(name.text or "") == family(image.name) for name in names):
                yield path


def _of_freesurfer(image: Path) -> Iterator[Path]:
    if _FREESURFER_NAMES.search(image.name):
        yield image.with_name(_FREESURFER_TABLE)
        if home := os.environ.get("FREESURFER_HOME"):
            yield Path(home, _FREESURFER_TABLE)
