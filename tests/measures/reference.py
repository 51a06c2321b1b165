"""The method written down as plainly as possible, with none of the product's shortcuts, to test the product against."""

import itertools
import math

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import ConvexHull

SLACK = 2e-6


def normalised(values, normalize="minmax"):
    values = np.maximum(np.asarray(values, float), 0)
    if values.max() - values.min() <= 1e-6 * values.max():
        return np.ones(len(values))
    low = values.min() if normalize == "minmax" else 0
    return (values - low) / (values.max() - low)


def angles_from(directions, reference):
    return np.arccos(np.minimum(np.abs(directions @ directions[reference]), 1))


def counts(radii, directions, na, nc):
    table = np.zeros((nc, na), int)
    for radius, angle in zip(radii, angles_from(directions, np.argmax(radii)), strict=True):
        row = min(math.floor((1 - radius + SLACK) * nc), nc - 1)
        table[row, min(math.floor(math.degrees(angle) * na / 90 + 1e-6), na - 1)] += 1
    return table


def filled(table):
    cells = table.cumsum(axis=0) > 0
    sampled = np.flatnonzero(table.any(axis=0))
    for column in set(range(table.shape[1])) - set(sampled):
        left, right = sampled[sampled < column], sampled[sampled > column]
        cells[:, column] = cells[:, left[-1]] & (cells[:, right[0]] if len(right) else True)
    return cells


def metrics_and_widths(radii, directions, na, nc):
    cells = filled(counts(radii, directions, na, nc))
    runs = [[len(list(run)) for full, run in itertools.groupby(row) if full] for row in cells]
    resolved = [number for number, row in enumerate(runs, 1) if len(row) > 1]
    if not resolved:
        return (0, 0, math.pi * runs[0][0] / (2 * na)), [runs[0][0]] * 2
    first, last = resolved[0], resolved[-1]
    widths = runs[first - 1][:2]
    return (1 - first / nc, (last - first + 1) / nc, math.pi * sum(widths) / (4 * na)), widths


def metrics(values, directions, na=9, nc=10, normalize="minmax"):
    return metrics_and_widths(normalised(values, normalize), directions, na, nc)[0]


def peaks(radii, directions):
    faces = ConvexHull(directions).simplices
    tallest_around = np.zeros(len(radii))
    np.maximum.at(tallest_around, faces, radii[faces].max(axis=1, keepdims=True))
    found = []
    for point in np.argsort(-radii, kind="stable"):
        is_maximum = radii[point] >= max(0.2, tallest_around[point])
        if is_maximum and np.all(angles_from(directions, point)[found] >= math.radians(20)):
            found.append(point)
    return found


def totals(values, directions, na=9, nc=10, normalize="minmax"):
    radii = normalised(values, normalize)
    tips = peaks(radii, directions)
    if len(tips) < 3:
        return metrics(values, directions, na, nc, normalize)
    lobes = np.argmax(np.round(np.abs(directions @ directions[tips].T), 9), axis=1)
    length_ratio = separability = 0
    fibre_widths = [[] for _ in tips]
    for pair in itertools.combinations(range(len(tips)), 2):
        inside = np.isin(lobes, pair)
        scores, widths = metrics_and_widths(radii[inside] / radii[inside].max(), directions[inside], na, nc)
        length_ratio, separability = length_ratio + scores[0], separability + scores[1]
        for fibre, width in zip(pair, widths, strict=True):
            fibre_widths[fibre].append(math.pi * width / (2 * na))
    return length_ratio, separability, sum(map(np.mean, fibre_widths))


def peam(values, directions):
    radii = normalised(values)
    sines = np.sin(angles_from(directions, np.argmax(radii))) ** 2

    def residuals(parameters):
        offset, scale, log_sharpness = parameters
        return offset + scale / np.sqrt(1 + np.exp(log_sharpness) * sines) - radii

    bounds = [-np.inf, 0, -7], [np.inf, np.inf, 13]
    cost = min(least_squares(residuals, [0, 1, start], bounds=bounds).cost for start in (-1, 3, 7))
    return 2 * cost * 321 / len(radii)
