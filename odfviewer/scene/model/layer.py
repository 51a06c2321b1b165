"""The base class of layers, their common settings, and the states that a layer's content can be in."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.settings import Settings, setting
from odfviewer.io.files.watching import FileStamp
from odfviewer.io.images import Volume
from odfviewer.io.sidecar import stem_of

if TYPE_CHECKING:
    from odfviewer.scene.model.state import State

ANY_VALUE = (-1e30, 1e30)


@dataclass(frozen=True)
class LayerSettings(Settings):
    """The settings that every kind of layer has."""

    visible: bool = setting("bool", True, "Show", "Draw this layer.")
    opacity: float = setting(
        "float", 1.0, "Opacity", "How much it hides of the layers below.", limits=(0, 1), step=0.05
    )


@dataclass(frozen=True)
class ScalarSettings(LayerSettings):
    """The settings of a layer that shows one number at each place as a colour: a map or an image."""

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


class ContentStatus(Enum):
    """Where a layer's content stands. Only a layer that is `READ` or `COMPUTED` is drawn."""

    READ = "read"  # from its file, into `State.contents`
    COMPUTED = "computed"  # from the scene, whenever it is asked for
    PENDING = "pending"  # its file has not been read yet
    MISSING = "missing"  # its file could not be read; `LayerContent.error` says why


@dataclass(frozen=True, eq=False)
class LayerContent:
    """The outcome of reading a layer's file: its `data`, or else the `error`."""

    data: Any
    notes: tuple[str, ...] = ()  # whole sentences: what was assumed or repaired
    stamps: tuple[FileStamp, ...] = ()  # of the files that it was read from
    points: np.ndarray | None = None  # (N, 3) RAS+ mm: a sample of the places where it has data
    error: InputError | None = None

    def changed_file(self) -> str | None:
        """The path of a file that has been written again since this was read from it."""
        return next((stamp.path for stamp in self.stamps if stamp.has_changed()), None)


@dataclass(frozen=True)
class Layer:
    """One entry of the list of layers: a source and its settings, but no data.

    Each kind of layer is a subclass in `scene/layers`. Ask a layer what it can do, and not which kind it is.
    """

    source: str  # a path, or for a computed layer its kind's `prefix` and a name
    settings: Any = LayerSettings()  # each kind has its own class of settings as the default

    kind: ClassVar[str]  # the name in scene files and on the command line
    label: ClassVar[str]  # the kind's name in the window
    prefix: ClassVar[str | None] = None  # such as "map:", for a kind that is computed from the scene and has no file
    source_shows_kind: ClassVar[bool] = False  # a command line need not name the kind
    grid_rank: ClassVar[int] = 9  # when no field is open, the layer with the lowest gives the scene its grid
    has_volume: ClassVar[bool] = False  # `volume` gives a value at each voxel
    is_image: ClassVar[bool] = False  # a file that can take the map's place behind the glyphs
    rare_settings: ClassVar[tuple[str, ...]] = ("brightness", "color_bar")  # which the window keeps under "More"
    is_single_image: ClassVar[bool] = False  # such an image with one volume, which --map-image replaces
    fills_slice: ClassVar[bool] = False  # it covers what is below, so it is stacked under atlases and lines
    marks_voxels: ClassVar[bool] = False  # it can serve as a mask, or be made into regions
    takes_lookup_table: ClassVar[bool] = False  # in its setting `lookup`
    draws_lines: ClassVar[bool] = False  # thin lines, which can be coloured by direction
    has_streamlines: ClassVar[bool] = False  # its content is a `Streamlines`, which the 3D view draws in space

    @property
    def is_file(self) -> bool:
        """Whether the content is read from a file. Otherwise it is computed from the scene."""
        return self.prefix is None

    @property
    def map_name(self) -> str | None:
        """The name of the field's map that the layer shows, such as "fa"; None if it is no map."""
        return None

    @property
    def name(self) -> str:
        """What lists, notes and captions call the layer."""
        return self.file_name

    @property
    def other_kind(self) -> str | None:
        """The kind to offer in case the file was taken for the wrong one."""
        return None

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

    @cached_property
    def content_key(self) -> Hashable:
        """The key of `State.contents`. Layers with the same key share what was read."""
        return self.kind, self.source, tuple(self.file_settings.items())

    def linked_changes(self, name: str, value: Any) -> dict[str, Any]:
        """The settings to change when a user sets one in the window: that one, and any that go with it."""
        return {name: value}

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=self.settings.from_dict(self.settings.to_dict() | changes))

    def has_valid_source(self) -> bool:
        """Whether a computed layer's source names something that its kind can compute."""
        return True

    def read(self, progress: Progress) -> LayerContent:
        """Read the layer's file. Every kind without a `prefix` defines this."""
        raise NotImplementedError

    def compute(self, state: State) -> Any:
        """The content of a layer with a `prefix`. Long work belongs in a `slow` function of `cache/derived.py`."""
        raise NotImplementedError

    def check(self, data: Any) -> None:
        """Raise an `InputError` if the settings do not suit the `data` that was read."""

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        """Why nothing of a file can be seen on the scene's `grid`: one of the reasons in `layers/overlap.py`."""
        return None

    def problem(self, state: State, index: int) -> str | None:
        """Why the layer cannot be shown in field `index` as its settings ask, as a sentence without its full stop."""
        return None

    def volume(self, state: State) -> Volume:
        """The 3D image on show, of a kind that `has_volume`."""
        return state.content_of(self)

    def volume_title(self, state: State) -> str:
        """The title of the colour bar of `volume`."""
        return stem_of(self.path)

    def shell_volumes(self, state: State) -> tuple[int, ...]:
        """For a volume of an open scan: the volumes of its shell, which share one range of greys. Otherwise none."""
        return ()

    def is_tint(self, state: State) -> bool:
        """Whether the layer is a mask with no colours chosen, which is drawn so that the anatomy shows through."""
        return False
