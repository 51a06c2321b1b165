"""The settings of the analysis."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.settings import Setting, Settings, setting

BOOTSTRAP = Setting(
    "int",
    None,
    "Bootstrap samples",
    "Resample a DWI's noise N times, such as 200, for a 95% interval of each metric and a cone about each peak.",
    limits=(2, 100_000),
    name="bootstrap",
)


@dataclass(frozen=True)
class AnalysisSettings(Settings):
    na: int = setting(
        "int", 9, "Na", "Number of angular sectors between 0° and 90°: the ADMAT's columns.", limits=(2, 60)
    )
    nc: int = setting("int", 10, "Nc", "Number of rings from the rim to the centre: the ADMAT's rows.", limits=(2, 100))
    weight_base: float = setting(
        "float",
        10.0,
        "Ring weight",
        "The paper's a: ring p of the ADMAT weighs a^-p. The metrics do not depend on it.",
        limits=(1.01, 100),
        step=1,
    )
    normalize: str = setting(
        "choice",
        "minmax",
        "Normalise",
        "How amplitudes become distances from 0 to 1. Only minmax gives the published q-ball values.",
        choices={"minmax": "min-max", "max": "maximum"},
    )
    sphere: str = setting(
        "choice",
        "auto",
        "Sphere",
        "Number of points at which an SH ODF is sampled; auto is the smallest from 642 up with no empty sector.",
        choices=("auto", "162", "642", "2562", "10242"),
    )
    sampling: str = setting(
        "choice",
        "fixed",
        "Sampling",
        "fixed is the published method. aligned turns the sphere with each SH ODF, so that orientation has no effect.",
        choices=("fixed", "aligned"),
    )
    peam_threshold: float | None = setting(
        "float",
        None,
        "PEAM threshold",
        "Voxels with a higher PEAM are complex, the others parallel. By default, Otsu's threshold over the mask.",
        limits=(0, 321),
        step=0.5,
        unset="Otsu",
    )
    free_gfa: float = setting(
        "float",
        0.02,
        "Free-diffusion GFA",
        "An ODF whose GFA is no higher is flat, and its voxel is classed as free diffusion.",
        limits=(0, 1),
        step=0.01,
    )
    alpha: float = setting(
        "float",
        0.01,
        "Significance level",
        "A resolved crossing is supported if noise alone would give its signal less often than this.",
        limits=(1e-50, 0.5),
    )
    peak_threshold: float = setting(
        "float", 0.2, "Lowest peak", "A peak must reach this share of the largest distance.", limits=(0, 1), step=0.05
    )
    peak_separation: float = setting(
        "float",
        20.0,
        "Peak separation",
        "A maximum nearer than this to a stronger peak is part of that lobe.",
        limits=(0, 90),
        step=5,
        unit="°",
    )
    peak_amplitude: float = setting(
        "float",
        0.0,
        "Least amplitude",
        "A peak must reach this amplitude, in the ODF's own unit. MRtrix3's fixels need 0.1.",
        limits=(0, 1e12),
        step=0.05,
    )
