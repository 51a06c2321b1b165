"""Inputs that a Python program has opened already, and hands to a figure or the window."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Collection
from pathlib import Path
from typing import Any

from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.samples import SAMPLE_PREFIX

MEMORY_PREFIX = "memory:"


class LoadedInput(str):
    """An input's name that carries its dataset, so that a scene opens it without reading anything."""

    dataset: Dataset

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # another process gets only the name

    def __deepcopy__(self, memo: object) -> LoadedInput:
        return self


def loaded_input(dataset: Dataset, name: str | None, taken: Collection[str] = ()) -> LoadedInput:
    """`name`, carrying a copy of `dataset`.

    With no `name`, because no file would give the dataset again, it is called "memory:NAME", unlike any of `taken`.
    """
    if name is None:
        stem = MEMORY_PREFIX + Path(dataset.input.removeprefix(SAMPLE_PREFIX)).name.split(".")[0].strip("<>")
        names = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
        name = next(name for name in names if name not in taken)
    input = LoadedInput(name)
    # A source of its own, so that what is known of it, such as where it was saved, ends with the scene.
    input.dataset = dataclasses.replace(dataset, input=name, source=dataclasses.replace(dataset.source))
    return input


def loaded_dataset(input: str) -> Dataset | None:
    """The dataset that `input` carries, if it is a `LoadedInput`."""
    return input.dataset if isinstance(input, LoadedInput) else None
