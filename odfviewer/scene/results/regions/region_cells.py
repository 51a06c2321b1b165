"""The table of regions in words: its headings and cells, the same in the window, the clipboard and a figure."""

from __future__ import annotations

import math
from dataclasses import dataclass

from odfviewer.core.parallel import Progress
from odfviewer.measures.noise.support import has_test
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import title_of
from odfviewer.scene.results.regions.region_table import SHARES, RegionTable, region_table

_SHARE_TITLES = dict(zip(SHARES, ("Resolved, with evidence", "Resolved, no evidence"), strict=True))


@dataclass(frozen=True, eq=False)
class RegionCells:
    """A `RegionTable` with the choice of what is shown of it. A `column` is an index of its measures."""

    table: RegionTable
    median: bool
    supported: bool

    @classmethod
    def of(cls, state: State, names: tuple[str, ...] | None = None, progress: Progress | None = None) -> RegionCells:
        """Measure `names`. By default they are the scene's columns, and the two shares if any field has a scan."""
        if names is None:
            names = state.display.region_column_names + SHARES * any(has_test(one.field) for one in state.fields)
        table, display = region_table(state, names).get(progress), state.display
        return cls(table, display.region_statistic == "median", display.region_voxels == "supported")

    def title(self, column: int) -> str:
        """The measure, with its unit or its class."""
        name, _, category = self.table.measures[column].partition("=")
        return _SHARE_TITLES.get(name) or (f"{ALL_MEASURES[name].label}: {category}" if category else title_of(name))

    def statistic(self, column: int) -> str:
        """What the column's numbers are, as in "mean ± SD, supported"."""
        how = "median (quartiles)" if self.median else "mean ± SD"
        how = how if self.table.measures[column] in ALL_MEASURES else "share of voxels"
        return how + ", supported" * self._subset(column)

    def value(self, row: int, field: int, column: int) -> float:
        """The number that leads a cell, or NaN."""
        is_median = self.median and self.table.measures[column] in ALL_MEASURES
        return float((self.table.median if is_median else self.table.mean)[row, field, column, self._subset(column)])

    def text(self, row: int, field: int, column: int) -> str:
        table, value = self.table, self.value(row, field, column)
        name, at = table.measures[column], (row, field, column, self._subset(column))
        if (self.supported or name in SHARES) and not table.tested[field]:
            return "not tested"
        if not table.count[at]:
            return "no data"
        if name not in ALL_MEASURES:
            return f"{value:.0%} of {table.count[at]}"
        decimals = ALL_MEASURES[name].decimals
        form = ".2e" if decimals is None else f"z.{decimals + (decimals < 2)}f"
        if self.median:
            return f"{value:{form}} ({table.q1[at]:{form}} to {table.q3[at]:{form}})"
        return f"{value:{form}}" + f" ± {table.sd[at]:{form}}" * math.isfinite(table.sd[at])

    def _subset(self, column: int) -> int:
        return int(self.supported and self.table.measures[column] not in SHARES)
