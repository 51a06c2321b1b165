"""The name of an edit, as in "Undo change Na". It is read from what changed, so every edit has one."""

from __future__ import annotations

from collections.abc import Sequence

from odfviewer.core.settings import Settings
from odfviewer.scene.model.document import Document
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region


def edit_label(old: Document, new: Document) -> str:
    """The words after "Undo" for the change from one document to the next."""
    if old.specs != new.specs:
        return _of_fields(old.specs, new.specs)
    if old.layers != new.layers:
        return _of_layers(old.layers, new.layers)
    if old.pins != new.pins:
        return "pin voxel" if len(new.pins) > len(old.pins) else "unpin"
    if old.regions != new.regions:
        return _of_regions(old.regions, new.regions)
    for group in ("analysis", "display", "figure"):
        if label := _of_settings(getattr(old, group), getattr(new, group)):
            return label
    return "change reference field"


def _by_count(old: Sequence[object], new: Sequence[object], noun: str) -> str | None:
    count = len(new) - len(old)
    return f"{'add' if count > 0 else 'remove'} {noun}{'s' * (abs(count) > 1)}" if count else None


def _of_regions(old: Sequence[Region], new: Sequence[Region]) -> str:
    if len(new) < len(old) and not set(new) <= set(old):
        return "merge regions"
    if label := _by_count(old, new, "region"):
        return label
    pairs = list(zip(old, new, strict=True))
    if any(before.runs != after.runs for before, after in pairs):
        return "edit region"
    if switched := [after.visible for before, after in pairs if before.visible != after.visible]:
        return f"{'show' if switched[0] else 'hide'} region{'s' * (len(switched) > 1)}"
    return "rename region"


def _of_settings(old: Settings, new: Settings) -> str | None:
    labels = [row.label for name, row in new.table().items() if getattr(old, name) != getattr(new, name)]
    if not labels:
        return None
    words = [label.lower() if label[1:].islower() and len(label) > 2 else label for label in labels]
    return "change " + (" and ".join(words) if len(words) <= 2 else f"{words[0]} and {len(words) - 1} more")


def _of_fields(old: Sequence[FieldSpec], new: Sequence[FieldSpec]) -> str:
    if label := _by_count(old, new, "field"):
        return label
    before, after = next(pair for pair in zip(old, new, strict=True) if pair[0] != pair[1])
    return (
        _of_settings(before.settings, after.settings)
        or _of_settings(before.simulation, after.simulation)
        or (
            "rename field"
            if before.label != after.label
            else "link or unlink fields"
            if before.linked != after.linked
            else "change field"
        )
    )


def _of_layers(old: Sequence[Layer], new: Sequence[Layer]) -> str:
    if label := _by_count(old, new, "layer"):
        return label
    if set(old) == set(new):
        return "reorder layers"
    before, after = next(pair for pair in zip(old, new, strict=True) if pair[0] != pair[1])
    if (before.kind, before.source) != (after.kind, after.source):
        return "change map"
    if before.settings.visible != after.settings.visible:
        return "show layer" if after.settings.visible else "hide layer"
    return _of_settings(before.settings, after.settings) or "change layer"
