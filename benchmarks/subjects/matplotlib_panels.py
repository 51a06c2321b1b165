"""Bare versions of three of the panels in matplotlib, with their artists updated in place."""

import json

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from benchmarks.harness import best_time


def main() -> None:
    rng = np.random.default_rng(0)
    figure = Figure((6, 6), dpi=100)
    canvas = FigureCanvasAgg(figure)
    cloud = figure.add_subplot(221, projection="3d").scatter(*rng.random((3, 642)), c=rng.random((642, 3)), s=6)
    fan = figure.add_subplot(222, projection="polar", thetalim=(0, np.pi / 2)).scatter(*rng.random((2, 321)), s=6)
    heatmap = figure.add_subplot(223).imshow(rng.random((10, 9)))

    def update() -> None:
        cloud.set_3d_properties(rng.random(642), "z")
        fan.set_offsets(rng.random((321, 2)))
        heatmap.set_data(rng.random((10, 9)))
        canvas.draw()

    print(json.dumps({"panels": 1e3 * best_time(update)}))


if __name__ == "__main__":
    main()
