"""The options of the chosen layer: the common ones, and the rest under More."""

from __future__ import annotations

from typing import Any

from PyQt6.QtWidgets import QVBoxLayout, QWidget

from odfviewer.core.messages import join_messages
from odfviewer.core.settings import Setting
from odfviewer.scene.edits.layer_edits import needs_anatomy, selected_layer_index, set_layer
from odfviewer.scene.layers.table import KINDS, make_layer
from odfviewer.scene.layers.tracks import FROM_REGION, TrackLayer
from odfviewer.scene.model.anatomy import BACKGROUNDS, has_odfs
from odfviewer.scene.model.layer import Layer, ScalarSettings
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.layer_notes import notes_of
from odfviewer.ui.commands import field_commands, track_commands
from odfviewer.ui.panels.forms.settings import display_form
from odfviewer.ui.session.session import Session
from odfviewer.ui.widgets.editors import ChoiceEditor, Editor, NumberEditor, SettingsForm, button, note_label, row_of
from odfviewer.ui.widgets.fold import MoreOptions
from odfviewer.ui.widgets.measure_choice import MeasureChoice, lists_measures
from odfviewer.ui.widgets.messages import in_window_words

_FIRST = ("volume", "shell", "opacity", "colormap")
_SLIDERS = ("opacity", "brightness", "volume", "size")
_RANGE_SETTINGS = ("min", "max", "colormap", "threshold")


class LayerOptions(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.forms: dict[str, SettingsForm] = {}  # by kind, each made when it is first needed
        self.unsupported = display_form(session, ["show_unsupported"])
        self.as_mask = button("Use as mask", "Keep the ODFs only where this image is not 0.", self._use_as_mask)
        self.to_regions = button(
            "Make regions", "One for each label of an atlas, or one of all that an image shows.", self._make_regions
        )
        self.reset = button("Automatic range", "Forget the minimum and maximum.", self._reset_range)
        self.other_kind = button("Show as an image", "Read this file as another kind of layer.", self._change_kind)
        self.keep = button("Keep", "Keep these tracks where they start now.", self._keep_tracks)
        self.save = button("Save…", "Write these tracks as .tck, .trk or .trx.", self._save_tracks)
        rare = {
            name: row
            for kind in KINDS.values()
            for name, row in kind.settings.table().items()
            if name in kind.rare_settings
        }
        self.rare = SettingsForm(list(rare.values()), sliders=_SLIDERS)
        self.rare.edited.connect(self._change)
        self.rare.form.addRow(self.other_kind)
        self.more = MoreOptions(self.rare, "The options that are seldom needed.")
        self.notes = note_label()
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(4)
        for widget in (self.unsupported, self.reset):
            self._column.addWidget(widget)
        self._column.addLayout(row_of(self.as_mask, self.to_regions, self.keep, self.save))
        self._column.addWidget(self.more)
        self._column.addWidget(self.notes)

    @property
    def _layer(self) -> Layer:
        state = self.session.state
        return state.layers[selected_layer_index(state) or 0]

    def show_layer(self) -> None:
        """Bring the controls up to date with the scene."""
        state = self.session.state
        self.setVisible(bool(state.fields and state.layers))
        if not (state.fields and state.layers):
            return
        layer, is_scalar = self._layer, isinstance(self._layer.settings, ScalarSettings)
        form, names = self._form(layer.kind), _applicable(state, layer)
        for other in self.forms.values():
            other.setVisible(other is form)
        if isinstance(volume := form.editors.get("volume"), NumberEditor) and state.has_content(layer):
            volume.set_limits(0, state.content_of(layer).source.volume_count - 1)
        if isinstance(shell := form.editors.get("shell"), ChoiceEditor):
            shells = state.current.field.signal.gradients.shells if state.current.field.signal else ()
            shell.set_choices({float(round(one.b)): f"b = {one.b:.0f}" for one in shells})
        form.show_values(layer.settings.to_dict())
        form.show_only(names)
        rare = [name for name in layer.rare_settings if name in names]
        self.rare.show_values(
            {name: editor.row.default for name, editor in self.rare.editors.items()}
            | {name: getattr(layer.settings, name) for name in rare}
        )
        self.rare.show_only(rare)
        other_kind = layer.other_kind
        self.rare.form.setRowVisible(self.other_kind, other_kind is not None)
        self.other_kind.setText(f"Show as {'an atlas' if other_kind == 'atlas' else 'an image'}")
        self.more.setVisible(other_kind is not None or bool(rare))
        self.more.count_changes(len(layer.settings.changed().keys() & set(rare)))
        self.keep.setVisible(isinstance(layer, TrackLayer) and layer.follows)
        self.save.setVisible(isinstance(layer, TrackLayer))
        self.unsupported.setVisible(needs_anatomy(layer.map_name))
        self.reset.setVisible(is_scalar and (layer.settings.min, layer.settings.max) != (None, None))
        self.as_mask.setVisible(layer.marks_voxels and state.has_content(layer) and has_odfs(state.current))
        self.to_regions.setVisible(layer.marks_voxels and state.has_content(layer))
        self.notes.setText(in_window_words(join_messages(" ", notes_of(state, layer))))
        self.notes.setVisible(bool(self.notes.text()))

    def _form(self, kind: str) -> SettingsForm:
        if kind not in self.forms:
            table = KINDS[kind].settings.table()
            rows = [table[name] for name in _FIRST if name in table]
            rows += [row for name, row in table.items() if name not in (*_FIRST, *KINDS[kind].rare_settings, "visible")]
            own = {row.name: editor for row in rows if (editor := self._own_editor(row))}
            self.forms[kind] = SettingsForm(rows, sliders=_SLIDERS, own=own)
            self.forms[kind].edited.connect(self._change)
            self._column.insertWidget(0, self.forms[kind])
        return self.forms[kind]

    def _own_editor(self, row: Setting) -> Editor | None:
        if row.name == "shell":
            return ChoiceEditor(row)
        return MeasureChoice(self.session.scene, row) if lists_measures(row) else None

    def _change(self, name: str, value: Any) -> None:
        layer = self._layer
        if name == "profile":
            track_commands.set_profile(self.session, selected_layer_index(self.session.state) or 0, value)
        elif layer.settings.table()[name].kind == "path" or name == "group":
            self.session.layers.replace(layer, layer.with_settings(**{name: value}))
        else:
            self.session.scene.edit(
                set_layer, selected_layer_index(self.session.state), **layer.linked_changes(name, value)
            )

    def _keep_tracks(self) -> None:
        if isinstance(layer := self._layer, TrackLayer):
            track_commands.keep_tracks(self.session, layer)

    def _save_tracks(self) -> None:
        if isinstance(layer := self._layer, TrackLayer):
            track_commands.ask_to_save_tracks(self.session, layer)

    def _reset_range(self) -> None:
        self.session.scene.edit(set_layer, selected_layer_index(self.session.state), min=None, max=None)

    def _change_kind(self) -> None:
        if other_kind := self._layer.other_kind:
            self.session.layers.replace(self._layer, make_layer(other_kind, self._layer.source))

    def _make_regions(self) -> None:
        self.session.layers.make_regions(self._layer)

    def _use_as_mask(self) -> None:
        field_commands.set_options(self.session.fields, mask=self._layer.source)


def _applicable(state: State, layer: Layer) -> list[str]:
    """The settings that change this layer's picture."""
    names, name = set(layer.settings.table()), layer.map_name
    if not state.has_content(layer):
        names -= {"volume"}
    names -= {"voxels", "lobe"} if layer.source == FROM_REGION else {"voxels"}
    if not layer.source.lower().endswith(".trx") and not getattr(layer.settings, "group", None):
        names -= {"group"}
    if name != "shell":
        names -= {"shell"}
    if not (name in ALL_MEASURES and len(state.fields) > 1):
        names -= {"difference"}
    if name in ALL_MEASURES and ALL_MEASURES[name].categories:
        names -= set(_RANGE_SETTINGS)
    if name in BACKGROUNDS and BACKGROUNDS[name].channels:
        names -= set(_RANGE_SETTINGS) - {"max"}
    return list(names)
