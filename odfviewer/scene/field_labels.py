"""The names of fields that are shown side by side."""

from __future__ import annotations

from collections.abc import Sequence

from odfviewer.io.settings import InputSettings
from odfviewer.scene.fields import OpenField


def field_labels(fields: Sequence[OpenField]) -> list[str]:
    """A short, distinct name for each field: the user's, or what sets it apart."""
    one_input = len({opened.spec.input for opened in fields}) == 1
    labels = []
    for opened in fields:
        used, table = opened.dataset.used, InputSettings.table()
        made = [table["method"].choices[used.method]] if used.method else []
        made += ["MRtrix3"] if used.constraint == "mrtrix3" else []
        made += [f"{used.subset} dir."] if used.subset else []
        made += [table["recovery"].choices[used.recovery]] if used.recovery else []
        stem = opened.spec.name if opened.spec.is_sample else opened.spec.name.split(".")[0]
        labels.append(opened.spec.label or ", ".join(made if one_input and made else [stem, *made]))
    return [f"{label} ({n + 1})" if labels.count(label) > 1 else label for n, label in enumerate(labels)]
