"""From a volume to an SH image, a chunk at a time, on this machine or on a cluster."""

from __future__ import annotations

import dataclasses
import os
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, map_chunks, no_progress, part_of
from odfviewer.core.space.boxes import VoxelBox, coarse, shape_of, whole
from odfviewer.io.files.errors import FileChanged, naming
from odfviewer.io.files.guard import protecting
from odfviewer.io.images import Volume
from odfviewer.io.sidecar import background_path
from odfviewer.io.volumes.opening import stamp_of, unpacked
from odfviewer.workflows.cluster import run_on_cluster
from odfviewer.workflows.sh_image import check_output, write_sh_image
from odfviewer.workflows.structure.checkpoints import checkpoints
from odfviewer.workflows.structure.plan import ChunkResult, StructurePlan

Task = tuple[int, VoxelBox]

# The oldest release whose chunks equal this one's. Raise it with any change to a chunk's numbers.
_SAME_CHUNKS_SINCE = "1.0.0"


class Summary(NamedTuple):
    odfs: int  # blocks that have one
    chunks: int
    resumed: int  # chunks that an earlier run had finished


def write_structure(
    path: str | os.PathLike[str], plan: StructurePlan, scheduler: str | None = None, progress: Progress = no_progress
) -> Summary:
    """Write the ODFs, their sidecar and the background. A run that was interrupted resumes from its finished chunks."""
    path = Path(path)
    inputs = {name: volume for name in ("volume", "mask") if (volume := getattr(plan, name))}
    with protecting(volume.path for volume in inputs.values()):
        check_output(path, [background_path(path)])
    chunks, steps = plan.chunks, plan.background_steps
    stamps = {name: stamp_of(volume) for name, volume in inputs.items()}
    identity = [_SAME_CHUNKS_SINCE, stamps, plan.describe(), shape_of(chunks[0]), steps]
    identity += [name for name, volume in inputs.items() if volume.rearranged]  # 1.0.0 may have read those otherwise

    with naming(plan.volume.path), checkpoints(path, identity) as saved:
        basis = ShBasis(plan.settings.lmax)
        odfs = np.zeros((*plan.grid_shape, basis.size), np.float32)
        totals = np.zeros(shape_of(coarse(whole(plan.volume.shape), steps)), np.float32, order="F")
        adding = threading.Lock()

        def add(box: VoxelBox, result: ChunkResult) -> None:
            odfs[coarse(box, plan.block)] = result.odfs
            with adding:  # a cell of the background may lie in several chunks
                totals[coarse(box, steps)] += result.totals

        def finished(task: Task, result: ChunkResult) -> None:
            if len(chunks) > 1:
                saved.save(task[0], result)
            add(task[1], result)

        tasks = []
        for number, box in enumerate(chunks):
            progress(0)
            if arrays := saved.load(number):
                add(box, ChunkResult(*arrays))
            else:
                tasks.append((number, box))

        start, copies = 0.0, dict[str, Any]()
        for name, volume in inputs.items():
            if volume.packed and tasks and len(chunks) > 1:
                copies[name] = unpacked(
                    volume, saved.folder / f"{stamps[name]}.raw", part_of(progress, start, start + 0.04)
                )
                start += 0.04
        plan = dataclasses.replace(plan, **copies)
        working = part_of(part_of(progress, start, 0.97), 1 - len(tasks) / len(chunks), 1)
        if scheduler is None:
            _run_here(plan, tasks, finished, working)
        else:
            run_on_cluster(scheduler, partial(_analyse, plan), tasks, finished, working)

        for name, volume in inputs.items():  # a folder has too many files to look at before every read
            if stamp_of(volume) != stamps[name]:
                raise FileChanged(volume.path)
        field = OdfField.from_array(odfs, basis, plan.affine_of(plan.block))
        if field.mask.any():
            provenance = plan.describe() | plan.remarks._asdict()
            write_sh_image(path, field, provenance, part_of(progress, 0.97, 1), _background(plan, totals))
    if not field.mask.any():  # only now, since such chunks are not worth keeping
        cause = "No voxel has a direction: the volume is flat, or the mask or the FA threshold leaves nothing."
        raise InputError(cause, "Check the volume and the mask, or lower the FA threshold.", plan.volume.path)
    return Summary(int(field.mask.sum()), len(chunks), len(chunks) - len(tasks))


def _analyse(plan: StructurePlan, task: Task) -> ChunkResult:
    return plan.analyse(task[1])


def _run_here(
    plan: StructurePlan, tasks: Sequence[Task], finished: Callable[[Task, ChunkResult], None], progress: Progress
) -> None:
    """Analyse chunks on every core of this machine. After a cancel, those in progress are still saved."""
    caller, shares = threading.current_thread(), np.zeros(len(tasks))

    def work(which: slice) -> None:
        def report(share: float) -> None:
            shares[which] = share
            if threading.current_thread() is caller:
                progress(float(shares.mean()))

        task = tasks[which.start]
        finished(task, plan.analyse(task[1], report))
        report(1)

    map_chunks(work, len(tasks), 1)


def _background(plan: StructurePlan, totals: np.ndarray) -> Volume:
    """The mean of each cell, made in place of `totals`."""
    volume, steps = plan.volume, plan.background_steps
    for axis, (size, step) in enumerate(zip(volume.shape, steps, strict=True)):
        np.moveaxis(totals, axis, -1)[...] /= np.minimum(step, size - np.arange(0, size, step)).astype(np.float32)
    if volume.dtype.kind in "iu" and volume.dtype.itemsize <= 2 and volume.scaling == (1, 0):
        return Volume(np.rint(totals, out=totals).astype(volume.dtype), plan.affine_of(steps))
    return Volume(volume.scaled(totals), plan.affine_of(steps))
