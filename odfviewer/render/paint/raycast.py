"""The compiled loops that turn glyphs into pixels.

A glyph is the surface r(u)·u, seen in parallel projection. Measure θ from the line of sight and φ around it. The ray
through a pixel at distance ρ and azimuth φ from the glyph's centre stays in the half-plane φ, and its depth ρ·cot θ
falls as θ rises. So the pixel shows the first θ at which r·sin θ reaches ρ: a search in a running maximum, with no
triangles and no depth buffer, at a cost that follows the pixels.

Amplitudes come on a grid of `rings` + 2 rows, θ = (row - 1/2)·π/rings, and 2·rings + 3 columns,
φ = (column - 1)·π/rings - π. The extra rows and columns wrap around, so that no loop needs a special case.
Pixels are premultiplied 0xAARRGGBB. Indices are unsigned where it matters, which spares numba's test for negative ones.
"""

from __future__ import annotations

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from odfviewer.core.parallel import kernel

BY_DIRECTION, BY_AMPLITUDE, BY_GLYPH = range(3)

# Rows of the node table.
SIN, COS, SIN_PHI, COS_PHI, RED, GREEN, BLUE = range(7)

_LANES = u64(0x00FF00FF00FF00FF)  # blue, red, green and alpha, with room to multiply each by 256
_LIGHT = (f32(-0.30), f32(-0.42), f32(0.857))  # from the upper left; y points down
_HALFWAY = (f32(-0.156), f32(-0.218), f32(0.963))
_NEGATIVE_GREY = f32(205)


@kernel(inline="always")
def _mix(a: u64, b: u64, weight: u64) -> u64:
    return ((a * (u64(256) - weight) + b * weight) >> u64(8)) & _LANES


@kernel(inline="always")
def _spread(pixel: int) -> u64:
    return (u64(pixel) | (u64(pixel) << u64(24))) & _LANES


@kernel(inline="always")
def _over(below: int, lanes: u64) -> np.uint32:
    """A premultiplied colour in lanes, laid over a pixel."""
    if below:
        lanes += ((_spread(below) * (u64(256) - (lanes >> u64(48)))) >> u64(8)) & _LANES
    return np.uint32((lanes | (lanes >> u64(24))) & u64(0xFFFFFFFF))


@kernel(fastmath=True)
def _shade(
    radius: np.ndarray, signed: np.ndarray, nodes: np.ndarray, base: np.ndarray, rings: int, colours: np.ndarray
) -> None:
    """Light every node: `base` (3, nodes) times a diffuse term, plus a highlight."""
    width = u64(2 * rings + 3)
    half_step = f32(rings / (2 * np.pi))
    for n in range(width, width * u64(rings + 1)):
        sin, cos = nodes[SIN, n], nodes[COS, n]
        # The normal of r(θ, φ)·u, times sin θ to keep it finite near the poles.
        r = radius[n] * sin
        along = (radius[n + width] - radius[n - width]) * half_step * sin
        around = (radius[n + u64(1)] - radius[n - u64(1)]) * half_step
        outward = r * sin - along * cos
        x = outward * nodes[COS_PHI, n] + around * nodes[SIN_PHI, n]
        y = outward * nodes[SIN_PHI, n] - around * nodes[COS_PHI, n]
        z = r * cos + along * sin + f32(1e-6)
        scale = f32(1) / np.sqrt(x * x + y * y + z * z)
        diffuse = f32(0.36) + f32(0.64) * max((x * _LIGHT[0] + y * _LIGHT[1] + z * _LIGHT[2]) * scale, f32(0))
        shine = max((x * _HALFWAY[0] + y * _HALFWAY[1] + z * _HALFWAY[2]) * scale, f32(0))
        for _ in range(4):
            shine *= shine
        shine *= f32(0.28)
        diffuse *= f32(1) - shine
        shine *= f32(255)
        negative = signed[n] < 0
        red, green, blue = base[0, n], base[1, n], base[2, n]
        red = (_NEGATIVE_GREY if negative else red) * diffuse + shine
        green = (_NEGATIVE_GREY if negative else green) * diffuse + shine
        blue = (_NEGATIVE_GREY if negative else blue) * diffuse + shine
        colours[n] = np.int32(np.int32(red) << 16) | np.int32(np.int32(green) << 8) | np.int32(blue)
    for column in range(2 * rings + 3):  # the row beyond the near pole is the first row, half a turn on
        colours[column] = colours[2 * rings + 3 + (column + rings if column <= rings else column - rings)]


@kernel(fastmath=True)
def _polar(xs: np.ndarray, ys: np.ndarray, count: int, rings: int, rho: np.ndarray, column: np.ndarray) -> None:
    """Distance and grid column of each offset. The arctangent is a polynomial, good to 1e-4, so that it vectorises."""
    per_radian = f32(rings / np.pi)
    for n in range(count):
        x, y = xs[n], ys[n]
        rho[n] = np.sqrt(x * x + y * y) + f32(1e-4)
        t = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + f32(1e-12))
        s = t * t
        angle = t * (f32(0.9992150) + s * (f32(-0.3211819) + s * (f32(0.1462766) + s * f32(-0.0389929))))
        angle = f32(np.pi / 2) - angle if abs(y) > abs(x) else angle
        angle = f32(np.pi) - angle if x < 0 else angle
        angle = -angle if y < 0 else angle
        column[n] = min(angle * per_radian + f32(rings + 1), f32(2 * rings + 0.999))


@kernel(fastmath=True)
def cast_glyphs(
    image: np.ndarray,
    first_row: int,
    last_row: int,
    amplitudes: np.ndarray,
    glyphs: np.ndarray,
    nodes: np.ndarray,
    rings: int,
    samples: int,
    show_negative: bool,
    colouring: int,
    palette: np.ndarray,
) -> None:
    """Draw glyphs into the rows `first_row` up to `last_row` of `image` (H, W) uint32.

    `amplitudes` (G, nodes) are on the grid. `glyphs` (G, 8) holds centre x and y in pixels, the offset and the gain
    that turn an amplitude into pixels, the radius that takes the last colour of `palette` (256, 3), and a colour for
    BY_GLYPH. Each pixel takes `samples`² samples.
    """
    width = 2 * rings + 3
    count = width * (rings + 2)
    stride, rim = u64(width), u64(width * rings)
    signed, radius, reach = np.empty(count, f32), np.empty(count, f32), np.empty(count, f32)
    colours = np.zeros(count, np.int32)
    base = nodes[RED:].copy()
    room = max(4096, image.shape[1] * samples * samples)
    xs, ys, rhos, columns = np.empty(room, f32), np.empty(room, f32), np.empty(room, f32), np.empty(room, f32)
    sums, owners, hits = np.empty(room, u64), np.empty(room, np.uint32), np.empty(room + 1, np.uint32)
    step, per_radian = f32(1 / samples), f32(rings / np.pi)
    floor = f32(-1e30) if show_negative else f32(0)
    full = f32(256 / (samples * samples))

    for g in range(len(glyphs)):
        cx, cy, offset, gain = glyphs[g, 0], glyphs[g, 1], glyphs[g, 2], glyphs[g, 3]
        for n in range(count):
            signed[n] = max((amplitudes[g, n] - offset) * gain, floor)
            radius[n] = abs(signed[n])
            reach[n] = radius[n] * nodes[SIN, n]
        for ring in range(1, rings + 1):
            above, here = reach[(ring - 1) * width : ring * width], reach[ring * width : (ring + 1) * width]
            for n in range(width):
                here[n] = max(here[n], above[n])
        half_width = half_height = f32(0)
        for n in range(rim, rim + stride):
            half_width = max(half_width, reach[n] * abs(nodes[COS_PHI, n]))
            half_height = max(half_height, reach[n] * abs(nodes[SIN_PHI, n]))
        half_width, half_height = half_width * f32(1.01) + step / 2, half_height * f32(1.01) + step / 2
        left, right = max(int(cx - half_width), 0), min(int(cx + half_width + 1), image.shape[1])
        top, bottom = max(int(cy - half_height), first_row), min(int(cy + half_height + 1), last_row)
        if left >= right or top >= bottom or gain == 0:
            continue

        if colouring == BY_AMPLITUDE:
            for n in range(count):
                entry = min(int(radius[n] / glyphs[g, 4] * 255), 255)
                base[0, n], base[1, n], base[2, n] = palette[entry, 0], palette[entry, 1], palette[entry, 2]
        elif colouring == BY_GLYPH:
            for channel in range(3):
                base[channel, :] = glyphs[g, 5 + channel]
        _shade(radius, signed, nodes, base, rings, colours)

        span = right - left
        rows_at_once = room // (span * samples * samples)
        for start in range(top, bottom, rows_at_once):
            stop = min(start + rows_at_once, bottom)
            total = u64(0)
            for row in range(start, stop):
                for sub_y in range(samples):
                    y = f32(row) + (f32(sub_y) + f32(0.5)) * step - cy
                    for sub_x in range(samples):
                        x = f32(left) + (f32(sub_x) + f32(0.5)) * step - cx
                        for n in range(u64(span)):
                            xs[total + n], ys[total + n] = x + f32(np.int32(n)), y
                            owners[total + n] = u64((row - start) * span) + n
                        total += u64(span)
            _polar(xs, ys, int(total), rings, rhos, columns)
            for n in range((stop - start) * span):
                sums[n] = 0

            found = u64(0)
            for n in range(total):  # keep the samples near the silhouette or inside it, without a branch
                j = rim + u64(np.int32(columns[n]))
                hits[found] = n
                found += u64(rhos[n] < max(reach[j], reach[j + u64(1)]) + step * f32(0.5))

            for hit in range(found):
                ray = u64(hits[hit])
                rho, j = rhos[ray], u64(np.int32(columns[ray]))
                across = columns[ray] - f32(np.int32(j))
                rise = reach[rim + j + u64(1)] - reach[rim + j]
                edge = reach[rim + j] + across * rise
                rise *= per_radian
                cover = (edge - rho) * rho / np.sqrt(rho * rho + rise * rise) * f32(samples) + f32(0.5)
                cover = min(max(cover, f32(0)), f32(1))
                rho = min(rho, edge * f32(0.999))
                remaining = u64(rings)
                while remaining > u64(1):
                    half = remaining >> u64(1)
                    probe = j + half * stride
                    j += half * stride * u64(reach[probe] + across * (reach[probe + u64(1)] - reach[probe]) < rho)
                    remaining -= half
                k = j + stride
                near = reach[j] + across * (reach[j + u64(1)] - reach[j])
                far = reach[k] + across * (reach[k + u64(1)] - reach[k])
                down = min(max((rho - near) / (far - near + f32(1e-9)), f32(0)), f32(1))
                weight = u64(np.int32(across * f32(256)))
                upper = _mix(_spread(np.uint32(colours[j])), _spread(np.uint32(colours[j + u64(1)])), weight)
                lower = _mix(_spread(np.uint32(colours[k])), _spread(np.uint32(colours[k + u64(1)])), weight)
                colour = _mix(upper, lower, u64(np.int32(down * f32(256)))) | u64(0xFF << 48)
                sums[owners[ray]] += colour * u64(np.int32(cover * full))

            for row in range(start, stop):
                line, first = image[row], u64((row - start) * span)
                for n in range(u64(span)):
                    line[u64(left) + n] = _over(line[u64(left) + n], (sums[first + n] >> u64(8)) & _LANES)


@kernel(fastmath=True)
def cast_sticks(
    image: np.ndarray, first_row: int, last_row: int, sticks: np.ndarray, thickness: float, shading: float
) -> None:
    """Draw round-ended, lit sticks. `sticks` (S, 7) holds centre x and y, half the length in x and y, and a colour."""
    for s in range(len(sticks)):
        cx, cy, hx, hy = sticks[s, 0], sticks[s, 1], sticks[s, 2], sticks[s, 3]
        reach_x, reach_y = abs(hx) + thickness + 1, abs(hy) + thickness + 1
        inverse = 1 / (hx * hx + hy * hy + 1e-9)
        for row in range(max(int(cy - reach_y), first_row), min(int(cy + reach_y) + 1, last_row)):
            for column in range(max(int(cx - reach_x), 0), min(int(cx + reach_x) + 1, image.shape[1])):
                x, y = column + 0.5 - cx, row + 0.5 - cy
                along = min(max((x * hx + y * hy) * inverse, -1.0), 1.0)
                squared = (x - along * hx) ** 2 + (y - along * hy) ** 2
                if squared < (thickness + 0.5) ** 2:
                    cover = min(thickness + 0.5 - np.sqrt(squared), 1.0)
                    light = cover * (1 - shading * squared / (thickness + 0.5) ** 2)
                    red, green, blue = u64(sticks[s, 4] * light), u64(sticks[s, 5] * light), u64(sticks[s, 6] * light)
                    lanes = blue | (red << u64(16)) | (green << u64(32)) | (u64(255 * cover) << u64(48))
                    image[row, column] = _over(image[row, column], lanes)
