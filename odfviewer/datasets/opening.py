"""From a file name and settings to a dataset."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from odfviewer.core.errors import InputError
from odfviewer.core.messages import join_messages, mention, phrase
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.signal import NoiseLevel
from odfviewer.datasets.companions import with_companions
from odfviewer.datasets.contents.content import content_of
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.dwi.attached import DWI_OPTIONS, attach_dwi
from odfviewer.datasets.dwi.field import open_dwi
from odfviewer.datasets.remarks import remarks_of
from odfviewer.datasets.request import Request
from odfviewer.datasets.samples import SAMPLE_PREFIX, phantom_source, read_sample
from odfviewer.datasets.stored_odfs import open_amplitudes, open_sh, open_tensors
from odfviewer.datasets.tensors import six_of_nine
from odfviewer.io.files.errors import naming
from odfviewer.io.files.watching import recording_files
from odfviewer.io.formats.table import read_source
from odfviewer.io.images import read_volume
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import named_background, read_sidecar
from odfviewer.io.source import Source
from odfviewer.reconstruct.settings import ReconstructionSettings

if TYPE_CHECKING:
    from odfviewer.simulate.phantoms import Phantom

_DEFAULTS = InputSettings()
_READING_SHARE = 0.8  # of the progress bar

# content: what opens it, and the settings that apply to it
_CONTENTS = {
    "dwi": (
        open_dwi,
        (
            *ReconstructionSettings.table(),
            "bval",
            "bvec",
            "grad",
            "b0_threshold",
            "b_scaling",
            "noise",
            "exclude_volumes",
        ),
    ),
    "sh": (open_sh, ("basis",)),
    "odf": (open_amplitudes, ("directions",)),
    "points": (open_amplitudes, ("directions",)),
    "tensor": (open_tensors, ("tensor_order", "lmax")),
}
_VARIABLES = ("variable", "directions_variable", "series")
_ALWAYS_APPLICABLE = ("content", "mask", "frame", "flip", "permute", "orientation_check", *_VARIABLES)


def open_dataset(
    input: str, settings: InputSettings = _DEFAULTS, progress: Progress = no_progress, previous: Dataset | None = None
) -> Dataset:
    """Open a file or "sample:NAME". With `previous` of the same input, what it read is used again, if unchanged."""
    input = os.fspath(input)
    with naming(input):
        if previous is not None and _has_source_for(previous, input, settings):
            source = previous.source
        else:
            source = read_input(input, settings, part_of(progress, 0, _READING_SHARE))
        return open_source(input, source, settings, progress)


def read_input(input: str, settings: InputSettings, progress: Progress = no_progress) -> Source:
    """What a file or "sample:NAME" holds."""
    if input.startswith(SAMPLE_PREFIX):
        return read_sample(input.removeprefix(SAMPLE_PREFIX), progress)
    return _read_watched(Path(input), settings, progress)


def open_source(input: str, source: Source, settings: InputSettings, progress: Progress = no_progress) -> Dataset:
    """Open what was read of `input`, with the sidecar and the other files that lie beside it."""
    if input.startswith(SAMPLE_PREFIX):
        return dataset_from_source(input, source, settings, progress)
    dataset = dataset_from_source(input, source, settings, progress, read_sidecar(Path(input)))
    return with_companions(_with_background(dataset))


def dataset_from_phantom(phantom: Phantom, input: str, settings: InputSettings = _DEFAULTS) -> Dataset:
    """A simulated scan, under the name `input`."""
    with naming(input):
        return dataset_from_source(input, phantom_source(phantom), settings)


def describe(dataset: Dataset) -> dict[str, Any]:
    """How the dataset was read, with its notes and doubts, ready for JSON. Files are named without their folders.

    The first call may run the checks of quality and orientation; see `remarks_of`.
    """
    table, used, remarks = InputSettings.table(), dataset.used.changed(), remarks_of(dataset)
    return {
        "input": Path(dataset.input).name,
        **{name: Path(value).name if table[name].is_file(value) else value for name, value in used.items()},
        **({"noise_level": describe_noise(signal.noise)} if (signal := dataset.field.signal) else {}),
        "assumed": [name for name, origin in dataset.origins.items() if origin == "assumed"],
        "notes": list(map(str, remarks.notes)),
        "doubts": list(map(str, remarks.doubts)),
    }


def describe_noise(noise: NoiseLevel) -> dict[str, Any]:
    """Where σ came from, ready for JSON. "sigma" is None where each voxel's residuals give it, or nothing does."""
    return {"source": noise.source, "sigma": noise.sigma or None, "denoised": noise.is_denoised}


def _read_watched(path: Path, settings: InputSettings, progress: Progress) -> Source:
    with recording_files() as stamps:
        source = read_source(path, settings, progress)
    return dataclasses.replace(source, files=(*source.files, *stamps.values()))


def _with_background(dataset: Dataset) -> Dataset:
    """With the volume that its ODFs were made from, if the sidecar names one. The ODFs open without it too."""
    if (path := named_background(Path(dataset.input))) is None:
        return dataset
    try:
        return dataclasses.replace(
            dataset, anatomy=dataset.source.remember("background", path, lambda: read_volume(path))
        )
    except InputError as error:
        return dataclasses.replace(
            dataset, notes=(*dataset.notes, f"The background {path.name} is not shown. " + error.cause)
        )


def _has_source_for(previous: Dataset, input: str, settings: InputSettings) -> bool:
    if previous.input != input or not isinstance(previous.source, Source) or previous.source.changed_file():
        return False
    return all(
        getattr(settings, name) in (getattr(previous.settings, name), getattr(previous.used, name))
        for name in _VARIABLES
    )


def dataset_from_source(
    input: str,
    source: Source,
    settings: InputSettings = _DEFAULTS,
    progress: Progress = no_progress,
    sidecar: Mapping[str, str] | None = None,
) -> Dataset:
    """Decide what `source` holds, and open it. Gradient files are looked for beside `input` only if that is a file."""
    request = Request(input, source, settings, sidecar or {}, part_of(progress, _READING_SHARE, 1))
    content = request.chosen["content"] = content_of(request)
    request.chosen |= {name: source.stated[name] for name in _VARIABLES if name in source.stated}
    opener, applicable = _CONTENTS[content]
    attaches = settings.dwi is not None and content != "dwi"
    applicable = (*applicable, "dwi", *DWI_OPTIONS) if attaches else applicable
    if ignored := [name for name in settings.changed() if name not in (*applicable, *_ALWAYS_APPLICABLE)]:
        table = InputSettings.table()
        request.chosen |= {name: table[name].default for name in ignored}
        flags = join_messages(", ", map(mention, ignored))
        request.notes.append(phrase("Ignored, since the content is {}: {}.", table["content"].choices[content], flags))
    if content == "tensor" and source.volume_count == 9:
        order = (request.stated_setting("tensor_order") or ("dipy",))[0]
        request.source = source.remember("six of nine", order, lambda: six_of_nine(source, order))
        request.notes.append("Its nine values a voxel are read as whole 3 × 3 tensors.")
    dataset = dataclasses.replace(opener(request), source=source)
    if attaches:
        dataset = attach_dwi(dataset, _read_watched, request.progress)
    progress(1.0)
    focus = source.focus or ((0, 0, 0) if source.shape == (1, 1, 1) else None)
    return dataclasses.replace(dataset, focus=focus)
