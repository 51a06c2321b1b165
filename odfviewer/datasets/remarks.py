"""What every command, output and call says about an input: its notes, and any doubt that it was read rightly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from odfviewer.core.messages import Message, join_messages, mention, phrase
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.dataset import Dataset
from odfviewer.datasets.dwi.quality import quality_remarks
from odfviewer.datasets.orientation import check_orientation, flags_for
from odfviewer.io.files.errors import Doubt


class Remarks(NamedTuple):
    """Whole sentences. `notes` say what was chosen or repaired, and `doubts` why the result may be wrong."""

    notes: tuple[str, ...]
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, sentences: Sequence[str]) -> Remarks:
        """Sort `sentences` into notes and doubts. A doubt is an instance of `Doubt`."""
        return cls(
            tuple(sentence for sentence in sentences if not isinstance(sentence, Doubt)),
            tuple(Message(sentence) for sentence in sentences if isinstance(sentence, Doubt)),
        )


def remarks_of(dataset: Dataset, progress: Progress = no_progress) -> Remarks:
    """The notes and doubts of opening, of a DWI's quality, and of the orientation unless the settings skip it.

    Each check runs once for a dataset. That of quality reads the whole file.
    """
    sentences = [*dataset.notes, *quality_remarks(dataset, part_of(progress, 0, 0.7))]
    always = getattr(dataset.source, "always_check", False)
    if always or dataset.settings.orientation_check:
        report = check_orientation(dataset, part_of(progress, 0.7, 1))
        if report.better:
            dropped = [mention(name) for name in ("flip", "permute") if getattr(dataset.settings, name)]
            instead = " in place of the given " + join_messages(" and ", dropped) if dropped else ""
            sentences.append(
                Doubt(phrase("{} To apply it, give {}{}.", report.summary, flags_for(report.better.changes), instead))
            )
        elif report.is_signal:
            sentences.append(Doubt(report.summary))
        elif always and report.is_judged:
            sentences.append(f"The orientation was checked. {report.summary}")
        elif always:
            sentences.append(Doubt(f"This format's directions are unproven. {report.summary}"))
    return Remarks.of(sentences)
