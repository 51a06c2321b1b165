"""Datasets that a Python program has opened, and lends to a figure or the window under an input's name."""

from __future__ import annotations

import dataclasses
import itertools
from pathlib import Path
from weakref import WeakValueDictionary

from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.samples import SAMPLE_PREFIX

MEMORY_PREFIX = "memory:"

_lent: WeakValueDictionary[str, Dataset] = WeakValueDictionary()


def register_in_memory(dataset: Dataset, input: str | None) -> Dataset:
    """A copy of `dataset` whose `input` opens without reading anything, for as long as the copy is kept.

    With no `input`, because no file would give the dataset again, it gets a new "memory:NAME".
    """
    if input is None:
        name = MEMORY_PREFIX + Path(dataset.input.removeprefix(SAMPLE_PREFIX)).name.split(".")[0].strip("<>")
        names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        input = next(name for name in names if name not in _lent)
    # A source of its own, so that what is known of it, such as where it was saved, ends with the loan.
    _lent[input] = copy = dataclasses.replace(dataset, input=input, source=dataclasses.replace(dataset.source))
    return copy


def lent(input: str) -> Dataset | None:
    """The dataset that is on loan under this name."""
    return _lent.get(input)
