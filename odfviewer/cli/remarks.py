"""Printing an input's notes and doubts on stderr."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odfviewer.datasets.dataset import Dataset
    from odfviewer.measures.settings import AnalysisSettings


def print_remarks(dataset: Dataset, label: str = "", analysis: AnalysisSettings | None = None) -> None:
    """Print the dataset's notes, then as warnings its doubts and those of its `analysis`. `label` names the input."""
    from odfviewer.datasets.remarks import remarks_of
    from odfviewer.measures.grid import sphere_doubts

    notes, doubts = remarks_of(dataset)
    print_sentences(notes, [*doubts, *(sphere_doubts(dataset.field.basis, analysis) if analysis else ())], label)


def print_sentences(notes: Iterable[str], doubts: Iterable[str], label: str = "") -> None:
    """Print `notes`, then `doubts` as warnings, on stderr. `label` names the input."""
    for sentence in (*notes, *(f"Warning: {doubt}" for doubt in doubts)):
        print(f"{label}: {sentence}" if label else sentence, file=sys.stderr)
