"""A layer of labels with their names and colours. Its content is an `Atlas`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.settings import setting
from odfviewer.io.images import Volume, read_volume
from odfviewer.io.layers.lookup_finding import find_lookup_table
from odfviewer.io.layers.lookup_table import Label, read_lookup_table
from odfviewer.scene.layers.image import filled_points, filled_voxels
from odfviewer.scene.layers.overlap import why_volume_unseen
from odfviewer.scene.model.layer import Layer, LayerContent, LayerSettings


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
        sample = volume.values[tuple(filled_voxels(volume).T)]
        if np.any(sample != np.round(sample)):
            raise InputError(
                "Its values are not whole numbers, so it is no atlas.", "Show it as an image.", self.source
            )
        table = self.settings.lookup or find_lookup_table(self.source)
        labels = read_lookup_table(table) if table else {}
        notes = list(volume.notes)
        if table is None:
            notes.append("No lookup table was found beside it, so its labels have numbers for names.")
        elif not self.settings.lookup:
            notes.append(f"Its names are those of {Path(table).name}.")
        if table and (unnamed := sorted(set(np.unique(sample).astype(np.int64).tolist()) - labels.keys())):
            notes.append(f"The table has no name for some of its labels, such as {unnamed[0]}.")
        return LayerContent(Atlas(volume.values, volume.affine, labels), tuple(notes), points=filled_points(volume))

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        return why_volume_unseen(content, grid)
