"""A profile's numbers alone: small enough to send from a worker, and to keep for hundreds of scans."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from odfviewer.core.doubt import Doubt
from odfviewer.measures.profiles.result import Profile

_LEAST_COSINE = 0.7  # about 45°


class NodeTable(NamedTuple):
    """The numbers of a `Profile`, without its geometry. Each array has a row for each of the N nodes."""

    positions: np.ndarray  # (N, 3), RAS+ mm
    mean: Mapping[str, np.ndarray]
    sd: Mapping[str, np.ndarray]
    share_counted: Mapping[str, np.ndarray]
    share_supported: np.ndarray
    share_matched: np.ndarray
    ends: tuple[str, str]
    notes: tuple[str, ...]
    streamline_count: int

    @classmethod
    def of(cls, profile: Profile) -> NodeTable:
        return cls(*(getattr(profile, name) for name in cls._fields))

    def turned_like(self, other: NodeTable) -> NodeTable:
        """This table, numbered from the same end as `other`, which is the same bundle in another scan."""
        own, theirs = (table.positions[-1] - table.positions[0] for table in (self, other))
        cosine = own @ theirs / max(float(np.linalg.norm(own) * np.linalg.norm(theirs)), 1e-30)
        if abs(cosine) < _LEAST_COSINE:
            doubt = "It takes another direction than in other scans, so its nodes may not match theirs."
            return self._replace(notes=(*self.notes, Doubt(doubt)))
        if cosine > 0:
            return self
        mean, sd, counted = (
            {name: values[::-1] for name, values in table.items()} for table in (self.mean, self.sd, self.share_counted)
        )
        shares = self.share_supported[::-1], self.share_matched[::-1]
        notes = (*self.notes, "Its nodes were numbered from the other end, to match the other scans.")
        return NodeTable(
            self.positions[::-1], mean, sd, counted, *shares, self.ends[::-1], notes, self.streamline_count
        )


def usual_table(tables: Sequence[NodeTable]) -> NodeTable:
    """The first of one bundle's `tables` whose ends are named as in most of them."""
    counts = Counter(table.ends for table in tables)
    return max(tables, key=lambda table: counts[table.ends])
