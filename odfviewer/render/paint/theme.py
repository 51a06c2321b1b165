"""The colours. Each has one meaning, in every panel."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    page: str
    ink: str
    muted: str
    grid: str
    reference: str  # the reference vector and its point
    highlight: str  # what the user points at, and the selected voxel
    length_ratio: str
    separability: str
    uncertainty: str
    region: str
    cells: tuple[str, str]  # the ends of the ADMAT's colour ramp, low to high

    def metric(self, name: str) -> str:
        """A metric's own colour, or plain ink for any other measure."""
        return getattr(self, name) if name in ("length_ratio", "separability", "uncertainty") else self.ink


LIGHT = Theme(
    page="#ffffff",
    ink="#1b1e23",
    muted="#5d6570",
    grid="#c9ced6",
    reference="#e01b24",
    highlight="#f5b800",
    length_ratio="#0067b0",
    separability="#bf5400",
    uncertainty="#00805e",
    region="#d926b5",
    cells=("#e4e6ee", "#3d4160"),
)
DARK = Theme(
    page="#17191d",
    ink="#e8eaed",
    muted="#a0a7b2",
    grid="#41464f",
    reference="#ff4545",
    highlight="#ffd633",
    length_ratio="#62b8f0",
    separability="#ff9d4d",
    uncertainty="#3fd0a4",
    region="#ff6be1",
    cells=("#2f3342", "#c8cce6"),
)

# Okabe and Ito's colour-blind-safe set, for lobes and classes.
CATEGORIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999")
