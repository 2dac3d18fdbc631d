"""The formats other than VTK's, and what all sources share."""

import tracemalloc

import h5py
import numpy as np
import pytest
import tifffile
from input_files import (
    IDS,
    SIZE,
    WRITERS,
    check,
    refused,
    vtk_image,
    write_hdf5,
    write_mha,
    write_picture,
    write_tesr,
    write_tiff,
)
from PIL import Image
from vtkmodules.vtkIOImage import vtkMetaImageWriter

from voxmech._errors import InputError
from voxmech._readers import array_source, open_source

ALL = slice(None)
FLAT = IDS[:, :, :1]


@pytest.mark.parametrize("name", WRITERS)
def test_blocks_of_a_larger_image(tmp_path, name):
    ids = np.random.default_rng(1).integers(0, 99, (210, 170, 5)).astype(np.int16)
    WRITERS[name](tmp_path / name, ids)
    source = open_source(tmp_path / name)
    for y, z in np.s_[:, :], np.s_[30:90, 3:5]:
        np.testing.assert_array_equal(source.read(y, z), ids[:, y, z])


@pytest.mark.parametrize("name", [n for n in WRITERS if n.endswith(("npy", "mha", "h5", "tif"))])
def test_a_block_does_not_hold_the_whole_image(tmp_path, name):
    ids = np.zeros((256, 256, 64), np.int16)
    WRITERS[name](tmp_path / name, ids)
    tracemalloc.start()
    open_source(tmp_path / name).read(slice(0, 16), slice(32, 64))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < ids.nbytes / 4


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "<i8", "f2", ">f8"])
@pytest.mark.parametrize("order", "CF")
def test_npy(tmp_path, dtype, order):
    ids = IDS.astype(dtype, order=order)
    np.save(tmp_path / "a.npy", ids)
    check(tmp_path / "a.npy", ids)
    np.save(tmp_path / "a.npy", ids[:, :, 0].copy(order))
    check(tmp_path / "a.npy", ids[:, :, :1])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.array([[{}]]), "pickled"),
        (np.zeros(4), "2 or 3 dimensions"),
        (np.zeros((0, 2, 2)), "not the shape"),
        (np.array([["a"]]), "not real numbers"),
        (np.array([[1, 0.25]]), "0.25.*threshold"),
        (np.array([[1, 1e30]]), "not integer ids"),
        (np.array([[1, np.nan]]), "NaN"),
    ],
)
def test_values_that_are_no_ids(tmp_path, values, cause):
    np.save(tmp_path / "a.npy", values)
    refused(tmp_path / "a.npy", cause)


def test_thresholds(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[0.1, 0.7, 0.8, 2.0, 3.0]], np.float32))
    for threshold, ids in (0.7, [0, 1, 1, 1, 1]), ([0.75, 2], [0, 0, 1, 2, 2]):
        expected = np.reshape(ids, (1, 5, 1))
        assert check(tmp_path / "a.npy", expected, threshold=threshold).ids.dtype == np.uint8
    for threshold in [2, 1], [1, 1], [], "1", np.nan, True:
        refused(tmp_path / "a.npy", "increasing list", threshold=threshold)


def test_array_source():
    source = array_source(IDS[:, :, 0] > 50, size=[1, 2, 3])
    assert (source.shape, source.size, source.void_ids) == ((7, 6, 1), (1, 2, 3), ())
    np.testing.assert_array_equal(source.read(ALL, ALL), (FLAT > 50).astype("u1"), strict=True)
    np.testing.assert_array_equal(array_source(1.0 * IDS).read(slice(2, 4), ALL), IDS[:, 2:4])
    assert not np.shares_memory(array_source(IDS).read(ALL, ALL), IDS)
    for ids, size in ([1, 2], None), (IDS, [1, 2]), (IDS, [1, 0, 1]), ([[1], [1, 2]], None):
        with pytest.raises(InputError):
            array_source(ids, size)


def test_raw(tmp_path):
    path, options = tmp_path / "scan.vol", {"shape": [7, 6, 5], "dtype": ">u2"}
    path.write_bytes(b"abc" + IDS.astype(">u2").tobytes(order="F"))
    check(path, offset=3, **options)
    refused(path, "3 bytes longer", **options)
    refused(path, "truncated", open_source, offset=4, **options)
    refused(path, "offset must", offset=-1, **options)
    refused(path, "needs shape", dtype="uint8")
    refused(path, "unknown dtype", shape=[7, 6, 5], dtype="word")
    refused(path, "shape must", shape=[7.5, 6, 5], dtype="uint8")
    refused(path, "unknown extension '.vol'")


def test_options_that_do_not_apply(tmp_path):
    path = write_mha(tmp_path / "a.mha")
    check(path, IDS, SIZE, shape=[7, 6, 5])
    refused(path, r"file has \[7, 6, 5\]", shape=[5, 6, 7])
    refused(path, "only for raw", dtype="uint8")
    refused(path, "no named arrays", array="a")
    refused(tmp_path / "absent.npy", "No such file")


def test_hdf5(tmp_path):
    path = write_hdf5(tmp_path / "a.h5")
    with h5py.File(path, "a") as file:
        file["a/other"] = IDS.astype(">i4")
        file["a/other"].attrs["permute_order"] = np.bytes_("xyz")
        file["a/picture"] = IDS[:, :, 0].T
    check(path)
    check(path, array="/a/other")
    check(path, FLAT, array="picture")
    with h5py.File(path, "a") as file:
        file["b/ms"] = IDS.T[..., None]
    refused(path, "'a/ms', 'a/other', 'b/ms'")
    check(path, array="b/ms")


def test_a_header_that_needs_too_much_memory(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("ms", (2**16,) * 3, "u1", chunks=(8, 8, 8))
    refused(tmp_path / "a.h5", "needs about 256.0 TiB")
    assert open_source(tmp_path / "a.h5").read(slice(0, 1), slice(0, 1)).shape == (2**16, 1, 1)


@pytest.mark.parametrize("version", ["2.0", "2.1", "2.2"])
def test_tesr(tmp_path, version):
    for encoding in "ascii", "binary8", "binary16", "binary16_big", "binary32", "binary32_big":
        check(write_tesr(tmp_path / "a.tesr", IDS, encoding, version), IDS, SIZE)


def test_tesr_with_its_own_ids_and_a_data_file(tmp_path):
    cell = " **cell\n 2\n *id\n 700 5\n"
    path = write_tesr(tmp_path / "a.tesr", IDS % 3, "binary8", cell=cell)
    check(path, np.array([0, 700, 5])[IDS % 3], SIZE)
    header, _, data = path.read_bytes().partition(b"binary8\n")
    path.write_bytes(header + b"binary8\n  *file a.raw\n***end\n")
    refused(path, "a.raw: No such file")
    (tmp_path / "a.raw").write_bytes(data[: IDS.size])
    check(path, np.array([0, 700, 5])[IDS % 3], SIZE)
    refused(write_tesr(path, IDS % 4, cell=cell), "cell outside")


def test_metaimage(tmp_path):
    path, big = tmp_path / "a.MHA", IDS.astype(">i2").tobytes(order="F")
    for key in "BinaryDataByteOrderMSB", "ElementByteOrderMSB":
        check(write_mha(path, IDS, f"{key} = True\n", big), IDS, SIZE)
    check(write_mha(path, IDS, f"{key} = True\nHeaderSize = -1\n", b"junk" + big), IDS, SIZE)
    text = " ".join(map(str, IDS.ravel(order="F"))).encode()
    check(write_mha(path, IDS, "BinaryData = False\n", text), IDS, SIZE)
    path.write_bytes(write_mha(path).read_bytes().replace(b"ElementSpacing", b"ElementSize"))
    check(path, IDS, SIZE)
    refused(write_mha(path, IDS, "ElementNumberOfChannels = 3\n"), "several channels")


@pytest.mark.parametrize("compressed", [False, True])
def test_metaimage_from_vtk(tmp_path, compressed):
    writer = vtkMetaImageWriter()
    writer.SetInputData(vtk_image(cells=False))
    writer.SetFileName(str(tmp_path / "a.mhd"))
    writer.SetCompression(compressed)
    writer.Write()
    check(tmp_path / "a.mhd", IDS, SIZE)


@pytest.mark.parametrize(
    "options",
    [
        {"byteorder": ">"},
        {"bigtiff": True, "compression": "zlib"},
        {"imagej": True},
        {"imagej": True, "truncate": True},
        {"ome": True},
        {"tile": (16, 16)},
    ],
    ids=str,
)
def test_tiff(tmp_path, options):
    check(write_tiff(tmp_path / "a.TIFF", **options))
    check(write_tiff(tmp_path / "a.TIFF", FLAT, **options), FLAT)


def test_tiff_from_other_writers(tmp_path):
    path = tmp_path / "a.tif"
    for page in IDS.T:
        tifffile.imwrite(path, page, append=True)
    check(path)
    first, *rest = (Image.fromarray(page) for page in IDS.T.astype(np.uint16))
    first.save(path, save_all=True, append_images=rest, compression="tiff_lzw")
    check(path)
    tifffile.imwrite(path, np.zeros((2, 5, 6, 7), np.uint8), imagej=True)
    refused(path, "one channel")
    tifffile.imwrite(path, np.zeros((6, 7, 3), np.uint8), photometric="rgb")
    refused(path, "minisblack")


@pytest.mark.parametrize("suffix", ["png", "BMP", "tif"])
def test_pictures(tmp_path, suffix):
    path, grey = tmp_path / f"a.{suffix}", Image.fromarray(IDS[:, :, 0].T.astype(np.uint8))
    for mode in "L", "RGB", "P":
        grey.convert(mode).save(path)
        check(path, FLAT)
    Image.fromarray(IDS[:, :, 0].T > 50).save(path)
    check(path, FLAT > 50)
    grey.putpalette([channel for i in range(256) for channel in (i, 255 - i, 0)])
    grey.save(path)
    check(path, FLAT)
    grey.convert("RGB").save(path)
    refused(path, "colour image")


@pytest.mark.parametrize("suffix", ["png", "bmp", "TIF"])
def test_folder_of_slices(tmp_path, suffix):
    refused(tmp_path, "no slices")
    for k in range(5):
        write_picture(tmp_path / f"scan2_{k + 8}.{suffix}", IDS[:, :, k:])
    (tmp_path / "notes.txt").write_text("not a slice")
    (tmp_path / f"._scan2_8.{suffix}").write_text("left by macOS")
    check(tmp_path)
    refused(write_picture(tmp_path / "preview.png").parent, "not slices of one sequence")
    (tmp_path / "preview.png").unlink()
    write_picture(tmp_path / f"scan2_10.{suffix}", IDS[1:])
    refused(tmp_path, r"scan2_10.*\(6, 6\) pixels")
    (tmp_path / f"scan2_10.{suffix}").unlink()
    refused(tmp_path, "missing or repeated between scan2_9")


@pytest.mark.parametrize("name", ["ascii.vtk", "ascii.vti", "inline.vti", "ascii.tesr"])
def test_text_formats_after_an_editor(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    text = path.read_text()
    for encoding, newline in ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-32-be", "\r"):
        path.write_bytes(text.replace("\n", newline).encode(encoding))
        check(path, IDS, SIZE)
