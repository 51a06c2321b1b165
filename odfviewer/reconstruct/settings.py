"""The settings that turn a diffusion scan into ODFs."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.settings import Settings, setting
from odfviewer.core.sh import MAX_ORDER
from odfviewer.reconstruct.table import METHODS


@dataclass(frozen=True)
class ReconstructionSettings(Settings):
    method: str | None = setting(
        "choice",
        None,
        "Method",
        "How ODFs are made from a DWI. By default CSD; DTI for very few directions, GQI for a Cartesian grid.",
        choices=lambda: {name: method.label for name, method in METHODS.items()},
    )
    shell: float | None = setting(
        "float", None, "Shell", "The b-value of the shell to use.", limits=(1, 1e6), step=500, unit="s/mm²"
    )
    lmax: int | None = setting(
        "int",
        None,
        "SH order",
        "Highest SH order, an even number. By default it follows the number of directions, up to 8.",
        limits=(2, MAX_ORDER),
        step=2,
    )
    regularization: float | None = setting(
        "float",
        None,
        "Regularisation",
        "Smoothing weight of AQBI and CSA (default 0.006), or the weight of CSD's constraint (default 1).",
        limits=(0, 100),
        step=0.001,
    )
    subset: int | None = setting(
        "int",
        None,
        "Subset",
        "Use only this many evenly spread directions of the shell.",
        limits=(6, 1000),
        unset="all directions",
    )
    recovery: str | None = setting(
        "choice",
        None,
        "Recovery",
        "Estimate the signal along further directions before AQBI (Sun 2014). In simulation Delaunay is worse than "
        "plain AQBI, and compressed sensing is slightly better under 30 directions and worse from 60. "
        "A lower regularisation beats both.",
        choices={"delaunay": "Delaunay", "cs": "compressed sensing"},
        unset="none",
    )
    response: str | None = setting(
        "path",
        None,
        "Response",
        "An MRtrix3 response file of white matter. By default it is estimated from the data.",
    )
    response_gm: str | None = setting(
        "path", None, "Grey response", "An MRtrix3 response file of grey matter, for multi-tissue CSD."
    )
    response_csf: str | None = setting(
        "path", None, "CSF response", "An MRtrix3 response file of free water, for multi-tissue CSD."
    )
    constraint: str | None = setting(
        "choice",
        None,
        "Constraint",
        "Whose penalty on negative lobes CSD uses. The default is DIPY's; MRtrix3's gives the FODs of dwi2fod csd.",
        choices={"dipy": "DIPY", "mrtrix3": "MRtrix3"},
    )
