"""The JSON file beside an image that says how to read it."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.io.files.bids import inherited_files
from odfviewer.io.files.text import read_text
from odfviewer.io.settings import InputSettings

SIDECAR_FORMAT = "odfviewer-image"
SIDECAR_VERSION = 1

_KEYS = ("content", "basis", "frame", "tensor_order")
_BIDS_KEYS = {"sphericalharmonicbasis": "basis", "referenceaxes": "frame", "reference": "frame"}
_BIDS_VALUES = {"descoteaux": "descoteaux07-legacy", "xyz": "world", "ijk": "voxel", "bvec": "fsl"}


def stem_of(path: Path) -> str:
    """The name without its suffix, and without .gz before that."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def sidecar_path(image: Path) -> Path:
    return image.with_name(stem_of(image) + ".json")


def background_path(image: Path) -> Path:
    """Where the picture to show behind the image's ODFs is written."""
    return image.with_name(stem_of(image) + "_background.nii.gz")


def named_background(image: Path) -> Path | None:
    """The file beside the image that our own sidecar names as its background. It may be gone."""
    return _beside(image, _own_entries(image).get("background"))


def fraction_path(image: Path, tissue: str) -> Path:
    """Where a tissue's fraction is written, in the image's own format."""
    return image.with_name(f"{stem_of(image)}_{tissue}_fraction{image.name.removeprefix(stem_of(image))}")


def named_fractions(image: Path) -> dict[str, Path]:
    """By tissue, the files beside the image that our own sidecar names as its fractions. They may be gone."""
    names = _own_entries(image).get("fractions")
    names = names if isinstance(names, dict) else {}
    return {tissue: path for tissue, name in names.items() if (path := _beside(image, name))}


def recorded_doubts(image: Path) -> list[str]:
    """The doubts about its input that our own sidecar records."""
    return _texts(_own_entries(image).get("doubts"))


def _texts(entry: Any) -> list[str]:
    return [text for text in entry if isinstance(text, str) and text.isprintable()] if isinstance(entry, list) else []


def _own_entries(image: Path) -> dict[str, Any]:
    entries = {} if image.is_dir() else _entries_about(image)
    return entries if entries.get("format") == SIDECAR_FORMAT else {}


def _beside(image: Path, name: Any) -> Path | None:
    return image.parent / name if isinstance(name, str) and name.isprintable() and name == Path(name).name else None


def _entries_about(image: Path) -> dict[str, Any]:
    path = sidecar_path(image)
    entries = _entries(path)
    if entries.get("format") == SIDECAR_FORMAT:
        version, name = entries.get("version"), str(entries.get("image"))
        if isinstance(version, int | float) and version > SIDECAR_VERSION:
            raise InputError("It was written by a newer odfviewer.", "Update odfviewer.", path)
        is_namesake = name != image.name and name == Path(name).name and stem_of(Path(name)) == stem_of(image)
        if is_namesake and os.path.exists(image.parent / name):  # noqa: PTH110 (Path.exists raises at odd names)
            return {}  # it describes that other file, as when dwi.mif was made from dwi.nii
    return entries


def read_sidecar(image: Path) -> dict[str, str]:
    """The input settings that the image's sidecar, or one that it inherits in BIDS, states. Most state none."""
    if image.is_dir():
        return {}
    settings: dict[str, str] = {}
    path, entries = sidecar_path(image), _entries_about(image)
    if image.name.startswith("sub-") and entries.get("format") != SIDECAR_FORMAT:
        for inherited in inherited_files(image, stem_of(image), ".json"):
            if inherited != path.absolute() and (shared := _entries(inherited)).get("format") != SIDECAR_FORMAT:
                settings |= _stated_settings(inherited, shared)
    return settings | _stated_settings(path, entries)


def _stated_settings(path: Path, entries: dict[str, Any]) -> dict[str, str]:
    encoding = entries.get("orientationencoding")
    bids = {**entries, "reference": None} | (_lower_keys(encoding) if isinstance(encoding, dict) else {})
    stated = {name: bids[key] for key, name in _BIDS_KEYS.items() if bids.get(key) is not None}
    stated |= {name: entries[name] for name in _KEYS if entries.get(name) is not None}
    if entries.get("format") == SIDECAR_FORMAT:  # what was a guess when the image was made is still one
        stated = {name: value for name, value in stated.items() if name not in _texts(entries.get("assumed"))}
    settings = {}
    for name, value in stated.items():
        word = str(value).strip().lower()
        word = _BIDS_VALUES.get(word, word)
        choices = InputSettings.table()[name].choices
        if word in choices:
            settings[name] = word
        elif name != "content":  # other tools use that key for other things
            raise InputError(f"Its {name} is {str(value)[:40]!r}.", f"Write one of {', '.join(choices)}.", path)
    return settings


def own_record(path: Path, format: str) -> dict[str, Any]:
    """The entries of the JSON file at `path` if we wrote it in this `format`, or else none. It is no input by this."""
    try:
        content = json.loads(path.read_bytes()) if path.is_file() and path.stat().st_size < 2**26 else None
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) and content.get("format") == format else {}


def check_replaceable(image: Path) -> None:
    """Refuse to write over a sidecar that another tool made, such as the scanner's beside a DWI."""
    path = sidecar_path(image)
    if path.is_file() and path.stat().st_size and not own_record(path, SIDECAR_FORMAT):
        cause = "The output's sidecar would replace this file, which odfviewer did not write."
        raise InputError(cause, "Give the output another name, or move this file.", path)


def _entries(path: Path) -> dict[str, Any]:
    if not path.is_file() or not path.stat().st_size:
        return {}
    text = ""
    try:
        text = read_text(path)
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        if not re.search(r"basis|\bframe\b|tensor_order|referenceaxes", text, re.I):
            return {}  # a broken file that has nothing to say to us must not block the image
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"The sidecar is not valid JSON{place}.", "Correct it, or remove it.", path) from error
    return _lower_keys(content) if isinstance(content, dict) else {}


def _lower_keys(entries: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in entries.items()}
