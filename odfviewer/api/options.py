"""The keywords of the public functions, for editors. Written by packaging/write_options.py: do not edit."""

import os
from typing import Any, Literal, TypedDict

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
