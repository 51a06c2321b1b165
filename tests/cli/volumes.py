"""Volumes of fibres, and the ways to store them. Arrays here are (X, Y, Z), and sizes in µm."""

import nibabel as nib
import numpy as np
import tifffile

from odfviewer.core.sphere import unit

FIBER = unit([0.3, -0.5, 0.8])
SIZE = (1.5, 1.2, 2.0)
SHAPE = (36, 42, 30)


def fibers(direction=FIBER, shape=SHAPE, affine=None):
    """Waves that all run across the world `direction`, so that nothing changes along it."""
    rng = np.random.default_rng(0)
    matrix = np.diag(SIZE) if affine is None else 1000 * affine[:3, :3]
    places = np.moveaxis(np.indices(shape), 0, -1) @ matrix.T
    waves = 0.45 * unit(np.cross(direction, rng.normal(size=(12, 3))))
    return np.rint(3000 + 200 * np.sin(places @ waves.T + 6 * rng.random(12)).sum(axis=-1)).astype(np.uint16)


def nifti(path, values, affine=None, unit="mm"):
    image = nib.Nifti1Image(values, np.diag([*SIZE, 1000]) / 1000 if affine is None else affine)
    image.header.set_xyzt_units(unit)
    nib.save(image, path)
    return path


def stack(path, values, **options):
    tifffile.imwrite(path, values.T, **{"photometric": "minisblack", **options})
    return path


def page_by_page(path, values, **options):
    with tifffile.TiffWriter(path, byteorder=">") as writer:
        for plane in values.T:
            writer.write(plane, **options)
    return path


def slices(folder, values, **options):
    folder.mkdir()
    for number, plane in enumerate(values.T):
        tifffile.imwrite(folder / f"scan2_{number}.tif", plane, **options)  # 10 sorts before 2, as text
    return folder


def zarr_array(path, values, version=3):
    import zarr

    zarr.create_array(path, data=np.ascontiguousarray(values.T), chunks=(16, 16, 16), zarr_format=version)
    return path


def ome_zarr(path, values, version=3, order="zyx", size=SIZE, unit="nanometer"):
    import zarr

    group, axes = zarr.open_group(path, mode="w", zarr_format=version), ["xyz".index(axis) for axis in order]
    stored = values.transpose(axes)[None, None]
    group.create_array("s0", shape=stored.shape, dtype=stored.dtype)[:] = stored
    scale = [1, 1, *(size[axis] * (1000 if unit == "nanometer" else 1) for axis in axes)]
    image = {
        "axes": [{"name": "t"}, {"name": "c"}, *({"name": axis, "unit": unit} for axis in order)],
        "datasets": [{"path": "s0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}],
    }
    group.attrs.update({"ome": {"multiscales": [image]}} if version == 3 else {"multiscales": [image]})
    return path


_IMAGEJ = {"resolution": (1 / SIZE[0], 1 / SIZE[1]), "metadata": {"axes": "ZYX", "spacing": SIZE[2], "unit": "um"}}
_OME = {"axes": "ZYX", **{f"PhysicalSize{axis}": size for axis, size in zip("XYZ", SIZE, strict=True)}}

# Each takes a folder and the values. These state their voxel size,
SIZED = {
    "nifti": lambda folder, values: nifti(folder / "v.nii", values),
    "nifti, gzip, µm": lambda folder, values: nifti(folder / "v.nii.gz", values, np.diag([*SIZE, 1]), "micron"),
    "imagej": lambda folder, values: stack(folder / "v.tif", values, imagej=True, byteorder=">", **_IMAGEJ),
    "ome-tiff": lambda folder, values: stack(folder / "v.ome.tif", values, metadata=_OME, compression="zlib"),
    "ome-zarr": lambda folder, values: ome_zarr(folder / "v.zarr", values),
    "ome-zarr 2, yxz": lambda folder, values: ome_zarr(folder / "v.zarr", values, 2, "yxz"),
    "ome-zarr level": lambda folder, values: ome_zarr(folder / "v.zarr", values) / "s0",
}
# and these do not, or state a placeholder.
UNSIZED = {
    "nifti of 1 mm": lambda folder, values: nifti(folder / "v.nii", values, np.eye(4)),
    "nifti with no unit": lambda folder, values: nifti(folder / "v.nii", values, np.diag([*SIZE, 1]), "unknown"),
    "tiff of 72 dpi": lambda folder, values: stack(folder / "v.tif", values, resolution=(72, 72)),
    "tiled bigtiff": lambda folder, values: stack(folder / "v.tif", values, bigtiff=True, tile=(16, 16)),
    "imagej in pixels": lambda folder, values: stack(folder / "v.tif", values, imagej=True, metadata={"axes": "ZYX"}),
    "imagej as channels": lambda folder, values: stack(folder / "v.tif", values, imagej=True),
    "page by page": lambda folder, values: page_by_page(folder / "v.tiff", values, metadata=None),
    "appended images": lambda folder, values: page_by_page(folder / "v.tif", values, compression="zlib"),
    "one channel": lambda folder, values: stack(folder / "v.tif", values[..., None]),
    "slices": lambda folder, values: slices(folder / "v", values),
    "packed slices": lambda folder, values: slices(folder / "v", values, compression="zlib"),
    "zarr": lambda folder, values: zarr_array(folder / "v.zarr", values),
    "zarr 2": lambda folder, values: zarr_array(folder / "v.zarr", values, 2),
    "ome-zarr of 1 µm": lambda folder, values: ome_zarr(folder / "v.zarr", values, size=(1, 1, 1), unit="micrometer"),
}
