"""FURY turning three planes and streamlines: `fury_volume.py FIELD TRACTS`, in FURY's own environment."""

import json
import sys
import time

import nibabel as nib
import numpy as np
from dipy.data import get_sphere
from dipy.reconst.shm import sh_to_sf_matrix
from fury import actor, window
from fury.lib import RenderWindow


def main() -> None:
    image, lines = nib.load(sys.argv[1]), nib.streamlines.load(sys.argv[2]).streamlines
    coefficients, affine = np.asarray(image.dataobj), image.affine
    sphere = get_sphere(name="repulsion100")
    matrix = sh_to_sf_matrix(sphere, sh_order_max=8, basis_type="tournier07", legacy=False, return_inv=False)
    scene, screen, glyphs = window.Scene(), RenderWindow(), []
    for axis, size in enumerate(coefficients.shape[:3]):
        glyphs.append(actor.odf_slicer(coefficients, affine, sphere=sphere, B_matrix=matrix, scale=0.5))
        glyphs[-1].slice_along_axis(size // 2, "xyz"[axis] + "axis")
        plane = actor.slicer(coefficients[..., 0], affine)
        plane.display(**{"xyz"[axis]: size // 2})
        scene.add(glyphs[-1], plane)
    scene.add(actor.line(lines, lod=True))  # as by default, it may draw less while the view moves
    screen.AddRenderer(scene)
    screen.SetSize(1200, 900)
    screen.SetMultiSamples(0)  # its fastest
    camera = scene.GetActiveCamera()
    camera.ParallelProjectionOn()
    camera.SetPosition(-0.74, 0.52, 0.42)
    camera.SetViewUp(0, 0, 1)
    scene.ResetCamera()

    def turn() -> float:
        start = time.perf_counter()
        camera.Azimuth(3)
        scene.ResetCameraClippingRange()
        screen.Render()
        screen.WaitForCompletion()
        return 1e3 * (time.perf_counter() - start)

    figures = {}
    for name, rate, has_glyphs in (("full", 1e-4, True), ("turn", 15, True), ("bare", 1e-4, False)):
        screen.SetDesiredUpdateRate(rate)  # what VTK's interactor asks for at rest and during a drag
        for slicer in glyphs:
            slicer.SetVisibility(has_glyphs)
        figures[name] = np.median([turn() for _ in range(9)][2:])
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
