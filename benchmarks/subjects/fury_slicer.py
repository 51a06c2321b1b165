"""FURY's odf_slicer on an SH image, with 100 vertices a glyph: `fury_slicer.py FILE`, in FURY's own environment."""

import json
import sys
import time

import nibabel as nib
import numpy as np
from dipy.data import get_sphere
from dipy.reconst.shm import sh_to_sf_matrix
from fury import actor, window
from fury.lib import RenderWindow
from route import JUMPS, ZOOMS


def main() -> None:
    coefficients = np.asarray(nib.load(sys.argv[1]).dataobj)
    sphere = get_sphere(name="repulsion100")
    matrix = sh_to_sf_matrix(sphere, sh_order_max=8, basis_type="tournier07", legacy=False, return_inv=False)
    slicer = actor.odf_slicer(coefficients, sphere=sphere, B_matrix=matrix, scale=0.5)
    scene, screen = window.Scene(), RenderWindow()
    scene.add(slicer)
    screen.AddRenderer(scene)
    screen.SetSize(1200, 900)
    screen.SetMultiSamples(0)  # its fastest
    camera = scene.GetActiveCamera()
    camera.ParallelProjectionOn()
    scene.ResetCamera()
    fit = coefficients.shape[1] / 2

    def drawn_after(change, *arguments) -> float:
        start = time.perf_counter()
        change(*arguments)
        scene.ResetCameraClippingRange()
        screen.Render()
        screen.WaitForCompletion()
        return 1e3 * (time.perf_counter() - start)

    def pan(step: int) -> None:
        camera.SetWindowCenter(0.01 * step, 0)

    drawn_after(camera.SetParallelScale, fit)
    middle = coefficients.shape[2] // 2
    figures = {"slice": np.median([drawn_after(slicer.slice_along_axis, middle + jump) for jump in JUMPS])}
    drawn_after(slicer.slice_along_axis, middle)
    for zoom in ZOOMS:
        drawn_after(camera.SetParallelScale, fit / zoom)
        figures[f"frame {zoom}"] = np.median([drawn_after(pan, step) for step in range(5)])
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
