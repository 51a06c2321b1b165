"""Is a crossing more than noise? An F test of whether the signal is symmetric about one axis.

One fibre, with any round dispersion and in any isotropic tissue, gives a signal that is symmetric about the fibre and
lowest along it. The test asks how much better SH of order 4 fit than the best such signal. See docs/method.md.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.parallel import kernel
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.measures.noise.shell_fits import ShellFit, testable_shells
from odfviewer.measures.noise.sigma import VoxelNoise, residual_noise

MOST_EVIDENCE = 300.0  # a smaller p is not a float

_TERMS = 14  # of order 2 and 4
_POWERS = np.array(
    [(i, j, degree - i - j) for degree in (2, 4) for i in range(degree + 1) for j in range(degree + 1 - i)]
)
_SQUARES = 6  # the first rows of _POWERS, of degree 2
_PROBE = 1e-3  # rad, the step of the finite differences
_LONGEST_STEP = 0.15  # rad, about the spacing of the starting axes
_MOST_STEPS = 12
_CLOSE_ENOUGH = 1e-2  # of the noise variance


@dataclass(frozen=True, eq=False)
class SymmetryTest:
    """The test for one gradient table of S shells. Get one from `symmetry_test`."""

    gradients: GradientTable
    shells: tuple[ShellFit, ...]
    volumes: np.ndarray  # (N,) those of all the shells in a row
    starts: np.ndarray  # (S + 1,) where each shell begins among them
    spans: np.ndarray  # (14, N) each shell's orthonormal terms of order 2 and 4
    powers: np.ndarray  # (S, 21, 14) from the monomials of an axis u to (g·u)² and (g·u)⁴, in the tested terms
    axes: np.ndarray  # (K, 3) where the search may start
    planes: np.ndarray  # (S, 14, 2 K) for each of them, two orthonormal signals that are symmetric about it
    slopes: np.ndarray  # (S, 2 K) the P₂ term of each of those signals

    @property
    def degrees_of_freedom(self) -> tuple[int, int]:
        """The F test's two degrees of freedom. A shell has 12 terms more than a symmetric signal; the axis takes 2."""
        return 12 * len(self.shells) - 2, sum(shell.degrees_of_freedom for shell in self.shells)

    def f_ratios(self, signals: np.ndarray, noise: VoxelNoise | None = None) -> np.ndarray:
        """The F ratio (M,) of `signals` (M, V) against the variance of their residuals. NaN if that is unknown."""
        noise = noise or residual_noise(self.gradients, signals)
        ratios = np.empty(len(signals))
        _f_ratios(
            np.require(signals, np.float32, ["C", "W", "A", "E"]),
            *(self.volumes, self.starts, self.spans, self.powers, self.axes, self.planes, self.slopes),
            self.degrees_of_freedom[0],
            noise.residual_sigma**2,
            ratios,
        )
        return ratios

    def evidence(self, signals: np.ndarray, noise: VoxelNoise | None = None) -> np.ndarray:
        """−log10 p, (M,) float32 from 0 to MOST_EVIDENCE, for `signals` (M, V). The same bits in any batch."""
        from scipy.special import chdtrc, fdtrc

        noise = noise or residual_noise(self.gradients, signals)
        (tested, left), ratios = self.degrees_of_freedom, self.f_ratios(signals, noise)
        p = fdtrc(tested, left, ratios)
        if noise.known_sigma is not None:  # the crossing must stand out from both, since either may be too low
            p = np.maximum(p, chdtrc(tested, tested * ratios * (noise.residual_sigma / noise.known_sigma) ** 2))
        return np.abs(np.log10(np.maximum(p, 10**-MOST_EVIDENCE))).astype(np.float32)


@lru_cache(maxsize=16)
def symmetry_test(gradients: GradientTable) -> SymmetryTest | None:
    """The test on every shell of `gradients` that has enough directions, or None if none has."""
    shells = testable_shells(gradients)
    if not shells:
        return None
    starts = np.cumsum([0, *(len(shell.volumes) for shell in shells)])
    terms = [_tested_terms_apart(shell) for shell in shells]
    spans = np.ascontiguousarray(np.concatenate([span[:, 1 : 1 + _TERMS] for span in terms]).T)
    weights = [math.factorial(sum(row)) / math.prod(map(math.factorial, row)) for row in _POWERS.tolist()]
    powers = np.array(
        [
            (_monomials(shell.directions) * weights).T @ span[:, 1 : 1 + _TERMS]
            for shell, span in zip(shells, terms, strict=True)
        ]
    )
    axes = np.array(icosphere(642).half)
    planes, slopes = map(np.array, zip(*(_symmetric_signals(axes, rows) for rows in powers), strict=True))
    volumes = np.concatenate([shell.volumes for shell in shells])
    return SymmetryTest(gradients, shells, volumes, starts, spans, powers, axes, planes, slopes)


def least_evidence(alpha: float) -> float:
    """The evidence that a crossing must exceed to be supported at the level `alpha`."""
    return -math.log10(alpha)


def _tested_terms_apart(shell: ShellFit) -> np.ndarray:
    """An orthonormal span (N, C) of the shell's fit whose columns 1 to 14 hold only what the others cannot explain.

    On uneven directions, the orders above 4 of one sharp fibre would otherwise leak into them and pass for a crossing.
    """
    order = np.r_[0, 1 + _TERMS : shell.span.shape[1], 1 : 1 + _TERMS]
    return np.linalg.qr(sh_matrix(shell.order, shell.directions)[:, order])[0][:, np.argsort(order)]


def _monomials(directions: np.ndarray) -> np.ndarray:
    return np.prod(directions[:, None] ** _POWERS, axis=2)


def _symmetric_signals(axes: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One shell's `planes` and `slopes`: the signals that are symmetric about each axis, and their P₂ terms."""
    monomials = _monomials(axes)
    squares, fourths = monomials[:, :_SQUARES] @ powers[:_SQUARES], monomials[:, _SQUARES:] @ powers[_SQUARES:]
    planes, triangles = np.linalg.qr(np.stack([squares, fourths], axis=2))
    slopes = np.array([2 / 3, 4 / 7]) @ np.linalg.inv(triangles)  # the P₂ terms of x² and x⁴
    return np.ascontiguousarray(planes.transpose(1, 2, 0).reshape(_TERMS, -1)), slopes.T.ravel()


@kernel(fastmath={"reassoc", "contract"})
def _f_ratios(
    signals: np.ndarray,
    volumes: np.ndarray,
    starts: np.ndarray,
    spans: np.ndarray,
    powers: np.ndarray,
    axes: np.ndarray,
    planes: np.ndarray,
    slopes: np.ndarray,
    tested: int,
    variances: np.ndarray,
    ratios: np.ndarray,
) -> None:
    values, terms = np.empty(len(volumes)), np.empty((len(powers), _TERMS))
    scan, work = np.empty((3, 2 * len(axes))), np.empty((3, len(_POWERS)))
    for voxel in range(len(signals)):
        variance, anisotropic = variances[voxel], 0.0
        if not 0 < variance < np.inf:
            ratios[voxel] = 0.0 if variance == 0 else np.nan
            continue
        for k in range(len(volumes)):
            values[k] = signals[voxel, volumes[k]]
        for shell in range(len(powers)):
            own = values[starts[shell] : starts[shell + 1]]
            for term in range(_TERMS):
                row, size = spans[term, starts[shell] : starts[shell + 1]], 0.0
                for k in range(len(own)):
                    size += row[k] * own[k]
                terms[shell, term] = size
                anisotropic += size**2
        start = _best_start(terms, planes, slopes, scan)
        symmetric = 0.0 if start < 0 else _climb(axes[start], terms, powers, _CLOSE_ENOUGH * variance, work)
        ratios[voxel] = max(anisotropic - symmetric, 0.0) / tested / variance


@kernel(fastmath={"contract"})
def _best_start(terms: np.ndarray, planes: np.ndarray, slopes: np.ndarray, scan: np.ndarray) -> int:
    """Of the starting axes along which the signal is low, the one that explains most; -1 if there is none."""
    sizes, explained, slope = scan[0], scan[1], scan[2]
    explained[:] = 0
    slope[:] = 0
    for shell in range(len(terms)):
        sizes[:] = 0
        for term in range(0, _TERMS, 2):
            a, b, first, second = (
                terms[shell, term],
                terms[shell, term + 1],
                planes[shell, term],
                planes[shell, term + 1],
            )
            for k in range(len(sizes)):
                sizes[k] += a * first[k] + b * second[k]
        for k in range(len(sizes)):
            explained[k] += sizes[k] ** 2
            slope[k] += sizes[k] * slopes[shell, k]
    count, best, most = len(sizes) // 2, -1, -1.0
    for k in range(count):
        if explained[k] + explained[count + k] > most and slope[k] + slope[count + k] <= 0:
            best, most = k, explained[k] + explained[count + k]
    return best


@kernel(fastmath={"reassoc", "contract"})
def _explained(
    x: float, y: float, z: float, terms: np.ndarray, powers: np.ndarray, work: np.ndarray
) -> tuple[float, float]:
    """The sum of squares that signals symmetric about (x, y, z) explain, and their P₂ terms' sum."""
    length = math.sqrt(x * x + y * y + z * z)
    x, y, z = x / length, y / length, z / length
    xs, ys, zs = (1.0, x, x * x, x**3, x**4), (1.0, y, y * y, y**3, y**4), (1.0, z, z * z, z**3, z**4)
    for k in range(len(_POWERS)):
        work[2, k] = xs[_POWERS[k, 0]] * ys[_POWERS[k, 1]] * zs[_POWERS[k, 2]]
    explained = slope = 0.0
    for shell in range(len(terms)):
        pp = pq = qq = pw = qw = 0.0
        for term in range(_TERMS):
            p = q = 0.0
            for k in range(_SQUARES):
                p += work[2, k] * powers[shell, k, term]
            for k in range(_SQUARES, len(_POWERS)):
                q += work[2, k] * powers[shell, k, term]
            pp, pq, qq = pp + p * p, pq + p * q, qq + q * q
            pw, qw = pw + p * terms[shell, term], qw + q * terms[shell, term]
        determinant = pp * qq - pq * pq
        square, fourth = (qq * pw - pq * qw) / determinant, (pp * qw - pq * pw) / determinant
        explained += square * pw + fourth * qw
        slope += 2 / 3 * square + 4 / 7 * fourth
    return explained, slope


@kernel()
def _climb(start: np.ndarray, terms: np.ndarray, powers: np.ndarray, tolerance: float, work: np.ndarray) -> float:
    """The most that an axis near `start` explains, by Newton's method in the plane that touches the sphere there.

    A grid alone would not do: at high SNR, an axis that is off by a degree leaves a misfit far above the noise.
    """
    x, y, z = start[0], start[1], start[2]
    ax, ay, az = (-y, x, 0.0) if abs(z) < 0.9 else (0.0, -z, y)
    length = math.sqrt(ax * ax + ay * ay + az * az)
    ax, ay, az = ax / length, ay / length, az / length
    bx, by, bz = y * az - z * ay, z * ax - x * az, x * ay - y * ax

    def at(a: float, b: float) -> tuple[float, float]:
        return _explained(x + a * ax + b * bx, y + a * ay + b * by, z + a * az + b * bz, terms, powers, work)

    a = b = 0.0
    here, h = at(a, b)[0], _PROBE
    for _ in range(_MOST_STEPS):
        east, west, north, south = at(a + h, b)[0], at(a - h, b)[0], at(a, b + h)[0], at(a, b - h)[0]
        ga, gb = (east - west) / (2 * h), (north - south) / (2 * h)
        caa, cbb = (2 * here - east - west) / h**2, (2 * here - north - south) / h**2
        cab = (east + north - here - at(a + h, b + h)[0]) / h**2
        # Damping keeps the step short and uphill where the surface is not a cap.
        flattest = (caa + cbb) / 2 - math.hypot((caa - cbb) / 2, cab)
        damping = max(math.hypot(ga, gb) / _LONGEST_STEP - flattest, 0.0)
        determinant = (caa + damping) * (cbb + damping) - cab**2
        da, db = ((cbb + damping) * ga - cab * gb) / determinant, ((caa + damping) * gb - cab * ga) / determinant
        gain = 0.0
        while ga * da + gb * db > tolerance:
            there, slope = at(a + da, b + db)
            if there > here and slope <= 0:
                a, b, gain, here = a + da, b + db, there - here, there
                break
            da, db = da / 2, db / 2
        if gain <= tolerance:
            break
    return here
