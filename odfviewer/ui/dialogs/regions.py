"""The dialogs that make a region from a threshold, and from a bundle."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QVBoxLayout

from odfviewer.core.errors import InputError
from odfviewer.core.settings import Setting
from odfviewer.io.layers.streamlines import STREAMLINE_SUFFIXES
from odfviewer.measures.analysis.table import MEASURES, available
from odfviewer.measures.noise.support import has_test
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.results.maps import fades
from odfviewer.ui.commands.region_commands import region_from_bundle, region_from_threshold
from odfviewer.ui.session.workspace import Workspace
from odfviewer.ui.views.drawing_bar import mode_choices
from odfviewer.ui.widgets import file_dialogs
from odfviewer.ui.widgets.editors import SettingsForm, button, note_label, row_of
from odfviewer.ui.widgets.wording import in_window_words

_ANY = (-1e30, 1e30)
_FILE = "file"


class _RegionDialog(QDialog):
    def __init__(self, workspace: Workspace, title: str, rows: Sequence[Setting], make: Callable[[], bool]) -> None:
        """`make` starts the work, and returns whether it could. The dialog then closes."""
        super().__init__(workspace.window)
        self.workspace = workspace
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(400)
        modes = mode_choices(workspace.state)
        mode = Setting("choice", "new", "Result", "What becomes of the voxels.", choices=modes, name="mode")
        self.form, self.note = SettingsForm([*rows, mode]), note_label()
        accept = button("Make region", "Find the voxels.", lambda: make() and self.close())
        accept.setDefault(True)
        accept.pressed.connect(accept.setFocus)  # a box hands over its text when it loses the focus
        buttons = row_of(accept, button("Cancel", "Close this dialog.", self.close))
        buttons.insertStretch(0)
        layout = QVBoxLayout(self)
        layout.addWidget(self.form)
        layout.addWidget(self.note, 1)
        layout.addLayout(buttons)


def _layers(workspace: Workspace, suits: Callable[[Layer], bool]) -> dict[str, Layer]:
    return {f"layer {n}": layer for n, layer in enumerate(workspace.state.layers) if suits(layer)}


def _source_row(label: str, help: str, choices: Mapping[str, str], default: str) -> Setting:
    return Setting("choice", default, label, help, choices=choices, name="source")


class ThresholdDialog(_RegionDialog):
    def __init__(self, workspace: Workspace) -> None:
        self._layers = _layers(workspace, lambda layer: layer.has_volume)
        state = workspace.state
        choices = {measure.name: measure.label for measure in available(state.current.field)}
        choices |= {key: layer.file_name for key, layer in self._layers.items()}
        shown = [layer.map_name or f"layer {n}" for n, layer in enumerate(state.layers) if layer.settings.visible]
        first = next(name for name in (*shown[::-1], "fa", "gfa") if name in choices)
        rows = [
            _source_row("Values of", "A measure of the active field, or an image among the layers.", choices, first),
            Setting("float", None, "From", "The lowest value that counts.", _ANY, unset="no limit", name="low"),
            Setting("float", None, "To", "The highest value that counts.", _ANY, unset="no limit", name="high"),
            Setting("bool", False, "Only the part joined to the selected voxel", "Through faces.", name="connected"),
            Setting(
                "bool", False, "Only supported crossings", "Leave out what noise could have made.", name="supported"
            ),
        ]
        super().__init__(workspace, "Region from a threshold", rows, self._make)
        self.form.editors["connected"].setEnabled(state.selection is not None)
        self.form.editors["low"].setFocus()
        self.form.editors["source"].edited.connect(self._follow_source)
        self._follow_source()

    def _follow_source(self) -> None:
        state, source, supported = (
            self.workspace.state,
            self.form.editors["source"].value,
            self.form.editors["supported"],
        )
        measure = MEASURES.get(source)
        supported.setEnabled(measure is not None and has_test(state.current.field))
        supported.show_value(supported.isEnabled() and fades(state, source))  # as its map shows it
        if measure is None:
            about = "The image is read at the centre of each voxel of the field."
        elif measure.categories:
            about = ", ".join(f"{number} is {name}" for number, name in enumerate(measure.categories) if number) + "."
        else:
            about = measure.help + f" In {measure.unit}." * bool(measure.unit)
        self.note.setText(f"{about} All slices are searched.")

    def _make(self) -> bool:
        source, *options = (editor.value for editor in self.form.editors.values())
        try:
            region_from_threshold(self.workspace, self._layers.get(source, source), *options)
        except InputError as error:
            self.note.setText(in_window_words(error.explanation))
            return False
        return True


class BundleDialog(_RegionDialog):
    def __init__(self, workspace: Workspace) -> None:
        self._layers = _layers(workspace, lambda layer: layer.has_streamlines)
        choices = {key: layer.name for key, layer in self._layers.items()} | {_FILE: "Choose a file…"}
        row = _source_row("Streamlines", "A layer of streamlines, or a file.", choices, next(iter(choices)))
        least = Setting(
            "int", 1, "At least", "The fewest streamlines that must cross a voxel.", (1, 10**6), name="least"
        )
        super().__init__(workspace, "Region from a bundle", [row, least], self._make)
        self.note.setText("It takes each voxel that so many streamlines cross. The whole file counts, drawn or not.")

    def _make(self) -> bool:
        kinds = f"Streamlines (*{' *'.join(STREAMLINE_SUFFIXES)});;All files (*)"
        source = self._layers.get(self.form.editors["source"].value) or file_dialogs.ask_open(
            self, "Streamlines", kinds
        )
        if source:
            region_from_bundle(
                self.workspace, source, self.form.editors["mode"].value, self.form.editors["least"].value
            )
        return bool(source)
