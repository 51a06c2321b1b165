"""The profiles of the scene's bundles, which are computed in the background, with their table and caption."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from odfviewer.core.doubt import Doubt
from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.messages import Message, Wordings
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.images import Volume
from odfviewer.measures.profiles.profile import BundleGeometry, Profile, measure_bundle, profile_measure
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import derived, drawing, slow
from odfviewer.scene.layers.sharing import computed_once
from odfviewer.scene.layers.tracks import FROM_VOXEL, TrackLayer
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.readout import Table
from odfviewer.scene.results.streamlines.bundles import (
    IMAGE,
    bundle_layers,
    profile_title,
    profiled_image,
    profiled_name,
    why_no_profile,
)
from odfviewer.scene.results.streamlines.tracts import Picking, shown_streamlines, streamline_source

_NODES = 100
_CHOOSE = Wordings(
    "Give a layer of streamlines or tracks the option profile=true.",
    "Give a layer of streamlines or tracks the option profile.",
    "Open streamlines or press T to track, and then choose Tools > Profile along the bundle.",
)


class BundleCurve(NamedTuple):
    """The measure `name` along one bundle in one field."""

    label: str
    name: str
    profile: Profile
    notes: tuple[str, ...]

    @property
    def mean(self) -> np.ndarray:
        return self.profile.mean[self.name]

    @property
    def sd(self) -> np.ndarray:
        return self.profile.sd[self.name]

    @property
    def counted(self) -> np.ndarray:
        return self.profile.share_counted[self.name]


def require_profile(state: State) -> None:
    """Raise an `InputError` if no bundle is chosen, or there is nothing to measure along one."""
    if not state.fields or not bundle_layers(state):
        raise InputError("No bundle is chosen.", Message(_CHOOSE))
    if all(reasons := [why_no_profile(state, index) for index in range(len(state.fields))]):
        raise InputError(f"{reasons[0]}.", "Choose another measure for the profile.")


def bundle_curves(state: State) -> tuple[list[BundleCurve], list[str]]:
    """A curve for each bundle in each field, and why some have none. With no curve at all, raises `InputError`."""
    require_profile(state)
    indices = [state.active] if profiled_name(state) == IMAGE else range(len(state.fields))
    curves, problems = [], []
    for layer in bundle_layers(state):
        for index in indices:
            label = layer.name + (f", {state.labels[index]}" if len(indices) > 1 else "")
            found = _curve(state, layer, index, label)
            if isinstance(found, str):
                problems.append(f"{label}: {found}")
            else:
                curves.append(found)
    if not curves:
        raise InputError(problems[0], " ".join(problems[1:]))
    return curves, problems


def remarks(curves: Sequence[BundleCurve]) -> list[str]:
    """What is in doubt about the curves, and then what was left out of them."""
    notes = sorted(((note, one) for one in curves for note in one.notes), key=lambda n: not isinstance(n[0], Doubt))
    named = ((note, f"{curve.label}: " * (len(curves) > 1) + note) for note, curve in notes)
    return [Doubt(text) if isinstance(note, Doubt) else text for note, text in named]


def _curve(state: State, layer: Layer, index: int, label: str) -> BundleCurve | str:
    """A layer's curve in field `index`, or the sentences that say why it has none."""
    if not state.has_content(layer):
        return "Its file has not been read."
    if reason := why_no_profile(state, index) or layer.with_settings(color="plain").problem(state, index):
        return f"{reason}."
    name, image = profiled_name(state), profiled_image(state)
    settings = AnalysisSettings() if image else state.analysis
    if not image and profile_measure(name).needs_threshold:
        settings = state.settings_of(index, True)
    subject = image.volume(state) if image else name
    only = state.display.profile_voxels == "supported"
    lines, picking = streamline_source(state, layer, index)
    found = computed_once(_profile(lines, picking, state.fields[index].field, subject, settings, only))
    if isinstance(found, str):
        return found
    notes = found.notes
    if isinstance(layer, TrackLayer) and layer.source == FROM_VOXEL and len(layer.lobe_numbers(state, index)) > 1:
        notes = (Doubt("The tracks follow several lobes, which the profile mixes. Set the layer's Lobe."), *notes)
    return BundleCurve(label, name, found, notes)


@slow("Measuring along the bundle", 16)
def _profile(
    lines: Streamlines,
    picking: Picking,
    field: OdfField,
    subject: str | Volume,
    settings: AnalysisSettings,
    supported_only: bool,
    progress: Progress,
) -> Profile | str:
    geometry = _geometry(lines, picking, field).get(part_of(progress, 0, 0.4))
    if isinstance(geometry, str):
        return geometry
    names, images = ([subject], {}) if isinstance(subject, str) else ([], {IMAGE: (subject.values, subject.affine)})
    rest = part_of(progress, 0.4, 1)
    return measure_bundle(field, geometry, names, settings, images=images, supported_only=supported_only, progress=rest)


@slow("Finding the bundle's course", 8)
def _geometry(lines: Streamlines, picking: Picking, field: OdfField, progress: Progress) -> BundleGeometry | str:
    """A bundle's nodes, or why it has none: that is kept too, so that the other bundles can be drawn."""
    try:
        return BundleGeometry.of(field, lambda: picking.batches(lines, no_progress), _NODES, progress)
    except InputError as error:
        return f"{error.cause} {error.fix}"


def profile_volume(state: State, layer: Layer, index: int) -> np.ndarray:
    """(X, Y, Z): in each voxel of a layer's bundle, the profile's value at the voxel's node. Elsewhere NaN."""
    found = _curve(state, layer, index, "") if len(shown_streamlines(state, layer, index)) else ""
    if isinstance(found, str):
        return np.full(state.grid.shape, np.nan, np.float32)
    return _volume(found.profile, found.name, state.grid.shape)


@derived(1)
def _volume(profile: Profile, name: str, shape: tuple[int, ...]) -> np.ndarray:
    cells, voxels = profile.geometry.cells, profile.geometry.voxels
    nodes = np.bincount(cells.row, cells.points * cells.node) / np.bincount(cells.row, cells.points)
    values, volume = profile.mean[name][np.rint(nodes).astype(int)], np.full(shape, np.nan, np.float32)
    # A line cuts the corners of voxels that hold no node, so the neighbours are filled first.
    for step in sorted(np.ndindex(3, 3, 3), key=lambda step: step.count(1)):
        volume[tuple(np.clip(voxels + step - 1, 0, np.array(shape) - 1).T)] = values
    return volume


def profile_table(state: State, progress: Progress) -> Table | None:
    """A row for each node of each bundle in the active field; None if the field lacks the measure."""
    if why_no_profile(state, state.active):
        return None
    with drawing(progress):
        bundle_curves(state)  # which raises if every bundle is in error
        found = {layer: _curve(state, layer, state.active, layer.name) for layer in bundle_layers(state)}
    name = profiled_name(state)
    rows: list[Any] = []
    for layer, curve in found.items():
        if isinstance(curve, str):
            rows.append([layer.name, *[None] * 9])
            continue
        profile = curve.profile
        numbers = profile.positions, profile.share_supported, profile.share_matched, curve.counted, curve.mean, curve.sd
        rows += [[layer.name, node, *row] for node, row in enumerate(np.column_stack(numbers).tolist())]
    shares = "share_supported", "share_matched", "share_counted"
    return ["tractID", "nodeID", "x", "y", "z", *shares, name, f"{name}_sd"], rows


def profile_record(state: State) -> dict[str, Any]:
    """What the table's sidecar says of the profiles."""
    curves, problems = bundle_curves(state)
    image = profiled_image(state)
    return {
        "nodes": _NODES,
        "voxels": state.display.profile_voxels,
        "image": image.name if image else None,
        "bundles": [
            {"bundle": one.label, "ends": one.profile.ends, "streamlines": one.profile.streamline_count}
            for one in curves
        ],
        "notes": [*problems, *map(str, remarks(curves))],
    }


def profile_caption(state: State) -> str:
    """The words under a figure of the profiles."""
    curves, problems = bundle_curves(state)
    bundles = "; ".join(
        f"{one.label} ({one.profile.streamline_count:,} streamlines, from {' to '.join(one.profile.ends)})"
        for one in curves
    )
    said = [
        f"{profile_title(state)} at {_NODES} nodes (Yeatman et al. 2012) along {bundles}.",
        "A line is the mean over a node's points, and its band one standard deviation on either side.",
    ]
    if (name := profiled_name(state)) != IMAGE and (measure := profile_measure(name)).fades_unsupported:
        if measure.needs_resolved:
            said.append(f"Na = {state.analysis.na} and Nc = {state.analysis.nc}.")
        if state.display.profile_voxels == "supported":
            said.append(f"Only crossings that the signal supports at p < {state.analysis.alpha:g} count.")
    voxel = state.selection if state.figure.markers else None
    if voxel and any(one.profile.node_of(voxel) is not None for one in curves):
        said.append(f"The yellow line marks the node of voxel {' '.join(map(str, voxel))}.")
    return " ".join([*said, *problems, *remarks(curves)])
