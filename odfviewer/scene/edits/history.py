"""The documents that undo and redo go back to."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

from odfviewer.scene.edits.edit_labels import edit_label
from odfviewer.scene.model.document import Document
from odfviewer.scene.model.state import DOCUMENT_PARTS

_MOST_STEPS = 200


@dataclass(frozen=True)
class Step:
    label: str  # of the edit that gave `document`
    document: Document
    drag: Hashable | None = None


class History:
    """The list of documents for undo and redo. `steps[position]` is the present one; those after it can be redone."""

    def __init__(self, document: Document) -> None:
        self.steps = [Step("", document)]
        self.position = 0

    def record(self, document: Document, drag: Hashable | None = None) -> None:
        """Add a step, which ends redo. The edits of one `drag` make one step, or none if they come to nothing."""
        last = self.steps[self.position]
        del self.steps[self.position + 1 :]
        if drag is not None and drag == last.drag and self.position:
            self.steps.pop()
        before = self.steps[-1].document
        if any(getattr(before, name) != getattr(document, name) for name in DOCUMENT_PARTS):
            self.steps.append(Step(edit_label(before, document), document, drag))
        del self.steps[:-_MOST_STEPS]
        self.position = len(self.steps) - 1

    def go_to(self, position: int) -> Document:
        self.position = position
        self.steps[position] = replace(self.steps[position], drag=None)  # or a later edit could merge into it
        return self.steps[position].document

    @property
    def undo_label(self) -> str | None:
        return self.steps[self.position].label if self.position else None

    @property
    def redo_label(self) -> str | None:
        return self.steps[self.position + 1].label if self.position + 1 < len(self.steps) else None
