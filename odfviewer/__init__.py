"""View and measure orientation distribution functions. docs/reference.md lists what is public."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from odfviewer.core.version import __version__

if TYPE_CHECKING:
    from odfviewer.api.field import OdfField
    from odfviewer.api.figures import figure
    from odfviewer.api.loading import from_array, load
    from odfviewer.api.viewing import view
    from odfviewer.core.errors import InputError, InputNote, InputWarning
    from odfviewer.measures.api import measure

__all__ = [
    "InputError",
    "InputNote",
    "InputWarning",
    "OdfField",
    "__version__",
    "figure",
    "from_array",
    "load",
    "measure",
    "view",
]

# Imported on first use, so that `odfviewer --help` and `odfviewer doctor` need no numerical library.
_HOMES = {
    **dict.fromkeys(("InputError", "InputNote", "InputWarning"), "core.errors"),
    **dict.fromkeys(("from_array", "load"), "api.loading"),
    "OdfField": "api.field",
    "figure": "api.figures",
    "view": "api.viewing",
    "measure": "measures.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'odfviewer' has no attribute {name!r}")
    return getattr(importlib.import_module(f"odfviewer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
