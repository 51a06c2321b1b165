"""Scans on disk for the window's tests."""

import numpy as np

from tests.datasets.dwi import brains


def open_scan(make_window, settle, folder, signals, table, affine=brains.AFFINE):
    np.savetxt(folder / "dwi.b", table)
    window = make_window()
    window.session.open_paths([str(brains.save(folder / "dwi.nii", signals, affine))])
    settle()
    return window
