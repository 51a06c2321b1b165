"""NIfTI-1 and NIfTI-2, as one file or as a .hdr/.img pair. nibabel interprets the header."""

from __future__ import annotations

from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.io.files.binary import open_stream, read_block
from odfviewer.io.files.errors import COPY_AGAIN, Doubt, parsing
from odfviewer.io.formats.geometry import doubt_of_sizes, largest_gap
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, check_real, four_axes

NO_ORIENTATION = "The header gives no orientation, so the axes are assumed to point left, anterior and superior."

_SYMMETRIC_MATRIX = 1005  # the intent code of a lower triangle, stored row by row
_MM_PER_UNIT = {1: 1e3, 2: 1.0, 3: 1e-3}  # by the header's code
_LARGEST_VOXEL = 100.0  # mm
_TEMPLATES = (3, 4, 5)  # the codes of standard spaces, which the format lets differ from the scanner's
_QFORM_PRECISION = 2e-3  # radians, of a quaternion in float32 near a half turn
_NIFTI1_BYTES, _NIFTI2_BYTES = 348, 540


class Layout(NamedTuple):
    """What a header says of its data."""

    header: Any
    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int
    scaling: tuple[float, float]
    affine: np.ndarray  # to mm
    notes: tuple[str, ...]


def read_layout(path: Path, holds_data: bool = True, colors: bool = False) -> Layout:
    """Read a NIfTI header's layout. `holds_data` is false for the .hdr of a pair; `colors` allows RGB and RGBA."""
    header = _read_header(path)
    with parsing("a NIfTI image"), np.errstate(all="ignore"):
        shape = tuple(int(size) for size in header.get_data_shape())
        dtype = header.get_data_dtype()
        offset = int(header["vox_offset"])
        if np.isnan(header["scl_inter"]):  # not set
            header["scl_inter"] = 0
        slope, intercept = header.get_slope_inter()
        affine, notes = _geometry(header)
        if (scale := mm_per_unit(header) or 1.0) != 1:
            affine[:3] *= scale
            notes += (_unit_note(affine, scale),)
    if not (colors and dtype.names):
        check_real(dtype)
    if holds_data:
        offset = max(offset, header.single_vox_offset)
    return Layout(header, shape, dtype, offset, (float(slope or 1), float(intercept or 0)), affine, notes)


def read_nifti(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    header_path, data_path = _pair(path)
    header, shape, dtype, offset, scaling, affine, notes = read_layout(header_path, header_path == data_path, True)
    block = read_block(data_path, offset, shape, dtype.itemsize, progress)
    if dtype.names:  # the standard has no scaling for colours
        return Source(_red_green_blue(block, shape), affine, notes=notes, is_color=True)
    values = four_axes(block.view(dtype).reshape(shape[::-1]).T)
    is_tensor = header["intent_code"] == _SYMMETRIC_MATRIX and values.shape[3] == 6
    return Source(
        values,
        affine,
        scaling=scaling,
        stated={"content": "tensor", "tensor_order": "dipy"} if is_tensor else {},
        notes=notes,
    )


def write_nifti(file: BinaryIO, values: np.ndarray, affine: np.ndarray) -> None:
    """Write the header for `values`; the data must follow, first axis fastest."""
    import nibabel as nib

    header = (nib.Nifti1Header if max(values.shape) < 2**15 else nib.Nifti2Header)()
    header.set_data_shape(values.shape)
    header.set_data_dtype(values.dtype)
    header.set_qform(affine, "scanner")
    header.set_sform(affine, "scanner")
    if not np.allclose(header.get_qform(), affine, atol=1e-3):  # a qform cannot hold shear
        header["qform_code"] = 0
    header.set_xyzt_units("mm")
    header.set_slope_inter(1, 0)
    header.set_data_offset(header.single_vox_offset)
    file.write(header.binaryblock.ljust(header.single_vox_offset, b"\0"))


def _red_green_blue(block: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A view (X, Y, Z, 3) of the bytes of an RGB or RGBA image."""
    if any(size > 1 for size in shape[3:]):
        raise InputError("It holds several volumes of colours.", "Extract one of them.")
    x, y, z = (*shape, 1, 1)[:3]
    return block.view(np.uint8).reshape(z, y, x, -1).transpose(2, 1, 0, 3)[..., :3]


def _pair(path: Path) -> tuple[Path, Path]:
    """The files that hold the header and the data."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    suffix = {".hdr": ".img", ".img": ".hdr"}.get(plain.suffix.lower())
    if suffix is None:
        return path, path
    names = [plain.stem + ending for ending in (suffix, suffix + ".gz", suffix.upper())]
    other = next((path.with_name(name) for name in names if path.with_name(name).exists()), None)
    if other is None:
        raise InputError(f"Its other half, {names[0]}, is missing.", "Keep the .hdr and the .img in one folder.")
    return (path, other) if suffix == ".img" else (other, path)


def _read_header(path: Path) -> Any:
    import nibabel as nib

    with open_stream(path) as stream:
        start = stream.read(_NIFTI2_BYTES)
    for size, kind in ((_NIFTI1_BYTES, nib.Nifti1Header), (_NIFTI2_BYTES, nib.Nifti2Header)):
        for order, mark in (("little", "<"), ("big", ">")):
            if start[:4] == size.to_bytes(4, order):  # type: ignore[arg-type]
                if len(start) < size:
                    raise InputError("The file is cut short inside its header.", COPY_AGAIN, path)
                return kind(start[:size], mark, check=False)
    raise InputError("It is not a NIfTI image, whatever its name.", "Give it its true suffix, or convert it.", path)


def mm_per_unit(header: Any) -> float | None:
    """The header's unit of length, if it states one."""
    return _MM_PER_UNIT.get(int(header["xyzt_units"]) % 8) if _is_nifti(header) else None


def _unit_note(affine: np.ndarray, scale: float) -> str:
    sizes, name = voxel_sizes(affine), "m" if scale > 1 else "µm"
    sentence = f"The header's unit is {name}, so the voxels are {' × '.join(f'{size:g}' for size in sizes)} mm."
    return Doubt(f"{sentence} If they are not, correct its unit.") if sizes.min() > _LARGEST_VOXEL else sentence


def _is_nifti(header: Any) -> bool:
    """Whether the header is NIfTI. Analyze 7.5 keeps other things in place of orientation and units."""
    return header["magic"].item()[:2] in (b"n+", b"ni")


def _geometry(header: Any) -> tuple[np.ndarray, tuple[str, ...]]:
    sizes = np.where(np.array((*header.get_data_shape(), 1, 1)[:3]) > 1, header["pixdim"][1:4], 0)
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
    header["pixdim"][1:4] = np.where(header["pixdim"][1:4] == 0, 1, np.abs(header["pixdim"][1:4]))
    if not _is_nifti(header) or (header["sform_code"] <= 0 and header["qform_code"] <= 0):
        return header.get_base_affine(), (NO_ORIENTATION,)
    if header["sform_code"] <= 0:
        return header.get_qform(), ()
    sform = header.get_sform()
    if header["qform_code"] > 0 and not sform[:3, :3].any():
        return header.get_qform(), ("The header's sform is marked as set but is empty, so the qform is used.",)
    return sform, _against_qform(header, sform) or doubt_of_sizes(sizes, sform, "sform")


def _against_qform(header: Any, sform: np.ndarray) -> tuple[str, ...]:
    """What to say if the header also has a qform, and that puts the image elsewhere."""
    if header["qform_code"] <= 0 or not np.isfinite(sform).all() or not np.linalg.det(sform):
        return ()
    ending = "The sform is used, but other programs may use the qform."
    if np.linalg.det(sform) * header["pixdim"][0] < 0:
        return (Doubt(f"The header's sform and qform disagree about left and right. {ending}"),)
    try:
        qform, nearest = header.get_qform(), header.copy()
        nearest.set_qform(sform)  # a qform cannot hold shear
    except ValueError:
        return ("The header's qform is no rotation. The sform is used.",)
    shape, sizes = header.get_data_shape(), voxel_sizes(sform)
    gap = min(largest_gap(qform, affine, shape) for affine in (sform, nearest.get_qform()))
    if not gap > max(sizes.min() / 4, _QFORM_PRECISION * max(shape[:3]) * sizes.max()):
        return ()
    sentence = f"The header's sform and qform disagree by up to {gap * (mm_per_unit(header) or 1):.3g} mm. {ending}"
    is_meant = header["sform_code"] in _TEMPLATES and header["qform_code"] not in _TEMPLATES
    return (sentence if is_meant else Doubt(sentence),)
