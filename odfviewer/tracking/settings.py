"""The settings of the tracker."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.settings import Settings, setting


@dataclass(frozen=True)
class TrackingSettings(Settings):
    algorithm: str = setting(
        "choice",
        "deterministic",
        "Algorithm",
        "deterministic follows the nearest peak. probabilistic draws each step from the ODF.",
        choices=("deterministic", "probabilistic"),
    )
    count: int = setting(
        "int", 200, "Streamlines", "Number of streamlines for each lobe, or for a region.", limits=(1, 100_000), step=50
    )
    step: float | None = setting(
        "float",
        None,
        "Step",
        "Distance between points. By default, a quarter of a voxel, or half of one if probabilistic.",
        limits=(1e-6, 100),
        step=0.1,
        unit="mm",
    )
    angle: float | None = setting(
        "float",
        None,
        "Angle",
        "Sharpest turn from one step to the next. By default, 60, or 30 if probabilistic.",
        limits=(5, 89),
        step=5,
        unit="°",
    )
    cutoff: float | None = setting(
        "float",
        None,
        "Cutoff",
        "A streamline ends where its lobe is lower than this. By default, a tenth of the image's tall lobes.",
        limits=(0, 1e12),
        step=0.01,
    )
    length: float | None = setting(
        "float",
        None,
        "Greatest length",
        "A streamline runs at most half of this each way. By default, twice the image's longest side.",
        limits=(1e-6, 10_000),
        step=10,
        unit="mm",
    )
    seed: int = setting("int", 0, "Seed", "The same seed gives the same streamlines.", limits=(0, 2**31 - 1))
