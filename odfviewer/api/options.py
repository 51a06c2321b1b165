"""The keywords of the public functions, for editors. Written by packaging/write_options.py: do not edit."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

FileName = str | os.PathLike[str]


class InputOptions(TypedDict, total=False):
    method: Literal["aqbi", "csa", "csd", "dti", "gqi", "msmt", "sfm"] | None
    shell: float | None
    lmax: int | None
    regularization: float | None
    subset: int | None
    recovery: Literal["delaunay", "cs"] | None
    response: FileName | None
    response_gm: FileName | None
    response_csf: FileName | None
    constraint: Literal["dipy", "mrtrix3"] | None
    bval: FileName | Any | None
    bvec: FileName | Any | None
    grad: FileName | Any | None
    b0_threshold: float | None
    b_scaling: Literal["auto", "on", "off"]
    mask: FileName | Any | None
    dwi: FileName | None
    basis: Literal["mrtrix3", "tournier07-legacy", "descoteaux07", "descoteaux07-legacy"] | None
    frame: Literal["world", "voxel", "fsl"] | None
    flip: Literal["x", "y", "z"] | None
    permute: Literal["xzy", "yxz", "yzx", "zxy", "zyx"] | None
    orientation_check: bool
    directions: FileName | Any | None
    content: Literal["dwi", "sh", "odf", "tensor", "points"] | None
    tensor_order: Literal["mrtrix3", "fsl", "dipy"] | None
    variable: str | None
    directions_variable: str | None
    series: str | int | None


class AnalysisOptions(TypedDict, total=False):
    na: int
    nc: int
    weight_base: float
    normalize: Literal["minmax", "max"]
    sphere: Literal["auto", "162", "642", "2562", "10242", 162, 642, 2562, 10242]
    sampling: Literal["fixed", "aligned"]
    peam_threshold: float | None
    free_gfa: float
    alpha: float


class ViewOptions(InputOptions, AnalysisOptions, total=False):
    voxel: ArrayLike | None
    position: ArrayLike | None
    no_voxel: bool | None
    pin: ArrayLike | None
    view: ArrayLike | None
    view_set: Mapping[str, Any] | None
    layer: FileName | Sequence[FileName] | None
    layer_set: Mapping[int, Mapping[str, Any]] | None
    regions: FileName | Sequence[FileName] | None
    region: str | Sequence[str] | None
    chosen_region: int | None
    active_field: int | None
    reference_field: int | None
    set: Mapping[int, Mapping[str, Any]] | None
    relocate: FileName | None
    plane: Literal["axial", "coronal", "sagittal"]
    slice: int | None
    azimuth: float
    elevation: float
    pair: int | None
    glyphs: Literal["surface", "sticks", "none"]
    glyph_size: float
    glyph_scaling: Literal["balanced", "global", "voxel"]
    glyph_minmax: Literal["on", "off"] | None
    hide_negative: bool
    glyph_color: Literal[
        "direction",
        "amplitude",
        "plain",
        "length_ratio",
        "separability",
        "uncertainty",
        "length_ratio_total",
        "separability_total",
        "uncertainty_total",
        "length_ratio_unbinned",
        "separability_unbinned",
        "peak_count",
        "crossing_angle",
        "peam",
        "gfa",
        "ga",
        "fa",
        "md",
        "cl",
        "fiber_class",
        "crossing_evidence",
        "supported",
        "wm_fraction",
        "gm_fraction",
        "csf_fraction",
        "acc",
        "jsd",
        "skl",
        "mse",
        "rmse",
        "nmse",
        "angular_error",
        "peak_count_agreement",
    ]
    show_unsupported: bool
    convention: Literal["neurological", "radiological"]
    cloud_style: Literal["both", "points", "surface"]
    point_color: Literal["direction", "lobe"]
    admat_style: Literal["weights", "counts", "filled"]
    tuning_measure: Literal["length_ratio", "separability", "uncertainty"]
    tuning_scope: Literal["voxel", "region"]
    region_measure: Literal[
        "length_ratio",
        "separability",
        "uncertainty",
        "length_ratio_total",
        "separability_total",
        "uncertainty_total",
        "length_ratio_unbinned",
        "separability_unbinned",
        "peak_count",
        "crossing_angle",
        "peam",
        "gfa",
        "ga",
        "fa",
        "md",
        "cl",
        "fiber_class",
        "crossing_evidence",
        "supported",
        "wm_fraction",
        "gm_fraction",
        "csf_fraction",
        "acc",
        "jsd",
        "skl",
        "mse",
        "rmse",
        "nmse",
        "angular_error",
        "peak_count_agreement",
    ]
    map: (
        Literal[
            "none",
            "image",
            "b0",
            "length_ratio",
            "separability",
            "uncertainty",
            "length_ratio_total",
            "separability_total",
            "uncertainty_total",
            "length_ratio_unbinned",
            "separability_unbinned",
            "peak_count",
            "crossing_angle",
            "peam",
            "gfa",
            "ga",
            "fa",
            "md",
            "cl",
            "fiber_class",
            "crossing_evidence",
            "supported",
            "wm_fraction",
            "gm_fraction",
            "csf_fraction",
            "acc",
            "jsd",
            "skl",
            "mse",
            "rmse",
            "nmse",
            "angular_error",
            "peak_count_agreement",
        ]
        | None
    )
    map_image: FileName | None
    map_min: float | None
    map_max: float | None
    map_brightness: float | None
    colormap: Literal["gray", "viridis", "magma", "plasma"] | None
    difference: bool


class FigureOptions(ViewOptions, total=False):
    layout: Literal[
        "slice",
        "report",
        "overview",
        "maps",
        "comparison",
        "glyph",
        "cloud",
        "adm",
        "admat",
        "metrics",
        "peam",
        "tuning",
        "histogram",
        "signal",
        "classes",
        "pins",
    ]
    framing: Literal["view", "whole", "region"]
    metrics: str | Sequence[str]
    width_mm: float
    height_mm: float | None
    dpi: int
    font_size: float
    background: Literal["white", "black", "transparent"]
    scale_bar: bool
    orientation_labels: bool
    color_bar: bool
    direction_key: bool
    markers: bool
