"""The names of fields that are shown side by side. A name says whatever sets its field apart."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from odfviewer.core.settings import Setting
from odfviewer.io.settings import InputSettings
from odfviewer.scene.cache.derived import derived
from odfviewer.scene.model.fields import SIMULATOR, OpenField
from odfviewer.simulate.signals import SimulationSettings

_ALWAYS = ("method", "constraint", "subset", "recovery")  # named even in a field that is alone
_CHOSEN_FOR_IT = ("shell", "lmax")  # which can differ although the user set neither
_FORMS = {
    "method": "{}",
    "recovery": "{}",
    "constraint": "{}",
    "subset": "{} dir.",
    "shell": "b = {}",
    "lmax": "order {}",
    "b_value": "b = {}",
    "angle": "{}°",
}


def field_labels(fields: Sequence[OpenField]) -> list[str]:
    """A short, distinct name for each field: the user's, or what sets it apart."""
    if len(fields) == 1:
        return [_label_alone(fields[0])]
    return _labels(fields)


@derived(1)
def _label_alone(opened: OpenField) -> str:
    return _labels([opened])[0]


def _labels(fields: Sequence[OpenField]) -> list[str]:
    one_input = len({opened.spec.input for opened in fields}) == 1
    labels = []
    for opened in fields:
        made = _particulars(opened, fields)
        stem = opened.spec.name.split(".")[0] if opened.spec.is_file else opened.spec.name
        labels.append(opened.spec.label or ", ".join(made if one_input and made else [stem, *made]))
    return [f"{label} ({n + 1})" if labels.count(label) > 1 else label for n, label in enumerate(labels)]


def _particulars(opened: OpenField, fields: Sequence[OpenField]) -> list[str]:
    table, used = InputSettings.table(), opened.dataset.used
    words = [_words(table[name], getattr(used, name)) for name in _ALWAYS if getattr(used, name) not in (None, "dipy")]
    relatives = [other for other in fields if other is not opened and other.spec.input == opened.spec.input]
    for name in _CHOSEN_FOR_IT:
        values = {
            round(value, -1 if name == "shell" else 0) for one in fields if (value := getattr(one.dataset.used, name))
        }
        if len(values) > 1 and getattr(used, name):
            words.append(_words(table[name], round(getattr(used, name))))
    for name, value in opened.spec.settings.changed().items():
        if name not in (*_ALWAYS, *_CHOSEN_FOR_IT) and any(
            getattr(one.spec.settings, name) != value for one in relatives
        ):
            words.append(_words(table[name], value))
    for name, row in SimulationSettings.table().items() if opened.spec.input == SIMULATOR else ():
        value = getattr(opened.spec.simulation, name)
        if any(getattr(one.spec.simulation, name) != value for one in relatives):
            is_decibels = name == "snr" and value is not None and opened.spec.simulation.snr_unit == "db"
            words.append(_words(row, value) + " dB" * is_decibels)
    return words


def _words(row: Setting, value: Any) -> str:
    if value is None:
        return row.unset
    label = row.label.lower() if row.label[1:].islower() else row.label
    if isinstance(value, bool):
        return f"{label} {'on' if value else 'off'}"
    text = Path(value).name if row.is_file(value) else f"{value:g}" if row.limits else row.choices.get(value, value)
    return _FORMS[row.name].format(text) if row.name in _FORMS else f"{label} {text}"
