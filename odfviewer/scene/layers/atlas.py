"""A layer of labels with their names and colours. Its content is an `Atlas`."""

from __future__ import annotations

import colorsys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.settings import setting
from odfviewer.io.files.errors import naming
from odfviewer.io.images import Volume, read_volume
from odfviewer.io.layers.lookup_finding import find_lookup_table
from odfviewer.io.layers.lookup_table import Label, read_lookup_table
from odfviewer.io.layers.whole_labels import fitted_table, whole_labels
from odfviewer.scene.layers.image import filled_points
from odfviewer.scene.layers.overlap import why_volume_unseen
from odfviewer.scene.model.layer import Layer, LayerContent, LayerSettings

_GOLDEN = 0.618034


@dataclass(frozen=True)
class AtlasSettings(LayerSettings):
    style: str = setting(
        "choice",
        "fill",
        "Draw as",
        "Tint each label, outline it, or paint it solid.",
        choices={"fill": "tint", "outline": "outline", "solid": "solid"},
    )
    lookup: str | None = setting(
        "path", None, "Names", "The lookup table. By default it is looked for beside the image.", unset="automatic"
    )


@dataclass(frozen=True, eq=False)
class Atlas(Volume):
    labels: Mapping[int, Label]

    def name_of(self, value: int) -> str:
        return self.labels[value].name if value in self.labels else f"label {value}"

    def color_of(self, value: int) -> tuple[float, ...]:
        """A label's colour: the lookup table's, or else a hue far from those of the neighbouring numbers."""
        if value in self.labels and (color := self.labels[value].color):
            return color
        return tuple(255 * part for part in colorsys.hsv_to_rgb(value * _GOLDEN % 1, 0.55 + 0.15 * (value % 3), 1))


@dataclass(frozen=True)
class AtlasLayer(Layer):
    """An image of whole numbers, each of which labels a region."""

    settings: AtlasSettings = AtlasSettings()

    kind = "atlas"
    label = "Atlas"
    grid_rank = 2
    has_volume = True
    marks_voxels = True
    takes_lookup_table = True

    @property
    def other_kind(self) -> str | None:
        return "image"

    def read(self, progress: Progress) -> LayerContent:
        volume = read_volume(self.source, progress, labels=True)
        with naming(self.source):
            values, repairs = whole_labels(volume.values)
        notes = [*volume.notes, *repairs]
        table = self.settings.lookup or find_lookup_table(self.source)
        labels: Mapping[int, Label] = {}
        if table is None:
            notes.append("No lookup table was found beside it, so its labels have numbers for names.")
        elif not self.settings.lookup:
            notes.append(f"Its names are those of {Path(table).name}.")
        if table:
            labels, doubts = fitted_table(read_lookup_table(table), set(map(int, np.unique(values))), Path(table).name)
            notes += doubts
        atlas = Atlas(values, volume.affine, labels)
        return LayerContent(atlas, tuple(notes), points=filled_points(atlas))

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        return why_volume_unseen(content, grid)
