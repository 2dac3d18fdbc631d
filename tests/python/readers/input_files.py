"""Writers of small input files, independent of the readers, and the checks that tests share."""

import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkImagingCore import vtkImageClip
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

from voxmech._errors import InputError
from voxmech._readers import open_source, read_microstructure
from voxmech._readers.orientations import read_grains

SAMPLES = Path(__file__).resolve().parents[4] / "shared" / "samples"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="no folder of public samples")

SPACING = (0.5, 0.25, 2.0)
IDS = np.random.default_rng(0).integers(0, 100, (7, 6, 5)).astype(np.int16)
SIZE = (3.5, 1.5, 10.0)


def check(path, expected=IDS, size=None, **options):
    """The file reads as `expected`, whole and in blocks."""
    whole = read_microstructure(path, **options)
    assert whole.ids.dtype.kind in "iu"
    assert whole.ids.dtype.isnative
    assert whole.ids.flags.writeable
    np.testing.assert_array_equal(whole.ids, expected.astype(whole.ids.dtype), strict=True)
    assert whole.size == (size and pytest.approx(size))
    source = open_source(path, **options)
    assert source.shape == expected.shape
    for y, z in np.s_[(1, 4), (2, 5)], np.s_[(3, 3), (0, 2)], np.s_[(-1, None), (None, 1)]:
        y, z = slice(*y), slice(*z)
        np.testing.assert_array_equal(source.read(y, z), whole.ids[:, y, z], strict=True)
    return whole


def refused(path, cause, read=read_microstructure, **options):
    with pytest.raises(InputError, match=cause) as caught:
        read(path, **options)
    assert str(caught.value).startswith(str(path))


def fresh(path):
    """The path, with no file at it: file systems are slow to overwrite one."""
    path.unlink(missing_ok=True)
    return path


def vtk_image(ids=IDS, *, cells=True, names=("material",), scalars=True, start=0):
    """An image with a vector array and strings around the arrays of ids."""
    image = vtkImageData()
    image.SetExtent(*(e for n in ids.shape for e in (start, start + n - 1 + cells)))
    image.SetSpacing(SPACING)
    data = image.GetCellData() if cells else image.GetPointData()
    vectors = numpy_to_vtk(np.ones((ids.size, 3), np.float32), deep=True)
    vectors.SetName("flow")
    vectors.GetRange(-1)  # makes the writers add metadata
    data.SetVectors(vectors)
    for shift, name in enumerate(names):
        array = numpy_to_vtk(ids.ravel(order="F") + shift, deep=True)
        array.SetName(name)
        (data.SetScalars if scalars and not shift else data.AddArray)(array)
    comments = vtkStringArray()
    comments.SetName("comments")
    for text in ("short", "long <text> " * 9):
        comments.InsertNextValue(text)
    image.GetFieldData().AddArray(comments)
    return image


def write_vti(path, image, mode="raw", compressor="ZLib", bits=32, order="Little", pieces=1):
    clip = vtkImageClip()  # gives the writer just the piece that it asks for
    clip.SetInputData(image)
    clip.ClipDataOn()
    writer = vtkXMLImageDataWriter()
    writer.SetInputConnection(clip.GetOutputPort())
    writer.SetFileName(str(fresh(path)))
    writer.SetDataMode({"ascii": 0, "inline": 1}.get(mode, 2))
    writer.SetEncodeAppendedData(mode == "base64")
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetByteOrderTo{order}Endian")()
    writer.SetHeaderType(bits)
    writer.SetBlockSize(64 if image.GetNumberOfPoints() < 1000 else 1 << 15)
    writer.SetCompressionLevel(1)
    writer.SetNumberOfPieces(pieces)
    assert writer.Write()
    return path


def write_vtk(path, image, binary=True, version=51):
    writer = vtkDataSetWriter()
    writer.SetInputData(image)
    writer.SetFileName(str(fresh(path)))
    writer.SetFileType(1 + binary)
    writer.SetFileVersion(version)
    assert writer.Write()
    return path


def write_tesr(path, ids=IDS, encoding="ascii", version="2.2", cell=""):
    flat = ids.ravel(order="F")
    types = {"binary8": "u1", "binary16": "<i2", "binary16_big": ">i2", "binary32_big": ">i4"}
    if encoding == "ascii":
        data = " ".join(map(str, flat)).encode()
    else:
        data = flat.astype(types.get(encoding, "<i4")).tobytes()
    early, late = (encoding, "") if version == "2.0" else ("", f"   {encoding}\n")
    header = (
        f"***tesr\n **format\n   {version} {early}\n **general\n   3\n"
        "   {} {} {}\n   {} {} {}\n  *origin\n   1 2 3\n".format(*ids.shape, *SPACING)
        + f"{cell} **data\n{late}"
    )
    path.write_bytes(header.encode() + data + b"\n***end\n")
    return path


def write_mha(path, ids=IDS, extra="", data=None):
    header = (
        "ObjectType = Image\nNDims = 3\nDimSize = {} {} {}\n".format(*ids.shape)
        + "ElementSpacing = {} {} {}\n".format(*SPACING)
        + f"ElementType = MET_SHORT\n{extra}ElementDataFile = LOCAL\n"
    )
    path.write_bytes(header.encode() + (data or ids.astype("<i2").tobytes(order="F")))
    return path


def write_zlib_mha(path, ids=IDS):
    data = zlib.compress(ids.astype("<i2").tobytes(order="F"), 1)
    return write_mha(path, ids, "CompressedData = True\n", data)


def write_hdf5(path, ids=IDS):
    with h5py.File(path, "w") as file:
        file["a/ms"] = ids.T
    return path


def write_tiff(path, ids=IDS, **options):
    tifffile.imwrite(path, ids.T, photometric="minisblack", **options)
    return path


def write_picture(path, ids=IDS):
    Image.fromarray(ids[:, :, 0].T.astype(np.uint8)).save(path)
    return path


def _vti(*options):
    return lambda path, ids=IDS: write_vti(path, vtk_image(ids), *options)


# One file of each way that a reader gets at its values.
WRITERS = {
    "c.npy": lambda path, ids=IDS: np.save(path, ids),
    "fortran.npy": lambda path, ids=IDS: np.save(path, np.asfortranarray(ids)),
    "binary.vtk": lambda path, ids=IDS: write_vtk(path, vtk_image(ids)),
    "ascii.vtk": lambda path, ids=IDS: write_vtk(path, vtk_image(ids), binary=False),
    "ascii.vti": _vti("ascii"),
    "inline.vti": _vti("inline", "None"),
    "zlib.vti": _vti("raw", "ZLib"),
    "lz4.vti": _vti("base64", "LZ4", 64),
    "ascii.tesr": write_tesr,
    "binary.tesr": lambda path, ids=IDS: write_tesr(path, ids, "binary16"),
    "plain.mha": write_mha,
    "zlib.mha": write_zlib_mha,
    "fans.h5": write_hdf5,
    "plain.tif": write_tiff,
    "zlib.tif": lambda path, ids=IDS: write_tiff(path, ids, compression="zlib", metadata=None),
}


def read_orientations(path):
    return read_grains(path).orientations
