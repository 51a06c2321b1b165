"""How often the test against noise errs: on simulated voxels, on Fiber Cup and on a brain."""

import itertools

import numpy as np
import pytest

from odfviewer.datasets.opening import open_dataset
from odfviewer.io.settings import InputSettings
from odfviewer.measures.noise.evidence import symmetry_test
from odfviewer.simulate.signals import gradient_table
from odfviewer.validation.calibration import B_VALUES, DIRECTIONS, NO_CROSSING, SNRS, scan, signals_of
from odfviewer.validation.voxels import ANALYSIS, METHODS, analyse, crossings, random_rotations
from odfviewer.workflows.maps import compute_maps


@pytest.mark.parametrize("directions", DIRECTIONS)
def test_at_most_2_percent_are_supported_where_nothing_crosses(directions):
    """Only resolved voxels can be supported, so the share that passes the test is a bound for every method."""
    rng = np.random.default_rng(0)
    turns = random_rotations(3000, rng)
    for b, snr, voxel in itertools.product(B_VALUES, SNRS, NO_CROSSING):
        simulation = scan(rng, directions, b, snr)
        evidence = symmetry_test(gradient_table(simulation)).evidence(signals_of(voxel, simulation, turns))
        assert np.mean(evidence > 2) <= 0.02, (b, snr, voxel)


@pytest.mark.parametrize("angle", [60, 75, 90])
def test_at_least_95_percent_of_wide_crossings_are_supported(angle):
    rng = np.random.default_rng(0)
    simulation = scan(rng, 60, 2000, 20)
    signals = crossings(simulation, angle, (1, 1), random_rotations(1000, rng))
    assert analyse(signals, simulation, METHODS["CSD"]).supported.mean() >= 0.95


def maps_of(image, **options):
    field = open_dataset(str(image), InputSettings(**options)).field
    return field.mask, compute_maps(field, ["separability", "supported", "fa", "md"], ANALYSIS)


@pytest.mark.parametrize("b", [650, 1500, 2000])
def test_fiber_cups_right_angle_is_supported_and_its_single_bundles_are_not(data, b):
    cup = data / "fibercup"
    files = {"bval": cup / f"made_b{b}.bval", "bvec": cup / "made_fsl.bvec", "mask": cup / "wm.nii.gz"}
    mask, maps = maps_of(cup / f"acq-averaged_b-{b}.nii.gz", **files)
    # Boxes on the published drawing of the bundles.
    right_angle, slanted, single = (np.zeros(mask.shape, bool) for _ in range(3))
    right_angle[30:33, 16:19] = slanted[18:21, 38:41] = slanted[39:42, 38:41] = True
    single[18:27, 24:35] = single[44:50, 21:25] = single[24:29, 10:14] = single[34:39, 10:14] = True

    def share(name, where):
        return np.mean(maps[name][where & mask] > 0)

    assert share("separability", single) > 0.5
    assert share("supported", right_angle) > 0.55
    assert share("supported", single) < (0.16 if b == 650 else 0.02)
    assert share("supported", right_angle) > share("supported", slanted) > share("supported", single)


def test_a_brains_crossings_lie_in_its_white_matter(data):
    folder = data / "hardi_mdt"
    files = {"bval": folder / "b1k_b2k.bval", "bvec": folder / "b1k_b2k.bvec"}
    stem = "b1k_b2k_example_slices_24_38"
    mask, maps = maps_of(folder / f"{stem}.nii.gz", mask=folder / f"{stem}_mask.nii.gz", **files)
    centrum = np.zeros(mask.shape, bool)
    centrum[38:44, 45:62, 1] = centrum[61:67, 48:65, 1] = True
    water, grey = maps["md"] > 1.5e-3, (maps["fa"] < 0.1) & (maps["md"] < 1.2e-3)
    resolved, supported = (
        [np.mean(maps[name][mask & where] > 0) for where in (centrum, grey, water)]
        for name in ("separability", "supported")
    )
    assert min(resolved) > 0.9
    assert supported[0] > 0.9 and supported[1] < 0.25 and supported[2] < 0.08
