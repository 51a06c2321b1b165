"""Fill numba's cache with the kernels that a window needs: `python -m odfviewer.render.compile_ahead [PART ...]`.

Each part runs the real code on a little data. With no part named, they are shared out between two processes.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any


def _drawing() -> None:
    import numpy as np

    from odfviewer.core.basis import ShBasis
    from odfviewer.core.field import OdfField
    from odfviewer.render.paint.glyphs import Glyphs, draw_glyphs, draw_sticks
    from odfviewer.render.slice.layers.line_kernel import draw_lines
    from odfviewer.scene.model.voxel_set import VoxelSet

    voxels = VoxelSet(OdfField.from_array(np.ones((1, 1, 1, 45), np.float32), ShBasis(8)), np.zeros((1, 3), int))
    glyphs = Glyphs(ShBasis(8), voxels.coefficients, np.zeros(1), 1 / voxels.extremes[1])
    image, centres = np.zeros((8, 8), np.uint32), np.full((1, 2), 4.0)
    for radius in (20, 2):
        draw_glyphs(image, glyphs, centres, radius, np.eye(3), False)
    draw_sticks(image, np.ones((1, 1, 3)), np.ones((1, 1, 3)), centres, 2, np.eye(3))
    ends, colors = np.zeros((0, 2, 2), np.float32), np.zeros((0, 3), np.float32)
    draw_lines(np.zeros((8, 8, 4), np.uint8), ends, colors, np.zeros(6), 1.0)


def _measures(*names: str) -> Callable[[], None]:
    """Compile the kernels of some measures; with no names, of all that a click needs."""

    def work() -> None:
        from odfviewer.measures.analysis.batch import Batch
        from odfviewer.measures.analysis.table import available
        from odfviewer.measures.settings import AnalysisSettings
        from odfviewer.scene.model.fields import DEMO, FieldSpec, open_fields

        (opened,), settings = open_fields([FieldSpec(DEMO)]), AnalysisSettings()
        batch = Batch.of(opened.field, opened.field.masked_voxels()[::20], settings)
        for name in names or [measure.name for measure in available(opened.field)]:
            batch.values(name)
        if not names:
            opened.analysis(opened.middle, settings)
            opened.rotation_range(opened.middle, settings)

    return work


PARTS = {  # first those that a window comes to last, so that the two do not compile the same
    "evidence": _measures("crossing_evidence"),
    "metrics": _measures("separability", "separability_total"),
    "drawing": _drawing,
    "rest": _measures(),
}


def start(parts: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Compile `parts` in a process of their own, since numba compiles one function at a time."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "odfviewer.render.compile_ahead", *parts],
        env=environment,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        **options,
    )


def main(parts: Sequence[str]) -> int:
    if not parts:
        with start(["drawing", "evidence"]) as other:
            main(["metrics", "rest"])
        return other.returncode
    for part in parts:
        PARTS[part]()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
