"""A layer, and how a kind of layer is declared."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.parallel import Progress
from odfviewer.core.settings import Settings, setting
from odfviewer.io.files.watching import FileStamp

MAP_PREFIX = "map:"  # of the source of a layer that is computed from the field, as in "map:fa"
ANY_VALUE = (-1e30, 1e30)


@dataclass(frozen=True)
class LayerSettings(Settings):
    """Those of every kind."""

    visible: bool = setting("bool", True, "Show", "Draw this layer.")
    opacity: float = setting(
        "float", 1.0, "Opacity", "How much it hides of the layers below.", limits=(0, 1), step=0.05
    )


@dataclass(frozen=True)
class ScalarSettings(LayerSettings):
    """Of a layer that colours one number at each place."""

    min: float | None = setting(
        "float", None, "Minimum", "The value at the bottom of the colour bar.", limits=ANY_VALUE
    )
    max: float | None = setting("float", None, "Maximum", "The value at the top of the colour bar.", limits=ANY_VALUE)
    brightness: float | None = setting(
        "float",
        None,
        "Brightness",
        "How bright the map is, up to 1. By default a grey one is dimmed behind glyphs and colours.",
        limits=(0.1, 1),
        step=0.05,
        unset="auto",
    )
    colormap: str | None = setting(
        "choice",
        None,
        "Colours",
        "The map's colours. By default the measure's own.",
        choices={"gray": "grey", "RdBu_r": "blue to red"}
        | {name: name for name in ("viridis", "magma", "plasma", "cividis", "hot", "red", "green", "blue")},
    )
    threshold: float | None = setting(
        "float", None, "Hide below", "Smaller values let the layers below show.", limits=ANY_VALUE, unset="none"
    )
    smooth: bool = setting("bool", False, "Smooth", "Interpolate between voxels, which are otherwise blocks.")
    color_bar: str | None = setting(
        "choice",
        None,
        "Colour bar",
        "By default the highest map or image has one, and any other in colour that can be seen.",
        choices=("on", "off"),
    )


@dataclass(frozen=True)
class Layer:
    """All that is needed to read and draw one layer."""

    kind: str  # a key of `table.KINDS`
    source: str  # a path, or MAP_PREFIX and a map's name
    settings: Any  # of its kind's class

    @property
    def is_file(self) -> bool:
        return not self.source.startswith(MAP_PREFIX)

    @property
    def map_name(self) -> str | None:
        return None if self.is_file else self.source.removeprefix(MAP_PREFIX)

    @property
    def path(self) -> Path:
        return Path(self.source)

    @property
    def file_name(self) -> str:
        return self.path.name

    @property
    def file_settings(self) -> dict[str, str]:
        """The settings that name a further file to read."""
        named = (name for name, row in self.settings.table().items() if row.kind == "path")
        return {name: path for name in named if (path := getattr(self.settings, name))}

    @property
    def content_key(self) -> Hashable:
        """Layers with the same key share what was read."""
        return self.kind, self.source, tuple(self.file_settings.items())

    def with_settings(self, **changes: Any) -> Layer:
        return replace(self, settings=self.settings.from_dict(self.settings.to_dict() | changes))


@dataclass(frozen=True, eq=False)
class LayerContent:
    data: Any
    notes: tuple[str, ...] = ()  # whole sentences: what was assumed or repaired
    stamps: tuple[FileStamp, ...] = ()  # of the files that it was read from
    points: np.ndarray | None = None  # (N, 3) RAS+ mm: a sample of the places where it has data

    def changed_file(self) -> str | None:
        """The path of one of them that has been written again since."""
        return next((stamp.path for stamp in self.stamps if stamp.has_changed()), None)


@dataclass(frozen=True)
class LayerKind:
    label: str
    settings: type[LayerSettings]
    read: Callable[[Layer, Progress], LayerContent] | None = None  # None: it is computed from the field
    check: Callable[[Layer, Any], None] | None = None  # raises if the settings do not suit what was read
