"""The Profile panel: a measure along the scene's bundles, linked to the selected voxel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from odfviewer.core.doubt import Doubt
from odfviewer.core.errors import InputError
from odfviewer.core.messages import Mention, with_labels
from odfviewer.render.paint.axes import Axes, number
from odfviewer.render.paint.canvas import SMALL, Box, Canvas
from odfviewer.render.paint.colors import rgb
from odfviewer.render.paint.column import Column, swatches_width
from odfviewer.render.paint.theme import LIGHT
from odfviewer.render.plots.common.probe import Hit, Probe, nothing
from odfviewer.render.plots.profile_curves import Curve, curve_color, draw_curves
from odfviewer.scene.model.state import NodeMark, State
from odfviewer.scene.results.streamlines.bundles import profile_title
from odfviewer.scene.results.streamlines.profiles import BundleCurve, bundle_curves, remarks

_NARROW = 260  # units, below which the axis has no room for the ends' names


def profile_height(state: State, width: float) -> float:
    _write_key(key := Column.measuring(width - 12), bundle_curves(state)[0])
    return key.y + 175


def _write_key(column: Column, curves: Sequence[BundleCurve]) -> tuple[str, str]:
    """Name the curves, and return the ends for the axis. Ends that differ, or have no room there, go in the key."""
    on_axis = len({one.profile.ends for one in curves}) == 1 and column.box.width > _NARROW
    theme, key = column.canvas.theme if column.canvas else LIGHT, []
    colors = [curve_color(index, theme) for index in range(len(curves))]
    for index, (one, color) in enumerate(zip(curves, colors, strict=True)):
        ends = "" if on_axis else " ({} to {})".format(*one.profile.ends)
        key.append((one.label + ends + " (dashed)" * (color in colors[:index]), color))
    if all(swatches_width([label]) <= column.box.width for label, _ in key):
        column.swatches(key, 0.5)
    else:  # a swatch's label cannot wrap
        for label, color in key:
            column.paragraph(label, size=SMALL, bold=True, color=color)
    return curves[0].profile.ends if on_axis else ("", "")


def draw_profile(canvas: Canvas, box: Box, state: State) -> Probe:
    try:
        curves, problems = bundle_curves(state)
    except InputError as error:
        if not canvas.on_screen:
            raise
        canvas.notice(box, with_labels(error.explanation, Mention.as_flag))
        return nothing
    said = [*problems, *remarks(curves)] if canvas.on_screen else []  # a figure has them in its caption
    heading = Column(canvas, box.inset(6, 2, 6, 0))
    if said:
        color = canvas.theme.warning if problems or isinstance(said[0], Doubt) else canvas.theme.muted
        heading.paragraph(said[0] + f" Point here for {len(said) - 1} more." * (len(said) > 1), size=SMALL, color=color)
    ends = _write_key(heading, curves)
    axes = draw_curves(
        canvas,
        box.inset(0, heading.y - box.y, 0, 0),
        [Curve("", one.mean, one.sd, one.counted) for one in curves],
        profile_title(state),
        ends,
        counted_label="Share of points that counted" if box.width > _NARROW else "Counted",
    )
    if canvas.on_screen or state.figure.markers:
        _mark_selection(canvas, axes, state, curves)

    def probe(x: float, y: float) -> Hit | None:
        if y < heading.y:
            return Hit("\n".join(said)) if said else None
        return _node_hit(axes, curves, x, y) if axes.box.x - 4 <= x <= axes.box.right + 4 else None

    return probe


def _mark_selection(canvas: Canvas, axes: Axes, state: State, curves: Sequence[BundleCurve]) -> None:
    """Mark the node of each bundle that holds the selected voxel."""
    for curve in curves:
        if state.selection is None or (node := curve.profile.node_of(state.selection)) is None:
            continue
        x = axes.place(float(node), 0.0)[0]
        canvas.line([(x, axes.box.y), (x, axes.box.bottom)], canvas.theme.highlight, 1.6)
        if np.isfinite(curve.mean[node]):
            place = axes.place(float(node), float(curve.mean[node]))[None]
            canvas.dots(place, rgb(canvas.theme.ink), 4.2)
            canvas.dots(place, rgb(canvas.theme.highlight), 3)


def _node_hit(axes: Axes, curves: Sequence[BundleCurve], x: float, y: float) -> Hit:
    """The node at `x` of the curve that is nearest to `y`."""
    along, value = axes.value_at(x, y)
    node = int(np.clip(round(along), *axes.x_range))
    curve = min(curves, key=lambda one: np.nan_to_num(abs(one.mean[node] - value), nan=np.inf))
    mean, sd = curve.mean[node], np.nan_to_num(curve.sd[node])
    lines = [curve.label, f"Node {node}: {f'{number(mean)} ± {number(sd, 2)}' if np.isfinite(mean) else 'no value'}"]
    lines.append(f"{np.nan_to_num(curve.counted[node]):.0%} of its points counted")
    mark = NodeMark(node, tuple(curve.profile.positions[node].tolist()))
    return Hit("\n".join(lines), voxel=curve.profile.typical_voxel(node, curve.name), node=mark)
