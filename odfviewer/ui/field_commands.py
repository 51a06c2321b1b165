"""What a user can do to the list of fields."""

from __future__ import annotations

from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.scene.description import Description
from odfviewer.scene.fields import FieldSpec
from odfviewer.ui.session import Session

# How a file is read, as against how ODFs are made of it. All fields of one input share these.
_READING_SETTINGS = (
    "bval",
    "bvec",
    "grad",
    "mask",
    "basis",
    "frame",
    "flip",
    "permute",
    "directions",
    "tensor_order",
    "b0_threshold",
    "b_scaling",
)


def set_options(session: Session, **options: Any) -> None:
    """Change how the active field is read. Files, basis and frame also change for that input's other fields."""
    if not session.specs:
        return
    shared = {name: value for name, value in options.items() if name in _READING_SETTINGS}
    own = ({"regularization": None, "recovery": None} if "method" in options else {}) | options
    chosen = session.specs[session.active]
    session.set_specs(
        [
            spec.with_options(own if index == session.active else shared if spec.input == chosen.input else {})
            for index, spec in enumerate(session.specs)
        ]
    )


def add_field(session: Session, spec: FieldSpec) -> None:
    if session.specs:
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
    spec = session.state.current.spec.with_options({"label": None, "regularization": None, "recovery": None})
    session.set_specs(
        [spec.with_options({"method": method}) for method in ("aqbi", "csa", "csd")], active=2, reference=2
    )
