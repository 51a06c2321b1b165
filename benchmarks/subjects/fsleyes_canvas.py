"""FSLeyes' axial canvas on an SH image: `fsleyes_canvas.py FILE [OPTION ...]`, in FSLeyes' own environment.

It draws off screen, so it pays for no window; each time runs until the picture is read back. Lighting is off.
"""

import json
import sys
import tempfile
import time

import numpy as np
from fsleyes import render
from route import JUMPS, ZOOMS


def measure(overlays, context, _options, canvases) -> None:
    (canvas,), image = canvases, overlays[0]

    def drawn_after(name: str, value) -> float:
        start = time.perf_counter()
        setattr(canvas.opts, name, value)
        canvas.draw()
        canvas.getBitmap()
        return 1e3 * (time.perf_counter() - start)

    x, y, z = context.location.xyz
    drawn_after("pos", [x, y, z])
    figures = {"slice": np.median([drawn_after("pos", [x, y, z + jump * image.pixdim[2]]) for jump in JUMPS])}
    drawn_after("pos", [x, y, z])
    for zoom in ZOOMS:
        canvas.opts.zoom = canvas.scaleToZoom(1 / zoom)
        canvas.centreDisplayAt(x, y)
        steps = [canvas.scaleToZoom(1 / (zoom * factor)) for factor in (1.02, 1) * 3]
        figures[f"frame {zoom}"] = np.median([drawn_after("zoom", step) for step in steps])
        pixels = canvas.getBitmap()[..., :3]
        assert pixels.shape == (900, 1200, 3) and np.ptp(pixels, axis=2).any(), "FSLeyes drew no glyphs"
    print(json.dumps(figures))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scene = ["-of", f"{folder}/slice.png", "-sz", "1200", "900", "-xh", "-yh", "-hc", "-hl"]
        render.main([*scene, sys.argv[1], "-ot", "sh", *sys.argv[2:]], measure)
