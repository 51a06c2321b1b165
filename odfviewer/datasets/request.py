"""One attempt to open a source with some settings, and the record of what it decided."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.images import read_mask
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source


@dataclass
class Request:
    input: str
    source: Source
    settings: InputSettings
    sidecar: Mapping[str, str]
    progress: Progress
    chosen: dict[str, Any] = dataclasses.field(default_factory=dict)
    origins: dict[str, str] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)
    excluded: tuple[int, ...] = ()  # the volumes of a DWI that take no part

    @property
    def path(self) -> Path:
        return Path(self.input)

    def stated_setting(self, name: str) -> tuple[str, str] | None:
        """The value and origin of a setting, if the user, the sidecar or the file states it."""
        answers = {
            "given": getattr(self.settings, name),
            "sidecar": self.sidecar.get(name),
            "file": self.source.stated.get(name),
        }
        return next(((value, origin) for origin, value in answers.items() if value), None)

    def decide(self, name: str, default: str, origin: str = "assumed") -> str:
        self.chosen[name], self.origins[name] = self.stated_setting(name) or (default, origin)
        return self.chosen[name]

    def rotation(self, default_frame: str, origin: str = "assumed") -> np.ndarray:
        """The matrix (3, 3) that takes the file's directions to the world."""
        frame = self.decide("frame", default_frame, origin)
        flip, permute = (self.chosen.get(name, getattr(self.settings, name)) for name in ("flip", "permute"))
        return self.source.to_world(frame, flip, permute)

    def given_mask(self) -> np.ndarray | None:
        return read_mask(self.settings.mask, self.source, self.notes) if self.settings.mask else None

    def dataset(self, field: OdfField, **extras: Any) -> Dataset:
        return Dataset(
            input=self.input,
            field=field,
            settings=self.settings,
            used=self.settings.replace(**self.chosen),
            origins=self.origins,
            notes=(*self.source.notes, *self.notes),
            source=self.source,
            **extras,
        )
