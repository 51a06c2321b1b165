"""Write odfviewer/__init__.pyi from the public functions. Run it after adding or changing a setting.

An editor completes keywords from source that it does not run, so they must be spelled out somewhere.
"""

import inspect
import textwrap
from pathlib import Path

import odfviewer
from odfviewer.api.array_options import ARRAY_OPTIONS
from odfviewer.api.keywords import Keyword

TARGET = Path(__file__).parents[1] / "odfviewer/__init__.pyi"
KINDS = {"bool": "bool", "int": "int", "float": "float", "text": "str", "path": "FileName"}
WIDER = {
    "noise": "FileName | float",
    **dict.fromkeys(ARRAY_OPTIONS, "FileName | Any"),
    "exclude_volumes": "str | Sequence[int]",
    "voxel_size": "str | float | Sequence[float]",
    "block": "str | int | Sequence[int]",
    "series": "str | int",
    **dict.fromkeys(("metrics", "panels"), "str | Sequence[str]"),
}
FUNCTIONS = ("load", "from_array", "quality", "fixels", "track", "profile", "tune", "regions", "figure", "view")
FUNCTIONS += ("structure", "simulate", "evaluate", "compare")
METHODS = ("inspect", "maps", "peaks", "save")
MOST_CHOICES = 6  # a longer list would not fit on a line
HEAD = """# The public names, for editors. Written by packaging/write_options.py: do not edit.
# fmt: off
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.api.figures import Figure
from odfviewer.core import field
from odfviewer.core.errors import InputError as InputError
from odfviewer.core.errors import InputNote as InputNote
from odfviewer.core.errors import InputWarning as InputWarning
from odfviewer.core.version import __version__ as __version__
from odfviewer.measures.api import measure as measure
from odfviewer.workflows.plugins import register_measure as register_measure
from odfviewer.workflows.plugins import register_method as register_method

FileName: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = FileName | OdfField

class OdfField(field.OdfField):
"""


def annotation(name, row):
    if isinstance(row, Keyword):
        kind = row.annotation
    elif row.kind != "choice":
        kind = WIDER.get(name, KINDS[row.kind])
    elif len(row.choices) > MOST_CHOICES:
        kind = "str"
    else:
        kind = f"Literal[{', '.join([*map(repr, row.choices), *filter(str.isdigit, row.choices)])}]"
    return kind + " | None" * (row.default is None)


def declaration(function):
    signature, lines = inspect.signature(function), []
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(line.startswith("*") for line in lines):
            lines.append("*")
        row = getattr(function, "keywords", {}).get(name)
        kind = annotation(name, row) if row else parameter.annotation
        star = "*" * (parameter.kind is parameter.VAR_POSITIONAL)
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        lines.append(name if kind is parameter.empty else f"{star}{name}: {kind}{default}")
    body = "".join(f"    {line},\n" for line in lines)
    return f"def {function.__name__}(\n{body}) -> {signature.return_annotation}: ...\n"


def source():
    """The text of the stub."""
    methods = "".join(map(declaration, (getattr(odfviewer.OdfField, name) for name in METHODS)))
    functions = (declaration(getattr(odfviewer, name)) for name in FUNCTIONS)
    return "\n".join([HEAD + textwrap.indent(methods, "    "), *functions])


if __name__ == "__main__":
    TARGET.write_text(source(), encoding="utf-8")
