"""A layer that is computed from the field: a measure, a comparison with the reference field, or its anatomy."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.settings import setting
from odfviewer.scene.model.layer import MAP_PREFIX, Layer, LayerKind, ScalarSettings


@dataclass(frozen=True)
class MapSettings(ScalarSettings):
    difference: bool = setting(
        "bool", False, "Minus the reference field", "Show each field's measure minus that of the reference field."
    )
    shell: float | None = setting(
        "float", None, "Shell", "The b-value of a shell mean.", limits=(0, 1e6), unit="s/mm²", unset="highest"
    )


KIND = LayerKind("Map", MapSettings)


def map_layer(name: str) -> Layer:
    return Layer("map", MAP_PREFIX + name, MapSettings())
