"""Files from VTK's own writers, in every encoding."""

import base64
import itertools

import numpy as np
import pytest
from input_files import IDS, SIZE, SPACING, check, refused, vtk_image, write_vti, write_vtk
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid

from voxmech._readers import open_source

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA", "LZ4"])
@pytest.mark.parametrize("mode", ["ascii", "inline", "raw", "base64"])
def test_vti_encodings(tmp_path, mode, compressor):
    if compressor == "LZ4":
        pytest.importorskip("lz4")
    for bits, order, cells, pieces in itertools.product(
        (32, 64), ("Little", "Big"), (1, 0), (1, 4)
    ):
        image = vtk_image(cells=cells, start=-2)
        path = write_vti(tmp_path / "a.vti", image, mode, compressor, bits, order, pieces)
        assert path.read_bytes().count(b"<Piece") == pieces
        assert check(path, IDS, SIZE).ids.dtype == np.int16


@pytest.mark.parametrize("dtype", TYPES)
def test_every_number_type(tmp_path, dtype):
    ids = IDS.astype(dtype)
    check(write_vti(tmp_path / "a.VTI", vtk_image(ids)), IDS, SIZE)
    for binary, version, cells, scalars in itertools.product((1, 0), (42, 51), (1, 0), (1, 0)):
        image = vtk_image(ids, cells=cells, scalars=scalars)
        check(write_vtk(tmp_path / "a.Vtk", image, binary, version), IDS, SIZE)


@pytest.mark.parametrize(("name", "write"), [("a.vti", write_vti), ("a.vtk", write_vtk)])
def test_choice_of_array(tmp_path, name, write):
    path = tmp_path / name
    check(write(path, vtk_image(names=["any name"])), IDS, SIZE)
    check(write(path, vtk_image(names=["grey", "material"])), IDS + 1, SIZE)
    write(path, vtk_image(names=["a & b", "grains"]))
    refused(path, "several arrays.*'a & b', 'grains'")
    refused(path, "'flow' names no single array.*'grains'", array="flow")
    check(path, IDS + 1, SIZE, array="grains")


@pytest.mark.parametrize(("name", "write"), [("a.vti", write_vti), ("a.vtk", write_vtk)])
def test_flat_cell_data(tmp_path, name, write):
    image = vtk_image(IDS[:, :, :1])
    image.SetDimensions(8, 7, 1)
    check(write(tmp_path / name, image), IDS[:, :, :1], (3.5, 1.5, 2))


def test_id_type_array(tmp_path):
    image, array = vtk_image(names=[]), numpy_to_vtkIdTypeArray(IDS.T.ravel().astype("i8"), True)
    array.SetName("grains")
    image.GetCellData().AddArray(array)
    check(write_vtk(tmp_path / "a.vtk", image), IDS, SIZE)
    check(write_vti(tmp_path / "a.vti", image), IDS, SIZE)


def test_rectilinear_grid(tmp_path):
    grid = vtkRectilinearGrid()
    grid.SetDimensions(8, 7, 6)
    for axis, n, step in zip("XYZ", IDS.shape, SPACING, strict=True):
        getattr(grid, f"Set{axis}Coordinates")(numpy_to_vtk(step * np.arange(n + 1), deep=True))
    grid.GetCellData().ShallowCopy(vtk_image().GetCellData())
    check(write_vtk(tmp_path / "a.vtk", grid), IDS, SIZE)
    grid.SetXCoordinates(numpy_to_vtk(np.arange(8.0) ** 2, deep=True))
    refused(write_vtk(tmp_path / "a.vtk", grid), "not evenly spaced")


def amitex(path, data, dimensions="3 2 2", count=2, kind="char"):
    header = (
        "# vtk DataFile Version 4.5\n\nBINARY\nDATASET STRUCTURED_POINTS\n"
        f"DIMENSIONS {dimensions}\nORIGIN 0 0 0\nSPACING 1 1 1\nCELL_DATA {count}\n"
        f"SCALARS MaterialId {kind}\nLOOKUP_TABLE default\n"
    )
    path.write_bytes(header.encode() + data)
    return path


def test_data_that_looks_like_white_space(tmp_path):
    check(amitex(tmp_path / "a.vtk", b"\n "), np.array([[[10]], [[32]]]), (2, 1, 1))


def test_legacy_header_that_disagrees_with_its_data(tmp_path):
    refused(amitex(tmp_path / "a.vtk", b"\1\2", dimensions="2 1 1"), "counts points")
    refused(amitex(tmp_path / "a.vtk", b"\0\1\0\2"), "more values than the header")
    refused(amitex(tmp_path / "a.vtk", b"\1\2", kind="short"), "truncated", open_source)


def test_base64_with_a_separate_header_and_line_breaks(tmp_path):
    data = IDS.astype("<i2").tobytes(order="F")
    text = base64.b64encode(len(data).to_bytes(4, "little")) + base64.encodebytes(data)
    xml = (
        "<!-- a <comment> --><VTKFile type='ImageData'><ImageData WholeExtent='0 7 0 6 0 5'>"
        "<Piece Extent='0 7 0 6 0 5'><CellData><DataArray type='Int16' Name='a' format='binary'>"
        f"{text.decode()}</DataArray></CellData></Piece></ImageData></VTKFile>"
    )
    path = tmp_path / "a.vti"
    path.write_text(xml)
    check(path)
    path.write_text(xml.replace("WholeExtent='0 7", "WholeExtent='0 8"))
    refused(path, "pieces do not make up")
    path.write_text(xml.replace("Int16", "Int8"))
    refused(path, "420 bytes.*need 210")
