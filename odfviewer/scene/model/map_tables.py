"""The maps that a scene can show, by name. These are views of the measures' tables, so a new measure appears in all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from odfviewer.measures.analysis.similarity import SIMILARITIES
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.profiles.own_lobe import LOBE_MEASURES
from odfviewer.scene.model.anatomy import BACKGROUNDS

T = TypeVar("T")


class JoinedTables(Mapping[str, T]):
    """Several tables read as one, in their order, without a copy. Of two rows with one name, the later counts."""

    def __init__(self, *tables: Mapping[str, T]) -> None:
        self._tables = tables

    def __getitem__(self, name: Any) -> T:
        for table in self._tables[::-1]:
            if name in table:
                return table[name]
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(name for table in self._tables for name in table))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __ror__(self, first: Mapping[str, T]) -> JoinedTables[T]:
        return JoinedTables(first, self)


class _Labels(Mapping[str, str]):
    """The label of each row of a table that is `wanted`, without a copy."""

    def __init__(self, table: Mapping[str, Any], wanted: Callable[[Any], bool] = lambda row: True) -> None:
        self._table, self._wanted = table, wanted

    def __getitem__(self, name: str) -> str:
        if not self._wanted(row := self._table[name]):
            raise KeyError(name)
        return row.label

    def __iter__(self) -> Iterator[str]:
        return (name for name, row in self._table.items() if self._wanted(row))

    def __len__(self) -> int:
        return sum(1 for _ in self)


ALL_MEASURES = JoinedTables(MEASURES, SIMILARITIES)  # of one field, and of its likeness to the reference field
MAPS = _Labels(ALL_MEASURES)  # their labels
FIELD_MAPS = JoinedTables(_Labels(BACKGROUNDS), MAPS)  # the labels of all that a map layer can show
THRESHOLD_MEASURES = JoinedTables({"amplitude": "Amplitude"}, _Labels(MEASURES, lambda row: not row.categories))
PROFILE_MEASURES = JoinedTables(
    {"image": "An open image"}, _Labels(LOBE_MEASURES), _Labels(MEASURES, lambda row: not row.categories)
)
