"""Write odfviewer/api/options.py from the settings tables. Run it after adding or changing a setting.

An editor completes keywords from source that it does not run, so they must be spelled out somewhere.
"""

from pathlib import Path

from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings

TARGET = Path(__file__).parents[1] / "odfviewer/api/options.py"
GROUPS = {"InputOptions": InputSettings, "AnalysisOptions": AnalysisSettings}
KINDS = {"bool": "bool", "int": "int", "float": "float", "text": "str", "path": "FileName"}
WIDER = {
    **dict.fromkeys(("bval", "bvec", "grad", "directions", "mask"), "FileName | Any"),
    "series": "str | int",
}
HEAD = '''"""The keywords of the public functions, for editors. Written by packaging/write_options.py: do not edit."""

import os
from typing import Any, Literal, TypedDict

FileName = str | os.PathLike[str]
'''


def annotation(row):
    kind = WIDER.get(row.name) or KINDS.get(row.kind)
    if kind is None:
        words = [*(f'"{choice}"' for choice in row.choices), *filter(str.isdigit, row.choices)]
        kind = f"Literal[{', '.join(words)}]"
    return kind + " | None" * (row.default is None)


def source():
    """The module's text, before it is formatted."""
    text = HEAD
    for name, group in GROUPS.items():
        text += f"\n\nclass {name}(TypedDict, total=False):\n"
        text += "".join(f"    {row.name}: {annotation(row)}\n" for row in group.table().values())
    return text


if __name__ == "__main__":
    import subprocess
    import sys

    TARGET.write_text(source(), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", TARGET], check=True)
