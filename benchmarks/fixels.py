"""The `fixels` command against MRtrix3's `fod2fixel`, each as a whole process on every core."""

from __future__ import annotations

import shutil
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.harness import Result, benchmark_field, best_time

LIKE_FOD2FIXEL = ("--peak-threshold", "0", "--peak-separation", "0", "--peak-amplitude", "0.1")
_SLICES = 6  # about as many voxels as a brain has at 2.5 mm


def run(workdir: Path) -> list[Result]:
    if not shutil.which("fod2fixel"):
        sys.exit("This benchmark needs its peer: install MRtrix3.")
    field = str(benchmark_field(workdir, _SLICES))
    command = [sys.executable, "-m", "odfviewer", "fixels", field, "-o", str(workdir / "fixels"), *LIKE_FOD2FIXEL]
    ours = best_time(lambda: subprocess.run(command, check=True, capture_output=True), 3)
    outputs = ["-afd", "afd.mif", "-peak_amp", "peak_amp.mif", "-disp", "disp.mif"]
    start = time.perf_counter()
    subprocess.run(["fod2fixel", "-quiet", field, str(workdir / "peer_fixels"), *outputs], check=True)
    peer = time.perf_counter() - start
    return [Result(f"`fixels`, {_SLICES} slices of HCP size, whole process", ours, "`fod2fixel`", peer, "s", 10)]
