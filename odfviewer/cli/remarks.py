"""Printing an input's notes and doubts on stderr."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odfviewer.datasets.dataset import Dataset


def print_remarks(dataset: Dataset, label: str = "") -> None:
    """Print the dataset's notes, then its doubts as warnings. A `label` tells several inputs apart."""
    from odfviewer.datasets.remarks import remarks_of

    print_sentences(*remarks_of(dataset), label)


def print_sentences(notes: Iterable[str], doubts: Iterable[str], label: str = "") -> None:
    """As `print_remarks`, for notes and doubts that are at hand."""
    for sentence in (*notes, *(f"Warning: {doubt}" for doubt in doubts)):
        print(f"{label}: {sentence}" if label else sentence, file=sys.stderr)
