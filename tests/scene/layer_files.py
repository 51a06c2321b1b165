"""A small field, and a file of each kind of layer in its space."""

import nibabel as nib
import numpy as np

from tests.scene.scenes import save_stored_as, sh_of


def write_layer_files(folder):
    """The paths by name. All fill 20 mm cubed. The T1 is about 100 x, and the atlas has a left and a right half."""
    random, x = np.random.default_rng(0), np.indices((20, 20, 20), np.float32)[0]
    images = {
        "t1": 100 * x + random.uniform(0.1, 9, x.shape),
        "mask": 1.0 * (x < 9),
        "atlas": np.where(x < 10, 3, 8),
        "series": (1 + x[..., None]) * [1, 2, 3, 4],
        "peaks": random.normal(size=(*x.shape, 3)),
    }
    paths = {
        name: save_stored_as(folder / f"{name}.nii", values.astype(np.float32), "LIA", np.eye(4))
        for name, values in images.items()
    }
    paths["fod"] = save_stored_as(folder / "fod.nii", sh_of((1, 0, 0), (0, 1, 0)) * (1 + x[::2, ::2, ::2, None]))
    far = nib.affines.from_matvec(np.eye(3), (500, 0, 0))
    paths["far"] = save_stored_as(folder / "far.nii", images["t1"].astype(np.float32), "RAS", far)
    paths["names"] = folder / "table.txt"
    paths["names"].write_text("3 Left 255 0 0 0\n8 Right 0 0 255 0\n")
    lines = [np.array([(1, y, 10), (9, y, 10), (17, y, 10)], np.float32) for y in (4, 9, 14)]
    paths["tracts"] = folder / "tracts.tck"
    nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), str(paths["tracts"]))
    return paths
