"""The colours. Each has one meaning, in every panel."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    page: str
    ink: str
    muted: str
    grid: str
    warning: str  # a bad slice or volume; as a pale tint, the gap between lobes
    highlight: str  # what the user points at, and the selected voxel
    link: str
    region: str
    cells: tuple[str, str]  # the ends of the ADMAT's colour ramp, low to high


LIGHT = Theme(
    page="#ffffff",
    ink="#1b1e23",
    muted="#5d6570",
    grid="#c9ced6",
    warning="#e01b24",
    highlight="#f5b800",
    link="#0067b0",
    region="#d926b5",
    cells=("#e4e6ee", "#3d4160"),
)
DARK = Theme(
    page="#17191d",
    ink="#e8eaed",
    muted="#a0a7b2",
    grid="#41464f",
    warning="#ff4545",
    highlight="#ffd633",
    link="#62b8f0",
    region="#ff6be1",
    cells=("#2f3342", "#c8cce6"),
)

# Okabe and Ito's colour-blind-safe set, for classes. Lobes have their own, in `colors.py`.
CATEGORIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999")
