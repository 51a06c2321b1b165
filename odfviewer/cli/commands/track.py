"""`odfviewer track`: the streamlines that leave a voxel along its lobes, or that pass through a region."""

from __future__ import annotations

import argparse
from pathlib import Path

from odfviewer.cli.flags import add_place_flags, add_settings, read_settings
from odfviewer.cli.progress import progress_bar
from odfviewer.cli.remarks import print_remarks, print_sentences
from odfviewer.core.errors import InputError
from odfviewer.core.parallel import part_of
from odfviewer.core.space.frames import voxel_at
from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.tracking.settings import TrackingSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="A DWI, a file of ODFs, or sample:NAME.")
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="The .tck, .trk or .trx to write.")
    place = add_place_flags(parser)
    place.add_argument("--region", metavar="FILE", help="Start from the voxels of this mask, along any lobe.")
    parser.add_argument(
        "--lobe", type=int, metavar="N", help="Follow only this lobe, from 1, in the order of inspect. Default: all."
    )
    add_settings(parser, TrackingSettings, "tracking")
    add_settings(parser, InputSettings, "input")
    add_settings(parser, AnalysisSettings, "analysis")


def run(arguments: argparse.Namespace) -> None:
    from odfviewer.datasets.opening import open_dataset
    from odfviewer.io.files.atomic import check_outputs, output_group
    from odfviewer.io.files.errors import Doubt, naming
    from odfviewer.io.layers.streamline_writing import check_streamline_name, is_our_streamline_file, write_streamlines
    from odfviewer.workflows.tracks import read_region, track_region, track_voxel

    settings, analysis = read_settings(arguments, TrackingSettings), read_settings(arguments, AnalysisSettings)
    if arguments.region is not None and arguments.lobe is not None:
        raise InputError("Lobes are numbered within one voxel.", "Leave out --lobe, or give --voxel for --region.")
    output = Path(arguments.output)
    check_streamline_name(output)
    check_outputs([output], is_our_streamline_file)
    notes: list[str] = []
    with progress_bar("Tracking") as progress:
        dataset = open_dataset(arguments.input, read_settings(arguments, InputSettings), part_of(progress, 0, 0.3))
        field, progress = dataset.field, part_of(progress, 0.3, 1)
        if arguments.region is not None:
            with naming(arguments.region):
                tracks = track_region(field, read_region(arguments.region, field, notes), settings, progress)
        else:
            with naming(arguments.input):
                voxel = arguments.voxel or dataset.focus
                if arguments.position:
                    voxel = voxel_at(arguments.position, field.shape, field.affine)
                if voxel is None:
                    raise InputError("No place was chosen.", "Give --voxel I J K, --position X Y Z or --region FILE.")
                tracks = track_voxel(field, voxel, arguments.lobe, settings, analysis, progress)
        with output_group([output], is_our_streamline_file):
            write_streamlines(output, tracks.streamlines, field.shape, field.affine)
    print_remarks(dataset)
    notes += tracks.streamlines.notes
    print_sentences([n for n in notes if not isinstance(n, Doubt)], [n for n in notes if isinstance(n, Doubt)])
    used, lobes = tracks.settings, tracks.lobes.tolist()
    each = ", ".join(f"{lobes.count(lobe)} along lobe {lobe}" for lobe in sorted(set(lobes) - {0}))
    summary = (
        f"Wrote {len(lobes)} streamlines to {output}{': ' + each if each else ''}.",
        f"Settings: {used.algorithm}, step {used.step:.4g} mm, angle {used.angle:g}, cutoff {used.cutoff:.4g}, "
        f"length {used.length:.4g} mm, seed {used.seed}.",
    )
    print_sentences(summary, ())
