"""Scans whose fibres, b-values and frames are known, written as other programs write them."""

import numpy as np

from odfviewer.core.sphere import unit
from odfviewer.datasets.remarks import remarks_of
from tests.io.scans import DIRECTIONS, FIBRE, LAS, dipy_matrix, save

MD = 2.3e-3 / 3
RAS, LPS = np.diag([2.0, 2, 2, 1]), np.diag([-2.0, -2, 2, 1])


def scheme(shells=(2000,), count=30, references=(0, 0)):
    """b-values (V,) and world directions (V, 3). Only references above 0 have a direction."""
    bvals = np.concatenate([references, np.repeat(shells, count)]).astype(float)
    return bvals, unit(np.random.default_rng(1).normal(size=(len(bvals), 3))) * (bvals > 0)[:, None]


def signals(bvals, vectors, fibres=FIBRE, shape=(5, 5, 5), noise=0):
    """Tensors of 1.7, 0.3 and 0.3 µm²/ms along the world `fibres`, one for all voxels or one for each."""
    values = 1000 * np.exp(-bvals * (3e-4 + 1.4e-3 * (fibres @ vectors.T) ** 2))
    values = np.broadcast_to(values, (*shape, len(bvals))) if values.ndim == 1 else values
    return np.abs(values + noise * np.random.default_rng(0).normal(size=values.shape)).astype(np.float32)


def rings(affine, size=18):
    """World fibres (size, size, size, 3) that circle an oblique axis, in bundles that differ from their neighbours."""
    places = (np.moveaxis(np.indices([size] * 3), 0, -1) - (size - 1) / 2) @ affine[:3, :3].T / 2
    axis = unit([1.0, 2, 3])
    radius = np.linalg.norm(np.cross(axis, places), axis=-1)
    in_bundle = (np.sin(1.3 * radius) * np.sin(1.3 * places @ axis) > 0)[..., None]
    return unit(np.cross(axis, places)) * in_bundle


def write_pair(image, bvals, vectors):
    stem = image.name.split(".")[0]
    np.savetxt(image.with_name(f"{stem}.bval"), bvals[None])
    np.savetxt(image.with_name(f"{stem}.bvec"), vectors.T)
    return image


def las_scan(folder, values, bvals, vectors):
    """The image with the FSL pair of the world `vectors`."""
    return write_pair(save(folder / "dwi.nii.gz", values, LAS), bvals, vectors * [-1, 1, 1])


def md_of(dataset):
    return dataset.field.eigenvalues((2, 2, 2)).mean()


def notes_of(dataset):
    return " ".join(remarks_of(dataset).notes)


def doubts_of(dataset):
    return " ".join(remarks_of(dataset).doubts)


def ring_fods(basis, noise=0, size=14):
    """SH of order 4 (size, size, size, 15) of rings about an oblique axis, which leave no gap between them."""
    fibres = unit(np.cross([0.3, 0.5, 0.8], np.moveaxis(np.indices([size] * 3), 0, -1) - (size - 1) / 2))
    values = (fibres @ DIRECTIONS.T) ** 4 @ np.linalg.pinv(dipy_matrix(DIRECTIONS, 4, basis))
    return (values + noise * np.random.default_rng(0).normal(size=values.shape)).astype(np.float32)
