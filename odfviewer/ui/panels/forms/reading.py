"""The basis, frame and flip with which a field is read, and where each came from."""

from __future__ import annotations

from odfviewer.datasets.dataset import Dataset
from odfviewer.io.settings import InputSettings
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.ui.widgets.editors import ChoiceEditor, SettingsForm

READING = ("basis", "frame", "flip")
_ORIGINS = {"assumed": "assumed", "file": "from the file", "sidecar": "from the sidecar"}


def is_in_doubt(dataset: Dataset) -> bool:
    """Whether this is an SH image whose file does not say how to read it."""
    return dataset.used.content == "sh" and dataset.origins.get("basis") not in ("file", "sidecar")


class ReadingForm(SettingsForm):
    def __init__(self) -> None:
        rows = [InputSettings.table()[name] for name in READING]
        choices = {row.name: ChoiceEditor(row) for row in rows}
        super().__init__(rows, own=choices)
        self._choices_by_name = choices

    def show_field(self, dataset: Dataset, spec: FieldSpec) -> None:
        for name, editor in self._choices_by_name.items():
            value, used = getattr(spec.settings, name), getattr(dataset.used, name)
            editor.show_value(value)
            if value is None and used and name in dataset.origins:
                editor.box.setItemText(0, f"{used} ({_ORIGINS.get(dataset.origins[name], 'given')})")
        self.show_only([name for name in READING if name != "basis" or dataset.used.content == "sh"])
