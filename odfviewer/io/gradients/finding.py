"""Finding the gradient table of an image."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import join_messages, phrase
from odfviewer.core.sh import order_of
from odfviewer.io.files.bids import inherited_files, listing
from odfviewer.io.files.errors import ChoiceNeeded
from odfviewer.io.files.quoting import mention_all
from odfviewer.io.gradients.mrtrix_json import json_rows
from odfviewer.io.gradients.tables import check_length, read_bvals, read_bvecs, read_table, table_frame
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import sidecar_path, stem_of
from odfviewer.io.source import Source, StoredGradients

Files = dict[str, str]  # the settings bval and bvec, or grad

_ENDINGS = {"bval": (".bval", ".bvals"), "bvec": (".bvec", ".bvecs"), "grad": (".b", ".grad", ".scheme", ".scheme1")}
_LIKELY_NAMES = {"bval": r"bval", "bvec": r"bvec", "grad": r"\.(b|grad|scheme1?)$|b_?table"}
_MOST_FILES = 24
_MOST_OFFERS = 6


def files_beside(image: Path) -> Files:
    """The gradient files that belong to `image` by their names: a whole pair, else a table, else half a pair."""
    if not os.path.isfile(image):  # noqa: PTH113 (Path.is_file raises at odd names)
        return {}
    found = {name: path for name in _ENDINGS if (path := _belonging(image, name))}
    if "grad" in found and not {"bval", "bvec"} <= found.keys():
        return {"grad": found["grad"]}
    return {name: path for name, path in found.items() if name != "grad"}


def fitting_gradient_files(image: Path, volume_count: int) -> list[tuple[str, Files]]:
    """Gradient files with other names in the image's folder that have an entry for each volume, likeliest first."""

    def fitting(name: str, read: Callable[[str], np.ndarray]) -> list[Path]:
        paths = [path for path in listing(image.parent) if re.search(_LIKELY_NAMES[name], path.name, re.I)]
        paths.sort(key=lambda path: -len(_name_parts(path) & _name_parts(image)))
        fits = []
        for path in paths[:_MOST_FILES]:
            with suppress(InputError):
                check_length(str(path), volume_count)
                if len(read(str(path))) == volume_count:
                    fits.append(path)
        return fits

    if not os.path.isfile(image):  # noqa: PTH113
        return []
    pairs = list(itertools.product(fitting("bval", read_bvals), fitting("bvec", read_bvecs)))
    namesakes = [(bval, bvec) for bval, bvec in pairs if bval.name.replace("bval", "bvec") == bvec.name]
    found = [
        (f"{bval.name} and {bvec.name}", {"bval": str(bval), "bvec": str(bvec)}) for bval, bvec in namesakes or pairs
    ]
    found += [(path.name, {"grad": str(path)}) for path in fitting("grad", lambda path: read_table(path)[1])]
    if (rows := json_rows(path := sidecar_path(image), "dw_scheme")) is not None and len(rows) == volume_count:
        found.append((path.name, {"grad": str(path)}))
    return found[:_MOST_OFFERS]


def missing_gradients(image: Path, volume_count: int) -> ChoiceNeeded:
    found = fitting_gradient_files(image, volume_count)
    commands = [mention_all(files) for _, files in found]
    return ChoiceNeeded(
        f"Its {volume_count} volumes need a gradient table, and none beside it has its name.",
        "If these are its own, give " + join_messages(", or ", commands)
        if found
        else phrase("Give {--bval} and {--bvec}, or {--grad}."),
        image,
        [(f"Use {label}", files) for label, files in found],
        ("bval", "bvec", "grad"),
    )


def find_gradients(image: Path, source: Source, settings: InputSettings) -> tuple[StoredGradients, Files]:
    """The table to use, and its files: those given, else none if the image has its own, else those beside it."""
    files = {name: path for name in _ENDINGS if (path := getattr(settings, name))}
    if "grad" in files and "bvec" in files:
        raise InputError("Two gradient tables were given.", phrase("Give either {--grad}, or {--bval} and {--bvec}."))
    own = source.gradients
    if not files and own is not None and (len(own.bvals) == source.volume_count or not files_beside(image)):
        _check_count(len(own.bvals), "gradients in its header", source, image, image)
        return own, {}
    if "grad" not in files:
        beside = files_beside(image)
        files = beside if not files else {name: beside[name] for name in beside.keys() - {"grad"}} | files
    if not files:
        raise missing_gradients(image, source.volume_count)
    return _read_files(image, source, files, settings.shell), files


def other_tables(image: Path, source: Source, taken: Files) -> Iterator[tuple[StoredGradients, Files]]:
    """The scan's whole tables besides the one in `taken`: the image's own, and those beside it that fit."""
    if taken and source.gradients is not None and len(source.gradients.bvals) == source.volume_count:
        yield source.gradients, {}
    if source.gradients is not None and source.gradients.replaces is not None:
        yield source.gradients.replaces, {}
    if not os.path.isfile(image):  # noqa: PTH113
        return
    pair = {name: path for name in ("bval", "bvec") if (path := _belonging(image, name))}
    tables = [image.with_name(stem_of(image) + ending) for ending in _ENDINGS["grad"]]
    for files in ([pair] if len(pair) == 2 else []) + [{"grad": str(path)} for path in tables if path.is_file()]:
        if files != taken:
            with suppress(InputError):
                yield _read_files(image, source, files, None), files


def _read_files(image: Path, source: Source, files: Files, shell: float | None) -> StoredGradients:
    for path in files.values():
        check_length(path, source.volume_count)
    if "grad" in files:
        bvals, vectors = read_table(files["grad"])
    elif "bvec" in files:
        bvals, vectors = None, read_bvecs(files["bvec"])
    else:
        raise ChoiceNeeded("It has b-values but no b-vectors.", phrase("Give {--bvec}."), image, ask_for=("bvec",))
    vector_file = files.get("grad") or files["bvec"]
    _check_count(len(vectors), "directions", source, image, vector_file)
    if "bval" in files:
        bvals = read_bvals(files["bval"])
        _check_count(len(bvals), "b-values", source, image, files["bval"])
    elif bvals is None and shell is not None:
        bvals = np.where(np.any(np.nan_to_num(vectors) != 0, axis=1), shell, 0.0)
    elif bvals is None:
        fix = phrase("Give them with {--bval}, or for a single shell give its b-value with {--shell}.")
        raise ChoiceNeeded("It has directions but no b-values.", fix, vector_file, ask_for=("bval",))
    frame = table_frame(files["grad"]) if "grad" in files else "fsl" if source.placed else "voxel"
    return StoredGradients(bvals, vectors, frame)


def _check_count(count: int, what: str, source: Source, image: Path, path: str | Path) -> None:
    if count != source.volume_count:
        raise InputError(
            f"It has {count} {what}, but {image.name} has {source.volume_count} volumes.",
            "Give the table of this scan, with an entry for every volume, the b0s too."
            + (phrase(" If the image holds SH, give {--content sh}.") if order_of(source.volume_count) else ""),
            path,
        )


def _name_parts(path: Path) -> set[str]:
    return set(re.findall(r"[0-9]+|[a-z]+", path.name.lower()))


def _belonging(image: Path, name: str) -> str | None:
    stem = stem_of(image)
    names = [stem + case for ending in _ENDINGS[name] for case in (ending, ending.upper())]
    if stem == "data" and name != "grad":  # the layout of FSL's bedpostx and of the HCP
        names.append(name + "s")
    for candidate in map(image.with_name, names):
        if candidate.is_file():
            return str(candidate)
    inherited = inherited_files(image, stem, "." + name) if stem.endswith("_dwi") and name != "grad" else []
    return str(inherited[-1]) if inherited else None
