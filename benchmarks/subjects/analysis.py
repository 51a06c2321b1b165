"""Clicks and steps of Na and Nc in the window of the tree on PYTHONPATH: `analysis.py FIELD`.

It also times released versions. `Viewer` is imported from the tree that is timed, and knows its private paths.
"""

import importlib.util
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from PyQt6.QtTest import QTest

from benchmarks.subjects.window import Viewer


def main(folder: str) -> None:
    viewer = Viewer([sys.argv[1], "--map", "separability"], Path(folder))
    if importlib.util.find_spec("odfviewer.render.volume"):
        from odfviewer.render.volume.process import opengl_check

        assert opengl_check().get(), "without VTK, the cloud's flat stand-in would be timed"
    viewer.rest()
    # Each click comes after the last one's work has ended, as a user's would. Steps follow at once, as in a drag.
    figures = {"click": statistics.median((viewer.click(number), QTest.qWait(250))[0] for number in range(15))}
    print(json.dumps(figures | {name: viewer.analysis_steps(name) for name in ("na", "nc")}), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
    os._exit(0)
