"""How a measure is declared: all that a map, a table or a panel needs to know about it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Measure:
    name: str
    label: str
    help: str
    function: Callable[..., np.ndarray]  # takes a batch's `Stages` (a similarity takes two) and gives (M,) numbers
    range: tuple[float, float | None] = (0, 1)  # None: take it from the data
    unit: str = ""
    colormap: str = "viridis"
    _: KW_ONLY
    group: str = ""  # its heading in a list of measures
    decimals: int | None = 2  # None: three significant digits
    categories: tuple[str, ...] = ()  # the names of the values 0, 1, 2... of a class map, which has no mean
    no_value: str = ""  # if given, a 0 only stands in for a missing value, and this says why it is missing
    needs_resolved: bool = False  # its 0 means "not resolved", not "low"
    fades_unsupported: bool = False  # it describes a crossing, so its map shows only those that the signal supports
    needs_threshold: bool = False  # the PEAM threshold must be in the settings
    needs_odf: bool = True  # otherwise it comes from the signal, and pure water with an empty FOD has it too
    needs_tensor: bool = False
    needs_signal: bool = False  # a DWI on which a crossing can be tested
    needs_fractions: bool = False  # a multi-tissue fit
    is_flag: bool = False  # 1 for yes and 0 for no, so that its mean is a share
    is_plugin: bool = False  # a user's function: it may be negative, and is NaN where it failed

    def defined(self, values: np.ndarray) -> np.ndarray:
        """`values` with NaN for each 0 that stands in for a missing value."""
        return np.where(values == 0, np.float32(np.nan), values) if self.no_value else values

    def text(self, value: float, unit: bool = True) -> str:
        """One voxel's value for people to read. A class, a missing value and "not resolved" are words."""
        if math.isnan(value):
            return "no value"
        if self.categories:
            return self.categories[int(value)]
        if self.is_flag:
            return "yes" if value else "no"
        if value == 0 and (self.no_value or self.needs_resolved):
            return self.no_value or "not resolved"
        if self.needs_resolved and self.decimals and not round(value, self.decimals):
            return f"<{10**-self.decimals:g}"
        number = f"{value:.3g}" if self.decimals is None else f"{value:z.{self.decimals}f}"
        return f"{number}{'' if self.unit in ('', '°') else ' '}{self.unit}" if unit else number

    def range_text(self, low: float, high: float) -> str:
        """An interval of values for people to read, without the unit."""
        return " to ".join(dict.fromkeys(self.text(limit, unit=False) for limit in (low, high)))


def in_group(group: str, *measures: Measure) -> dict[str, Measure]:
    return {measure.name: replace(measure, group=group) for measure in measures}
