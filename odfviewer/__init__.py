"""View and measure orientation distribution functions.

docs/reference.md lists what is public, and `api/` defines it. docs/architecture.md explains the packages.
"""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any

from odfviewer.core.errors import InputError, InputNote, InputWarning
from odfviewer.core.version import __version__

__all__ = [
    "InputError",
    "InputNote",
    "InputWarning",
    "OdfField",
    "__version__",
    "compare",
    "evaluate",
    "figure",
    "fixels",
    "from_array",
    "load",
    "measure",
    "profile",
    "quality",
    "regions",
    "register_measure",
    "register_method",
    "simulate",
    "structure",
    "track",
    "tune",
    "view",
]


def __getattr__(name: str) -> Any:
    """Import a public name at its first use, so that `odfviewer --help` and `doctor` need no numerical library."""
    if name == "load":
        from odfviewer.api.loading import load

        return load
    if name == "from_array":
        from odfviewer.api.loading import from_array

        return from_array
    if name == "OdfField":
        from odfviewer.api.field import OdfField

        return OdfField
    if name == "figure":
        from odfviewer.api.figures import figure

        return figure
    if name == "quality":
        from odfviewer.api.commands.checking import quality

        return quality
    if name == "fixels":
        from odfviewer.api.commands.lobes import fixels

        return fixels
    if name == "track":
        from odfviewer.api.commands.lobes import track

        return track
    if name == "tune":
        from odfviewer.api.commands.tuning import tune

        return tune
    if name == "regions":
        from odfviewer.api.commands.region_rows import regions

        return regions
    if name == "profile":
        from odfviewer.api.commands.profiles import profile

        return profile
    if name == "view":
        from odfviewer.api.viewing import view

        return view
    if name == "measure":
        from odfviewer.measures.api import measure

        return measure
    if name == "structure":
        from odfviewer.api.commands.volumes import structure

        return structure
    if name == "register_method":
        from odfviewer.workflows.plugins import register_method

        return register_method
    if name == "register_measure":
        from odfviewer.workflows.plugins import register_measure

        return register_measure
    if name == "simulate":
        from odfviewer.api.commands.simulating import simulate

        return simulate
    if name == "evaluate":
        from odfviewer.api.commands.simulating import evaluate

        return evaluate
    if name == "compare":
        from odfviewer.api.commands.comparing import compare

        return compare
    raise AttributeError(f"module 'odfviewer' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


class _Package(ModuleType):
    """Keeps `odfviewer.simulate` the function. Importing the subpackage of that name would put itself there."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
