"""The folder in which a long run keeps its finished chunks, so that it can resume."""

from __future__ import annotations

import hashlib
import json
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.files.atomic import atomic_path, make_folder, write_json

CHECKPOINT_FORMAT = "odfviewer-checkpoints"
CHECKPOINT_VERSION = 1

_MANIFEST = "checkpoints.json"


@dataclass(frozen=True)
class Checkpoints:
    """A run's finished chunks. Their names hold the run's `key`, so another run's are not used or lost."""

    folder: Path
    key: str

    def save(self, number: int, arrays: Sequence[np.ndarray]) -> None:
        with atomic_path(self._path(number)) as partial:
            np.savez(partial, *arrays)

    def load(self, number: int) -> list[np.ndarray] | None:
        """The arrays of chunk `number`, or None if it is not there or is damaged."""
        try:
            with self._path(number).open("rb") as file, np.load(file) as arrays:
                return list(arrays.values())
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def _path(self, number: int) -> Path:
        return self.folder / f"{self.key}-{number}.npz"


def checkpoint_folder(output: Path) -> Path:
    return output.absolute().with_name(output.name + ".chunks")


@contextmanager
def checkpoints(output: Path, identity: Any) -> Iterator[Checkpoints]:
    """Yield the checkpoints of the run that `identity` (JSON) describes, and remove them if all ends well."""
    folder = checkpoint_folder(output)
    _check_ours(make_folder(folder))
    write_json(folder / _MANIFEST, {"format": CHECKPOINT_FORMAT, "version": CHECKPOINT_VERSION})
    try:
        yield Checkpoints(folder, hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16])
    except BaseException:
        with suppress(OSError):
            if [path.name for path in folder.iterdir()] == [_MANIFEST]:
                shutil.rmtree(folder)
        raise
    shutil.rmtree(folder, ignore_errors=True)


def _check_ours(folder: Path) -> None:
    if all(path.name.startswith(".partial-") for path in folder.iterdir()):
        return
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        is_ours, is_newer = manifest["format"] == CHECKPOINT_FORMAT, manifest["version"] > CHECKPOINT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        is_ours = is_newer = False
    if not is_ours:
        cause = "The finished chunks would go here, but odfviewer did not make this folder."
        raise InputError(cause, "Give the output another name, or move the folder.", folder)
    if is_newer:
        fix = "Update odfviewer, or remove the folder to start again."
        raise InputError("These chunks were written by a newer odfviewer.", fix, folder)
