"""Messages as the window says them: with the labels of its controls in place of flags."""

from __future__ import annotations

from odfviewer.core.messages import Mention, with_labels
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.model.settings import DisplaySettings, FigureSettings
from odfviewer.simulate.signals import SimulationSettings
from odfviewer.workflows.structure.settings import StructureSettings

# The first of these that has a setting gives its label.
_GROUPS = InputSettings, AnalysisSettings, DisplaySettings, FigureSettings, SimulationSettings, StructureSettings


def in_window_words(message: str) -> str:
    """`message` with the window's label for each setting that it names: `--content sh` becomes “Content: SH”."""
    return with_labels(message, _label)


def _label(mention: Mention) -> str:
    if mention.is_aside:
        return ""
    row = next((group.table()[mention.name] for group in _GROUPS if mention.name in group.table()), None)
    if row is None:  # no control stands for it
        return mention.as_flag()
    if mention.value is None:
        return f"“{row.label}”"
    if row.kind in ("path", "text"):
        return f"“{row.label}” {mention.shell_word or mention.value}"
    return f"“{row.label}: {row.choices.get(mention.value_text, mention.value_text)}”"
