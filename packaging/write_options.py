"""Write odfviewer/api/options.py from the settings tables. Run it after adding or changing a setting.

An editor completes keywords from source that it does not run, so they must be spelled out somewhere.
"""

from pathlib import Path

from odfviewer.api.keywords import Keyword
from odfviewer.api.scenes import SCENE_GROUPS, SCENE_KEYWORDS
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.settings import FigureSettings

TARGET = Path(__file__).parents[1] / "odfviewer/api/options.py"
SHARED = {**InputSettings.table(), **AnalysisSettings.table()}
OF_SCENES = {name: row for group in SCENE_GROUPS for name, row in group.table().items() if name not in SHARED}
CLASSES = {
    "InputOptions(TypedDict": InputSettings.table(),
    "AnalysisOptions(TypedDict": AnalysisSettings.table(),
    "ViewOptions(InputOptions, AnalysisOptions": SCENE_KEYWORDS | OF_SCENES,
    "FigureOptions(ViewOptions": FigureSettings.table(),
}
KINDS = {"bool": "bool", "int": "int", "float": "float", "text": "str", "path": "FileName"}
WIDER = {
    **dict.fromkeys(("bval", "bvec", "grad", "directions", "mask"), "FileName | Any"),
    "series": "str | int",
    "metrics": "str | Sequence[str]",
}
HEAD = '''"""The keywords of the public functions, for editors. Written by packaging/write_options.py: do not edit."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

FileName = str | os.PathLike[str]
'''


def annotation(row):
    if isinstance(row, Keyword):
        return f"{row.annotation} | None"
    kind = WIDER.get(row.name) or KINDS.get(row.kind)
    if kind is None:
        words = [*(f'"{choice}"' for choice in row.choices), *filter(str.isdigit, row.choices)]
        kind = f"Literal[{', '.join(words)}]"
    return kind + " | None" * (row.default is None)


def source():
    """The module's text, before it is formatted."""
    text = HEAD
    for start, rows in CLASSES.items():
        text += f"\n\nclass {start}, total=False):\n"
        text += "".join(f"    {name}: {annotation(row)}\n" for name, row in rows.items())
    return text


if __name__ == "__main__":
    import subprocess
    import sys

    TARGET.write_text(source(), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", TARGET], check=True)
