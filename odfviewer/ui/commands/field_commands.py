"""Adding and removing fields, and changing how they are read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.io.settings import InputSettings
from odfviewer.io.volume_lists import AUTO, format_volumes, parse_volumes
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.table import METHODS
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.saving.description import Description
from odfviewer.ui.session.field_loader import FieldLoader
from odfviewer.ui.session.session import Session

# The settings for reading a file, not for reconstructing it. All fields of one input share these.
_READING_SETTINGS = InputSettings.table().keys() - ReconstructionSettings.table().keys()


def _method_settings() -> set[str]:
    """The names of the settings that only some methods have. Methods may be added while the program runs."""
    return {name for method in METHODS.values() for name in method.own_settings}


def set_options(fields: FieldLoader, **options: Any) -> None:
    """Change the active field's input settings. Other fields of the same input follow; see `_shared_changes`."""
    if not fields.specs:
        return
    chosen = fields.specs[fields.active]
    fields.set_specs(
        [
            _changed(spec, options if index == fields.active else _shared_changes(spec, chosen, options))
            for index, spec in enumerate(fields.specs)
        ]
    )


def _shared_changes(spec: FieldSpec, chosen: FieldSpec, options: Mapping[str, Any]) -> dict[str, Any]:
    """The `options` that `spec` takes over from the `chosen` field of the same input.

    It always shares how the file is read. If both are linked, it also shares any setting in which they agreed.
    """
    ours, theirs = spec.settings.to_dict(), chosen.settings.to_dict()

    def follows(name: str) -> bool:
        if name in _READING_SETTINGS:
            return True
        is_comparable = name not in _method_settings() or ours["method"] == theirs["method"]
        return spec.linked and chosen.linked and name in ours and ours[name] == theirs[name] and is_comparable

    return {name: value for name, value in options.items() if spec.input == chosen.input and follows(name)}


def _changed(spec: FieldSpec, options: Mapping[str, Any]) -> FieldSpec:
    """`spec` with `options`. A new method drops the old one's own settings, except a response that it can use."""
    if "method" not in options:
        return spec.with_options(options)
    method = METHODS.get(options["method"])
    kept = {"response"} if method and "response" in method.own_settings else set()
    return spec.with_options(dict.fromkeys(_method_settings() - kept) | dict(options))


def excluded_volumes(fields: FieldLoader) -> set[int]:
    """The volumes that the active field was last asked to leave out."""
    asked = fields.specs[fields.active].settings.exclude_volumes
    return set(parse_volumes(fields.workspace.state.current.dataset.used.exclude_volumes if asked == AUTO else asked))


def toggle_volume(fields: FieldLoader, volume: int) -> None:
    """Leave a volume of the active field's scan out, or use it again."""
    set_options(fields, exclude_volumes=format_volumes(excluded_volumes(fields) ^ {volume}) or None)


def set_linked(fields: FieldLoader, is_linked: bool) -> None:
    """Link the active field to the other fields of its input, or unlink it."""
    chosen = fields.specs[fields.active]
    fields.set_specs(
        [
            replace(spec, linked=is_linked)
            if index == fields.active or (is_linked and spec.input == chosen.input)
            else spec
            for index, spec in enumerate(fields.specs)
        ]
    )


def add_field(session: Session, spec: FieldSpec) -> None:
    if session.state.fields and not has_odfs(session.state.fields[0]):  # there are only layers, which then stay
        session.open_paths([spec.input])
    elif session.fields.specs:
        session.fields.set_specs([*session.fields.specs, spec], active=len(session.fields.specs))
    else:
        session.open(Description((spec,)))


def remove_field(fields: FieldLoader) -> None:
    index, reference = fields.active, fields.workspace.state.reference
    if len(fields.specs) > 1:
        specs = fields.specs[:index] + fields.specs[index + 1 :]
        reference = 0 if reference == index else reference - (reference > index)
        fields.set_specs(specs, active=reference, reference=reference)


def compare_methods(fields: FieldLoader) -> None:
    """Replace the fields with AQBI, CSA and CSD of the active scan, and the method that the user chose."""
    if fields.workspace.state.current.dataset.used.content != "dwi":
        raise InputError("Only a DWI can be reconstructed in several ways.", "Open a scan, or add a field from a file.")
    spec = fields.workspace.state.current.spec.with_options({"label": None, "linked": True})
    methods = ["aqbi", "csa", "csd"]
    if spec.settings.method and spec.settings.method not in methods:  # the one that the user chose stays
        methods.append(spec.settings.method)
    specs = [spec if method == spec.settings.method else _changed(spec, {"method": method}) for method in methods]
    if fields.workspace.state.arrangement in ("planes", "3d"):  # which show one field alone
        fields.workspace.scene.update(arrangement="slice")
    fields.set_specs(specs, active=len(specs) - 1, reference=2)
