"""A TIFF, a folder of slices or a Zarr store gives all of its volume, on the axes that it names, or says why not."""

import numpy as np
import pytest
import tifffile
import zarr

from odfviewer import InputError
from odfviewer.core.space.boxes import whole
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.io.files.errors import Doubt
from odfviewer.io.volumes.opening import open_volume

ZYX = np.random.default_rng(0).integers(0, 2**16, (24, 20, 28), np.uint16)
GREY = {"photometric": "minisblack"}


def assert_whole(path, **options):
    volume = open_volume(path, **options)
    np.testing.assert_array_equal(volume.read_stored(whole(volume.shape)), ZYX.T)
    box = np.s_[3:9, 1:20, 5:17]
    np.testing.assert_array_equal(volume.read_stored(box), ZYX.T[box])
    return volume


def refused(path):
    with pytest.raises(InputError) as caught:
        open_volume(path)
    return caught.value.cause


def appended(path, *parts, **options):
    for part in parts:
        tifffile.imwrite(path, part, append=True, **GREY | options)
    return path


@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}, {"truncate": True}, {"metadata": None}], ids=str)
@pytest.mark.parametrize("cuts", [[8, 16], [1, 11, 21]])
def test_slabs_are_joined(tmp_path, cuts, options):
    assert_whole(appended(tmp_path / "a.tif", *np.split(ZYX, cuts), **options))


def test_pages_that_are_packed_in_turn_keep_their_order(tmp_path):
    for z, plane in enumerate(ZYX):
        appended(tmp_path / "a.tif", plane, metadata=None, compression="zlib" if z % 2 else None)
    assert_whole(tmp_path / "a.tif")


@pytest.mark.parametrize("count", [3, 4])
def test_a_last_slab_that_tifffile_took_for_colours_is_joined(tmp_path, count):
    path = appended(tmp_path / "a.tif", ZYX[:-count])
    assert_whole(appended(path, ZYX[-count:], photometric="rgb", planarconfig="separate"))


def test_a_thumbnail_is_left_out_with_a_note_and_another_stack_with_a_doubt(tmp_path):
    assert "thumbnails" in assert_whole(appended(tmp_path / "a.tif", ZYX[0, :5, :7], ZYX)).notes[0]
    for name, other in (("b.tif", ZYX[:, :5]), ("c.tif", ZYX.astype(np.uint8))):
        (note,) = assert_whole(appended(tmp_path / name, ZYX, other)).notes
        assert isinstance(note, Doubt) and "several images" in note
    assert "several images" in refused(appended(tmp_path / "d.tif", ZYX[:9], ZYX[9, 1:], ZYX[10:]))


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize(
    "parts",
    [
        [(ZYX, {}), (ZYX.max(axis=0), {})],
        [(ZYX[0], {}), (ZYX[1:], {})],
        [(ZYX[:8], {}), (ZYX[0], {"subfiletype": 1}), (ZYX[8:], {})],
        [(ZYX, {"metadata": {"name": "green"}}), (ZYX[::-1], {"metadata": {"name": "red"}})],
        [(ZYX, {"metadata": {"Name": "green"}}), (ZYX[::-1], {"metadata": {"Name": "red"}})],
        [(ZYX, {}), (np.zeros((30, 40, 40), np.uint8), {})],
    ],
    ids=["projection", "first slice apart", "preview", "channel", "channel named as in OME", "labels"],
)
def test_what_may_be_no_part_of_the_first_stack_gives_a_doubt(tmp_path, parts, compression):
    for values, options in parts:
        appended(tmp_path / "a.tif", values, compression=compression, **options)
    assert any(isinstance(note, Doubt) for note in assert_whole(tmp_path / "a.tif").notes)


def test_a_checkpoint_of_the_first_release_holds_for_single_pages_but_not_for_slabs(tmp_path):
    assert not assert_whole(appended(tmp_path / "a.tif", *ZYX)).rearranged
    assert assert_whole(appended(tmp_path / "b.tif", ZYX[:8], ZYX[8:])).rearranged


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_one_of_several_ome_images_comes_with_a_doubt_and_its_own_size(tmp_path, compression):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        for values, size in ((ZYX[0, :9], 2), (ZYX, 3), (np.tile(ZYX, (2, 1, 1)), 4)):
            sizes = {f"PhysicalSize{axis}": size for axis in "XYZ"}
            writer.write(values, metadata={"axes": "ZYX"[-values.ndim :], **sizes}, compression=compression, **GREY)
    volume = assert_whole(tmp_path / "a.ome.tif")
    assert isinstance(volume.notes[0], Doubt) and "2 of its 3" in volume.notes[0] and volume.affine[0, 0] == 0.003


@pytest.mark.parametrize(("kind", "axes"), [("ome", "TYX"), ("imagej", "TYX"), ("shaped", "CYX")])
def test_time_and_channels_are_not_depth_in_a_tiff(tmp_path, kind, axes):
    tifffile.imwrite(tmp_path / "a.tif", ZYX, metadata={"axes": axes}, **{kind: True})
    assert ("time" if axes == "TYX" else "channels") in refused(tmp_path / "a.tif")
    assert "taken as slices" in assert_whole(tmp_path / "a.tif", as_slices=True).notes[0]


def test_an_ome_tiff_s_channels_are_slices_only_if_there_are_many(tmp_path):
    tifffile.imwrite(tmp_path / "a.ome.tif", ZYX)
    assert isinstance(assert_whole(tmp_path / "a.ome.tif").notes[0], Doubt)
    tifffile.imwrite(tmp_path / "b.ome.tif", ZYX[:6], metadata={"axes": "CYX"})
    assert "channels" in refused(tmp_path / "b.ome.tif")


@pytest.mark.parametrize("axes", ["XYZ", "YXZ", "XZY", "ZXY"])
def test_a_tiff_s_named_axes(tmp_path, axes):
    tifffile.imwrite(tmp_path / "a.tif", ZYX.transpose(["ZYX".index(name) for name in axes]), metadata={"axes": axes})
    assert_whole(tmp_path / "a.tif")


@pytest.mark.parametrize(
    ("metadata", "resolution", "unit", "size"),
    [
        ({"unit": "micron"}, 2, None, (0.5, 0.5, 1)),
        ({"unit": "um", "spacing": 1.0}, 20000, "CENTIMETER", (0.5, 0.5, 1)),
        ({"unit": "um", "spacing": 5.0}, 0.2, "CENTIMETER", (5, 5, 5)),
        ({"unit": "um", "spacing": 3.0}, 50800, "INCH", (0.5, 0.5, 3)),
        ({"unit": "um", "spacing": 3.0}, 2, "INCH", (0.5, 0.5, 3)),
        ({"unit": "cm", "spacing": 0.001}, 2000, "CENTIMETER", (5, 5, 10)),
        ({"unit": "\\u00B5m", "zunit": "nm", "spacing": 300}, 2, None, (0.5, 0.5, 0.3)),
    ],
)
def test_imagej_s_calibration(tmp_path, metadata, resolution, unit, size):
    options = {"resolution": (resolution, resolution), "resolutionunit": unit, "metadata": {"axes": "ZYX", **metadata}}
    tifffile.imwrite(tmp_path / "a.tif", ZYX, imagej=True, **options)
    volume = open_volume(tmp_path / "a.tif")
    assert volume.doubt is None and 1000 * voxel_sizes(volume.affine) == pytest.approx(size)


def folder_of(folder, name, depths=range(24)):
    for z in depths:
        tifffile.imwrite(folder / f"{name(z)}.tif", ZYX[z])
    return folder


@pytest.mark.parametrize(
    "name",
    [
        lambda z: f"img-{z}",
        lambda z: f"v1.{z}",
        lambda z: f"z_{z / 4:g}um",
        lambda z: f"z{z / 3:.2f}",
        lambda z: f"z{(z - 9) / 2}",
        lambda z: f"s_t001_z{z:03}_c001",
        lambda z: f"{z + 100}_z{5 * z}",
        lambda z: f"slab{z // 8}_{z}",
        lambda z: f"z{round(2.5 * z)}",
        lambda z: f"z{2.5 * z}",
        lambda z: f"s{z:03}_z{200 - 5 * z}um",
        lambda z: f"20240301_12{(z + 55) // 60:02}{(z + 55) % 60:02}_{z:04}",
        lambda z: f"{1709290000 + 2 * z + 9 * (z > 9)}_slice{z:04}",
    ],
)
def test_names_of_slices(tmp_path, name):
    assert not assert_whole(folder_of(tmp_path, name)).notes


@pytest.mark.parametrize(
    ("name", "depths", "cause"),
    [
        (lambda z: f"z{z // 2}_c{z % 2}", range(24), "more than one counter"),
        (lambda z: f"c{z // 12}_z{z % 12}", range(24), "more than one counter"),
        (lambda z: f"ch{z // 12}_{z}", range(24), "more than one counter"),
        (lambda z: f"z{z // 2}_{'ab'[z % 2]}", range(24), "unlike"),
        (lambda z: f"z{z / 2}", [0, 1, 2, 4, 5], "missing between z1.0.tif and z2.0.tif"),
        (lambda z: f"{z}_z{5 * z}", [0, 1, 2, 4, 5], "missing between 2_z10.tif and 4_z20.tif"),
        (lambda z: f"z{round(2.5 * z)}", [0, 1, 2, 4, 5], "missing between z5.tif and z10.tif"),
        (lambda z: f"z{z // 2:0{2 + z % 2}}", range(8), "same number"),
        (lambda z: f"slice{z}_exp{100 + z % 3}", [0, 1, 2, 4, 5], "more than one counter"),
        (lambda z: f"slice{z}_c{z % 2}", range(24), "more than one counter"),
        (lambda z: f"{z}_z{z % 12}", range(24), "more than one counter"),
        (lambda z: f"a_ch{z}", range(4), "suggest channels"),
    ],
)
def test_names_that_are_not_one_stack(tmp_path, name, depths, cause):
    assert cause in refused(folder_of(tmp_path, name, depths))


@pytest.mark.parametrize("name", [lambda z: f"slice{z:04}_12-00-{7 * z % 60:02}", lambda z: f"z{z}_exp{100 + z % 3}ms"])
def test_numbers_that_waver_beside_the_slice_s_give_a_doubt(tmp_path, name):
    (note,) = assert_whole(folder_of(tmp_path, name)).notes
    assert isinstance(note, Doubt) and "other numbers" in note


def test_slabs_with_counters_of_their_own_open_when_asked(tmp_path):
    with pytest.raises(InputError, match="--as-slices"):
        open_volume(folder_of(tmp_path, lambda z: f"slab{z // 12}_{z % 12}"))
    assert "slab0_0.tif to slab1_11.tif" in assert_whole(tmp_path, as_slices=True).notes[0]


def test_absent_chunks_are_told(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=ZYX, chunks=(8, 20, 28))
    assert not open_volume(tmp_path / "a.zarr").notes
    (tmp_path / "a.zarr/c/1/0/0").unlink()
    assert "1 of its 3 chunks" in open_volume(tmp_path / "a.zarr").notes[0]


def named_array(path, names, version=3, values=ZYX):
    order = ["zyx".index(name) for name in names] if sorted(names) == list("xyz") else range(values.ndim)
    naming = {"dimension_names": names} if version == 3 else {"attributes": {"_ARRAY_DIMENSIONS": names}}
    zarr.create_array(path, data=np.ascontiguousarray(values.transpose(order)), zarr_format=version, **naming)
    return path


@pytest.mark.parametrize("axes", [3, 2.5, True, None, {"a": 1, "b": 2, "t": 3}])
def test_an_attribute_that_lists_no_axes_is_ignored(tmp_path, axes):
    zarr.create_array(tmp_path / "a.zarr", data=ZYX, attributes={"axes": axes})
    assert_whole(tmp_path / "a.zarr")


@pytest.mark.parametrize("version", [2, 3])
def test_an_array_s_named_axes(tmp_path, version):
    for number, names in enumerate([list("xyz"), list("yzx"), ["depth", "y", "x"], ["dim_0", "dim_1", "dim_2"]]):
        assert_whole(named_array(tmp_path / f"{number}.zarr", names, version))
    assert_whole(named_array(tmp_path / "c.zarr", list("zyxc"), version, ZYX[..., None]))
    assert "time" in refused(named_array(tmp_path / "t.zarr", list("tyx"), version))
    assert "channels" in refused(named_array(tmp_path / "tc.zarr", list("tcyx"), version, ZYX[None]))
    assert_whole(tmp_path / "t.zarr", as_slices=True)
    assert_whole(tmp_path / "tc.zarr", as_slices=True)


@pytest.mark.parametrize("inner", ["", "scale0", "scale0/image"])
def test_a_level_deep_in_an_ome_image(tmp_path, inner):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w")
    group.create_group("scale0").create_array("image", shape=ZYX.T.shape, dtype=ZYX.dtype)[:] = ZYX.T
    level = {"path": "scale0/image", "coordinateTransformations": [{"type": "scale", "scale": [5, 6, 7]}]}
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "xyz"]
    group.attrs["ome"] = {"multiscales": [{"axes": axes, "datasets": [level]}]}
    assert 1000 * voxel_sizes(assert_whole(tmp_path / "a.zarr" / inner).affine) == pytest.approx([5, 6, 7])
    axes[2] = {"name": "frame_number", "type": "time"}
    group.attrs["ome"] = {"multiscales": [{"axes": axes, "datasets": [level]}]}
    assert "time" in refused(tmp_path / "a.zarr" / inner)


def test_pages_that_were_appended_to_an_ome_file_are_not_dropped_silently(tmp_path):
    path = tmp_path / "a.ome.tif"
    tifffile.imwrite(path, ZYX[:14], metadata={"axes": "ZYX"})
    assert not open_volume(path).notes
    tifffile.imwrite(path, ZYX[14:], append="force", ome=False, metadata=None)
    (note,) = open_volume(path).notes
    assert isinstance(note, Doubt) and "left out: 10." in note


def test_axes_in_lower_case(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", ZYX.T, metadata={"axes": "xyz"})
    assert_whole(tmp_path / "a.tif")


@pytest.mark.parametrize(
    "named",
    [
        {"attributes": {"axes": [{"name": name, "type": "space"} for name in "yxz"]}},
        {"attributes": {"axis_names": list("yxz")}},
        {"dimension_names": ["row", "col", "slice"]},
        {"dimension_names": ["height", "width", "depth"]},
    ],
    ids=str,
)
def test_other_ways_to_name_a_zarr_arrays_axes(tmp_path, named):
    zarr.create_array(tmp_path / "a.zarr", shape=(20, 28, 24), dtype=ZYX.dtype, **named)[:] = ZYX.transpose(1, 2, 0)
    assert_whole(tmp_path / "a.zarr")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (lambda z: f"img{z:03}_{488 if z < 12 else 561}nm.tif", "other numbers beside"),
        (lambda z: f"s{z}.tif" if z < 20 else f"s{z}.tif.part", "left out: 4, such as s20.tif.part"),
        (lambda z: f"s{z}.tif" if z < 12 else f"more/s{z}.tif", "left out: 12"),
        (lambda z: f"z{z - 30}.tif", "not read as a minus"),
    ],
)
def test_a_folder_that_may_be_misread_says_so(tmp_path, name, words):
    (tmp_path / "more").mkdir()
    for z, plane in enumerate(ZYX):
        tifffile.imwrite(tmp_path / name(z), plane)
    (note,) = open_volume(tmp_path).notes
    assert words in note


def test_previews_and_logs_are_no_stray_slices(tmp_path):
    for z, plane in enumerate(ZYX):
        tifffile.imwrite(tmp_path / f"rec{z:02}.tif", plane)
    (tmp_path / "projections").mkdir()
    for name in ("rec03.png", "rec99.txt", "rec_spr.bmp", "projections/rec00.tif", "projections/rec99.tif"):
        (tmp_path / name).touch()
    assert not assert_whole(tmp_path).notes
