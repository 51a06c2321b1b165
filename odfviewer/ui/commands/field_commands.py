"""What a user can do to the list of fields."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.io.settings import InputSettings
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.table import METHODS
from odfviewer.scene.model.anatomy import has_odfs
from odfviewer.scene.model.fields import FieldSpec
from odfviewer.scene.saving.description import Description
from odfviewer.ui.session.session import Session

# How a file is read, as against how ODFs are made of it. All fields of one input share these.
_READING_SETTINGS = InputSettings.table().keys() - ReconstructionSettings.table().keys()
_OF_SOME_METHODS = {name for method in METHODS.values() for name in method.own_settings}


def set_options(session: Session, **options: Any) -> None:
    """Change how the active field is read, and with it the other fields of its input, as far as they follow it."""
    if not session.specs:
        return
    chosen = session.specs[session.active]
    session.set_specs(
        [
            _changed(spec, options if index == session.active else _followed(spec, chosen, options))
            for index, spec in enumerate(session.specs)
        ]
    )


def _followed(spec: FieldSpec, chosen: FieldSpec, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `chosen` field's changes that `spec` makes too."""
    ours, theirs = spec.settings.to_dict(), chosen.settings.to_dict()

    def follows(name: str) -> bool:
        if name in _READING_SETTINGS:
            return True
        is_comparable = name not in _OF_SOME_METHODS or ours["method"] == theirs["method"]
        return spec.linked and chosen.linked and name in ours and ours[name] == theirs[name] and is_comparable

    return {name: value for name, value in options.items() if spec.input == chosen.input and follows(name)}


def _changed(spec: FieldSpec, options: Mapping[str, Any]) -> FieldSpec:
    """Another method starts without the old one's own settings. A response is kept for one that can use it."""
    if "method" not in options:
        return spec.with_options(options)
    method = METHODS.get(options["method"])
    kept = {"response"} if method and "response" in method.own_settings else set()
    return spec.with_options(dict.fromkeys(_OF_SOME_METHODS - kept) | dict(options))


def set_linked(session: Session, is_linked: bool) -> None:
    """Link the active field to the others of its input, or take it out."""
    chosen = session.specs[session.active]
    session.set_specs(
        [
            replace(spec, linked=is_linked)
            if index == session.active or (is_linked and spec.input == chosen.input)
            else spec
            for index, spec in enumerate(session.specs)
        ]
    )


def add_field(session: Session, spec: FieldSpec) -> None:
    if session.state.fields and not has_odfs(session.state.fields[0]):  # there are only layers, which then stay
        session.open_paths([spec.input])
    elif session.specs:
        session.set_specs([*session.specs, spec], active=len(session.specs))
    else:
        session.open(Description((spec,)))


def remove_field(session: Session) -> None:
    index, reference = session.active, session.state.reference
    if len(session.specs) > 1:
        specs = session.specs[:index] + session.specs[index + 1 :]
        reference = 0 if reference == index else reference - (reference > index)
        session.set_specs(specs, active=reference, reference=reference)


def compare_methods(session: Session) -> None:
    if session.state.current.dataset.used.content != "dwi":
        raise InputError("Only a DWI can be reconstructed in several ways.", "Open a scan, or add a field from a file.")
    spec = session.state.current.spec.with_options({"label": None, "linked": True})
    methods = ("aqbi", "csa", "csd")
    if spec.settings.method not in (None, *methods):  # the one that the user chose stays
        methods = ("csa", "csd", spec.settings.method)
    specs = [spec if method == spec.settings.method else _changed(spec, {"method": method}) for method in methods]
    if session.state.arrangement in ("planes", "3d"):  # which show one field alone
        session.scene.update(arrangement="slice")
    session.set_specs(specs, active=2, reference=2)
