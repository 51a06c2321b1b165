"""A layer that is computed from the field: a measure, a comparison with the reference field, or its anatomy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from odfviewer.core.errors import InputError
from odfviewer.core.settings import setting
from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.analysis.table import MEASURES, why_unavailable
from odfviewer.scene.model.anatomy import BACKGROUNDS, chosen_shell, has_odfs
from odfviewer.scene.model.layer import Layer, ScalarSettings
from odfviewer.scene.model.map_tables import FIELD_MAPS
from odfviewer.scene.model.state import State


@dataclass(frozen=True)
class MapSettings(ScalarSettings):
    difference: bool = setting(
        "bool", False, "Minus the reference field", "Show each field's measure minus that of the reference field."
    )
    shell: float | None = setting(
        "float", None, "Shell", "The b-value of a shell mean.", limits=(0, 1e6), unit="s/mm²", unset="highest"
    )


@dataclass(frozen=True)
class MapLayer(Layer):
    """A map of the field. Its values are computed slice by slice, in `results/maps.py`, so it has no content."""

    settings: MapSettings = MapSettings()

    kind = "map"
    label = "Map"
    prefix: ClassVar[str] = "map:"
    source_shows_kind = True
    fills_slice = True

    @property
    def map_name(self) -> str:
        return self.source.removeprefix(self.prefix)

    @property
    def name(self) -> str:
        return FIELD_MAPS[self.map_name]

    def has_valid_source(self) -> bool:
        return self.map_name in FIELD_MAPS

    def problem(self, state: State, index: int) -> str | None:
        reason = why_no_map(state, self.map_name, index)
        if reason is None and self.map_name == "shell":
            try:
                chosen_shell(state.fields[index].field, self.settings.shell)
            except InputError as error:
                return f"{error.cause} {error.fix}".removesuffix(".")
        return reason


def map_layer(name: str) -> Layer:
    """The layer of one of `FIELD_MAPS`, with default settings."""
    return MapLayer(MapLayer.prefix + name)


def why_no_map(state: State, name: str, index: int) -> str | None:
    """Why field `index` has no map of this name, as a sentence without its full stop; None if it has."""
    if not has_odfs(state.fields[index]):
        return f"{FIELD_MAPS[name]} needs ODFs"
    if row := BACKGROUNDS.get(name):
        return None if row.applies(state.fields[index]) else f"{row.label} needs {row.needs}"
    return why_missing(state, name, index)


def why_missing(state: State, name: str, index: int) -> str | None:
    """Why a field has no such map, in a few words; None if it has."""
    opened = state.fields[index]
    if not has_odfs(opened):
        return "The measures need ODFs"
    if name in MEASURES:
        return why_unavailable(MEASURES[name], opened.field)
    if name in SIMILARITIES:
        return f"{SIMILARITIES[name].label} needs a second field" if len(state.fields) < 2 else None
    return "No b0: the input is not a DWI" if opened.dataset.anatomy is None else None
