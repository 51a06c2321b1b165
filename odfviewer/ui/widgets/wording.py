"""Text that was written for the command line, as the window says it."""

from __future__ import annotations

import re

from odfviewer.core.flag_labels import without_flags
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.workflows.structure.settings import StructureSettings

# What only a command line can do, and no control stands for.
_ASIDES = re.compile(r" \(on the command line[^)]*\)|, or give --voxel I J K| With --voxel, [^.]*\.")


def in_window_words(message: str) -> str:
    """`message` with the window's labels in place of flags."""
    groups = InputSettings, AnalysisSettings, DisplaySettings, FigureSettings, SimulationSettings, StructureSettings
    return without_flags(_ASIDES.sub("", message), *groups) if "--" in message else message
