"""References and b-values, decided from the table and the signal."""

import numpy as np
import pytest

from tests.datasets.made_scans import MD, doubts_of, las_scan, md_of, notes_of, scheme, signals
from tests.io.scans import degrees_off, opened, refusal


@pytest.mark.parametrize("references", [(55, 65), (100,), (45, 55, 60, 70), (0, 80), (95, 105)])
def test_references_up_to_100(tmp_path, references):
    bvals, vectors = scheme(references=references)
    dataset = opened(las_scan(tmp_path, signals(bvals, vectors), bvals, vectors))
    assert dataset.shells == ((2000, 30),) and f"b up to {max(references)} " in notes_of(dataset)
    assert degrees_off(dataset.field) < 2
    assert md_of(dataset) == pytest.approx(MD, rel=0.015 if 45 in references else 1e-3)  # up to 50, b counts as 0


def test_a_low_shell_beside_true_b0s_is_a_shell_unless_the_threshold_says_otherwise(tmp_path):
    bvals, vectors = scheme((100, 1000))
    image = las_scan(tmp_path, signals(bvals, vectors), bvals, vectors)
    assert opened(image).shells == ((100, 30), (1000, 30))
    assert opened(image, b0_threshold=150).shells == ((1000, 30),)
    assert "--b0-threshold" in refusal(image, b0_threshold=1000).fix


@pytest.mark.parametrize("true_b0s", [0, 1])
@pytest.mark.parametrize("shells", [(1000,), (1000, 3000)])
def test_zero_vectors_are_b0s_or_traces_as_the_signal_says(tmp_path, true_b0s, shells):
    bvals, vectors = scheme(shells, references=(0, 0, 0))
    values = signals(bvals, vectors, noise=10)
    values[..., 2] *= np.exp(-1000 * MD)
    bvals[true_b0s:3] = 1000
    dataset = opened(las_scan(tmp_path, values, bvals, vectors))
    assert dataset.scan.volumes[dataset.scan.gradients.is_b0].tolist() == [0, 1]
    assert "left out: 2." in notes_of(dataset) and md_of(dataset) == pytest.approx(MD, rel=0.03)


@pytest.mark.parametrize("noise", [0, 30])
@pytest.mark.parametrize(
    ("written", "lengths", "scaling"),
    [
        ((3000, 3000), (3**-0.5, 1), "on"),
        ((1000, 1000), (1, 3**0.5), "on"),
        ((2000, 2000), (0.5**0.5, 1.5**0.5), "on"),
        ((1000, 3000), (3**-0.5, 1), "off"),
        ((1000, 3000), (1, 3**0.5), "off"),
        ((1000, 3000), (0.835, 0.835), "off"),
        ((1000, 3000), (2**0.5, 2**0.5), "off"),
    ],
)
def test_lengths_scale_b_only_where_the_signal_agrees(tmp_path, written, lengths, scaling, noise):
    bvals, vectors = scheme((1000, 3000))
    stretched = vectors * np.r_[0, 0, np.repeat(lengths, 30)][:, None]
    dataset = opened(las_scan(tmp_path, signals(bvals, vectors, noise=noise), scheme(written)[0], stretched))
    np.testing.assert_allclose(dataset.scan.gradients.bvals, bvals)
    assert dataset.used.b_scaling == scaling and "--b-scaling" in notes_of(dataset) + doubts_of(dataset)
    assert bool(doubts_of(dataset)) == (lengths == (0.835, 0.835))  # which the signal cannot decide


def test_vectors_that_were_just_not_normalised(tmp_path):
    bvals, vectors = scheme((1000,))
    cube = vectors / np.maximum(np.abs(vectors).max(axis=1, keepdims=True), 1e-9)
    for stretched in (cube, cube / 3**0.5):
        assert opened(las_scan(tmp_path, signals(bvals, vectors), bvals, stretched)).shells == ((1000, 30),)


def test_one_shell_of_a_table_that_is_coded_by_length_is_not_misread_silently(tmp_path):
    bvals, vectors = scheme()
    image = las_scan(tmp_path, signals(bvals, vectors), bvals / 0.81, 0.9 * vectors)
    assert "--b-scaling on" in doubts_of(opened(image))
    assert md_of(opened(image, b_scaling="on")) == pytest.approx(MD, rel=1e-3)


def test_one_length_keeps_b_unless_asked_or_unlike_any_living_tissue(tmp_path):
    bvals, vectors = scheme()
    image = las_scan(tmp_path, signals(bvals, vectors), bvals, 0.835 * vectors)
    assert opened(image).shells == ((2000, 30),) and md_of(opened(image)) == pytest.approx(MD, rel=1e-3)
    assert opened(image, b_scaling="on").shells[0][0] == pytest.approx(1394.45)
    image = las_scan(tmp_path, signals(bvals, vectors), 4 * bvals, vectors / 2)
    assert opened(image).shells[0][0] == pytest.approx(2000) and "--b-scaling off" in doubts_of(opened(image))
    assert opened(image, b_scaling="off").shells == ((8000, 30),)


def test_a_table_that_is_shifted_by_a_volume_is_doubted(tmp_path):
    bvals, vectors = scheme(references=(0,))
    values = np.roll(signals(bvals, vectors), -1, axis=-1)
    assert "Volume 30 has b = 2000" in doubts_of(opened(las_scan(tmp_path, values, bvals, vectors)))


@pytest.mark.parametrize("name", ["dipy_dsi515_b_table.txt", "dipy_gtab_isbi2013_2shell.txt", "mrtrix_grad.b"])
def test_real_schemes_coded_by_length(data, tmp_path, name):
    from odfviewer.io.gradients.tables import read_table

    bvals, vectors = read_table(str(data / "gradients" / name))
    coded = vectors * np.sqrt(bvals / bvals.max())[:, None]
    dataset = opened(las_scan(tmp_path, signals(bvals, vectors, noise=20), np.full_like(bvals, bvals.max()), coded))
    np.testing.assert_allclose(dataset.scan.gradients.bvals, bvals, rtol=0.05, atol=1)


def test_a_real_two_shell_scan_in_each_coding(data, tmp_path):
    folder = data / "hardi_mdt"
    bvals, vectors = np.loadtxt(folder / "b1k_b2k.bval"), np.loadtxt(folder / "b1k_b2k.bvec").reshape(3, -1)
    previous = opened(
        folder / "b1k_b2k_example_slices_24_38.nii.gz", bval=folder / "b1k_b2k.bval", bvec=folder / "b1k_b2k.bvec"
    )
    for nominal, written in ((1000, 1000), (2000, 2000), (2000, bvals)):
        np.savetxt(tmp_path / "b", np.broadcast_to(written, bvals.shape))
        np.savetxt(tmp_path / "v", vectors * np.sqrt(bvals / nominal))
        dataset = opened(previous.input, bval=tmp_path / "b", bvec=tmp_path / "v", method="dti")
        np.testing.assert_allclose(dataset.scan.gradients.bvals, bvals, rtol=0.01)


def in_background(bvals, vectors):
    """Tissue that fills a tenth of the image, amid noise."""
    values = np.abs(np.random.default_rng(0).normal(0, 10, (16, 16, 5, len(bvals)))).astype(np.float32)
    values[:5, :5] = signals(bvals, vectors)
    return values


def test_the_background_has_no_say(tmp_path):
    bvals, vectors = scheme((1000,))
    last = opened(las_scan(tmp_path, in_background(bvals, vectors)[..., ::-1], bvals[::-1], vectors[::-1]))
    assert not doubts_of(last)
    nominal = opened(las_scan(tmp_path, in_background(bvals, vectors), np.full(32, 1000), vectors))
    assert "are b0s: 0, 1." in notes_of(nominal)
    short = opened(las_scan(tmp_path, in_background(bvals, vectors), bvals, 0.7 * vectors))
    assert md_of(short) == pytest.approx(MD, rel=1e-3)


def test_a_trace_image_that_is_marked_with_100s_is_left_out(tmp_path):
    bvals, vectors = scheme()
    values = signals(bvals, vectors)
    values[..., -1], vectors[-1] = 1000 * np.exp(-2000 * MD), [140, 20, 100]  # turned
    dataset = opened(las_scan(tmp_path, values, bvals, vectors))
    assert "left out: 31" in notes_of(dataset) and md_of(dataset) == pytest.approx(MD, rel=1e-3)


@pytest.mark.parametrize("brightness", [np.exp(-1000 * MD), 0], ids=["trace", "empty"])
def test_a_b0_that_is_as_dark_as_the_shell_is_left_out(tmp_path, brightness):
    bvals, vectors = scheme((1000,))
    values = signals(bvals, vectors, noise=10)
    values[..., 1] *= brightness
    dataset = opened(las_scan(tmp_path, values, bvals, vectors))
    assert "were left out: 1." in doubts_of(dataset) and md_of(dataset) == pytest.approx(MD, rel=0.03)


@pytest.mark.parametrize(("gain", "is_doubted"), [(1.3, False), (2, True)])
def test_b0s_of_very_different_gain_are_doubted(tmp_path, gain, is_doubted):
    bvals, vectors = scheme()
    values = signals(bvals, vectors)
    values[..., 1] *= gain
    dataset = opened(las_scan(tmp_path, values, bvals, vectors))
    assert ("by a factor of 2." in doubts_of(dataset)) == is_doubted and len(dataset.scan.volumes) == len(bvals)


@pytest.mark.parametrize("count", [1, 5])
def test_b0s_that_are_written_with_the_shells_b_and_a_vector(tmp_path, count):
    bvals, vectors = scheme((1000,), references=[0] * count)
    values = signals(bvals, vectors, noise=10)
    vectors[:count] = [1, 0, 0]
    dataset = opened(las_scan(tmp_path, values, bvals * 0 + 1000, vectors))
    assert "are taken as b0s: 0" in doubts_of(dataset) and md_of(dataset) == pytest.approx(MD, rel=0.03)


@pytest.mark.parametrize("b", [1000, 3000, 6000])
def test_no_weighted_volume_passes_for_a_b0_even_where_all_fibres_run_alike(tmp_path, b):
    bvals, vectors = scheme((b,), references=())
    assert not opened(las_scan(tmp_path, signals(bvals, vectors), bvals, vectors)).scan.gradients.is_b0.any()


def test_references_above_the_usual_threshold_name_the_flag_that_keeps_them(tmp_path):
    bvals, vectors = scheme(references=(150, 150))
    image = las_scan(tmp_path, signals(bvals, vectors), bvals, vectors * (bvals > 150)[:, None])
    assert "--b0-threshold 150." in notes_of(opened(image))
    assert opened(image, b0_threshold=150).scan.gradients.is_b0.sum() == 2


def test_volumes_that_are_copies_are_doubted_and_true_repeats_are_not(tmp_path):
    bvals, vectors = (np.concatenate([part, part]) for part in scheme())
    values = signals(bvals, vectors, shape=(12, 12, 3), noise=20)
    assert "copies" not in doubts_of(opened(las_scan(tmp_path, values, bvals, vectors)))
    values[..., 32:] = values[..., :32]
    assert "30 of its volumes are exact copies" in doubts_of(opened(las_scan(tmp_path, values, bvals, vectors)))


@pytest.mark.parametrize("brighter", [1, 3])
def test_bright_b0s_do_not_make_the_others_pass_for_trace_images(tmp_path, brighter):
    bvals, vectors = scheme((200, 1000), references=[0] * 6)
    values = signals(bvals, vectors)
    values[..., :brighter] *= 1.8
    dataset = opened(las_scan(tmp_path, values, bvals, vectors))
    assert len(dataset.scan.volumes) == len(bvals) and "by a factor of 1.8" in doubts_of(dataset)
