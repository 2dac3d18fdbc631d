"""The formats of scanners and of other solvers, written by their own libraries if any."""

import gzip
import sys

import h5py
import nibabel
import nrrd
import numpy as np
import py_aimio
import pydicom
import pytest
import scipy.io
import tifffile
from input_files import IDS, SIZE, SPACING, check, refused
from PIL import Image
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridWriter

from voxmech import read_microstructure
from voxmech._readers import open_source, source


@pytest.fixture(autouse=True)
def _small_slabs(monkeypatch):
    monkeypatch.setattr(source, "_SLAB_VOXELS", 80)


@pytest.mark.parametrize("name", ["a.nii", "a.b.NII.GZ"])
def test_nifti(tmp_path, name):
    image = nibabel.Nifti1Image(IDS, np.diag([-0.5, 0.25, 2, 1]))
    image.header.set_xyzt_units("micron")
    nibabel.save(image, tmp_path / name)
    check(tmp_path / name, size=SIZE)
    assert open_source(tmp_path / name).image.unit == "µm"
    image.header.set_slope_inter(2, -7)
    nibabel.save(image, tmp_path / name)
    check(tmp_path / name, 2 * IDS - 7, SIZE)
    nibabel.save(nibabel.Nifti1Image(np.stack([IDS, IDS], -1), np.eye(4)), tmp_path / name)
    refused(tmp_path / name, "one volume")


@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
def test_nrrd(tmp_path, name, encoding):
    header = {"encoding": encoding, "space": "LPS", "space directions": -np.diag(SPACING)}
    nrrd.write(str(tmp_path / name), IDS.astype(">i2"), header)
    check(tmp_path / name, size=SIZE)


def test_scanco(tmp_path):
    py_aimio.write_aim(str(tmp_path / "a.AIM"), IDS.T, {"element_size": SPACING})
    check((tmp_path / "a.AIM").rename(tmp_path / "a.AIM;1"), size=SIZE)
    mask = 127 * (IDS > 50).astype(np.int8)
    py_aimio.write_aim(str(tmp_path / "b.aim"), mask.T, {"element_size": SPACING})
    check(tmp_path / "b.aim", mask, SIZE)
    header = np.zeros(128, "<i4")
    header[4], header[11:17] = 3, [*IDS.shape, *(1000 * np.array(SIZE))]
    data = b"CTDATA-HEADER_V1" + header.tobytes()[16:] + IDS.tobytes("F")
    (tmp_path / "a.isq").write_bytes(data)
    check(tmp_path / "a.isq", size=SIZE)


def dicom(path, pixels, series="1.2.3", **tags):
    data = pydicom.Dataset()
    data.set_pixel_data(pixels.astype("u2"), "MONOCHROME2", 16)
    data.SOPClassUID, data.SeriesInstanceUID = pydicom.uid.CTImageStorage, series
    data.PixelSpacing, data.RescaleSlope, data.RescaleIntercept = [0.25, 0.5], 1, -1000
    data.update({"SeriesNumber": series[-1]} | tags)
    data.save_as(path, enforce_file_format=True)


def test_a_dicom_series_goes_by_its_positions(tmp_path):
    for name, k in zip("caebd", range(5), strict=True):
        dicom(tmp_path / name, IDS[:, :, k].T + 1000, ImagePositionPatient=[3, 4, 2 * k - 5])
    Image.new("L", (3, 3)).save(tmp_path / "preview.png")
    check(tmp_path, size=SIZE)
    dicom(tmp_path / "scout", IDS[0], "1.2.4")
    refused(tmp_path, "set array to one of: '3', '4'")
    check(tmp_path, size=SIZE, array="3")
    (tmp_path / "e").unlink()
    refused(tmp_path, "missing or repeated between a and b", array="3")


def test_dicom_frames(tmp_path):
    dicom(tmp_path / "a.dcm", IDS.T + 1000, SliceThickness=2)
    check(tmp_path / "a.dcm", size=SIZE)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_and_the_order_of_axes(tmp_path, save):
    save(tmp_path / "a.npz", labels=IDS, spacing=SPACING, matrix=np.eye(4))
    check(tmp_path / "a.npz")
    save(tmp_path / "b.npz", one=IDS.T, other=np.ascontiguousarray(IDS.T))
    refused(tmp_path / "b.npz", "'one', 'other'")
    for array in ("one", "other"):
        check(tmp_path / "b.npz", array=array, axes="zyx")
    np.save(tmp_path / "a.npy", IDS.T)
    check(tmp_path / "a.npy", axes="ZYX")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["ids"] = IDS
    check(tmp_path / "a.h5", axes="xyz")
    refused(tmp_path / "a.h5", "axes must be", axes="yzx")


def test_a_map_beside_its_angles_is_not_passed_over(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["grains"], file["euler"] = IDS[0], np.ones((*IDS[0].shape, 3))
    refused(tmp_path / "a.h5", "'euler', 'grains'")


def test_matlab(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"A": 1.0 * IDS, "voxel": 0.5, "note": "text"})
    check(tmp_path / "a.mat")
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["A"], file["voxel"] = IDS.T, [[0.5]]
    check(tmp_path / "b.mat")


def test_gzipped_raw_data(tmp_path):
    (path := tmp_path / "a.raw.gz").write_bytes(packed := gzip.compress(IDS.tobytes("F")))
    check(path, shape=IDS.shape, dtype="int16")
    refused(path, "more data", shape=IDS.shape, dtype="int8")
    header = "NDims: 3\nDimSize: 7 6 5\nElementType: MET_SHORT\nElementByteOrderMSB = True\n"
    (tmp_path / "a.mhd").write_text(
        header + "BinaryDataByteOrderMSB = False\nElementDataFile = a.raw.gz"
    )
    check(tmp_path / "a.mhd", size=IDS.shape)
    path.write_bytes(packed[:-8] + bytes(8))
    refused(path, "CRC", shape=IDS.shape, dtype="int16")


def test_damask_geom(tmp_path):
    header = "7\theader\ngrid a 3 b 2 c 2\nsize x 1.5 y 1 z 4\n<texture>\n[Grain1]\n"
    header += (
        "(gauss) phi1 10 Phi 20 phi2 30\n[Grain1]\n(constituent) phase 2 texture 1 fraction 1\n"
    )
    (path := tmp_path / "a.geom").write_text(header + "1 2 3\n4 of 7\n5 to 1\n")
    ids = np.reshape([1, 2, 3, 7, 7, 7, 7, 5, 4, 3, 2, 1], (3, 2, 2), order="F")
    read = check(path, ids, (1.5, 1, 4))
    assert read.orientations == {1: (10, 20, 30)} and read.phases[1].number == 2
    path.write_text(header + "1 2 3\n")
    refused(path, "3 of 12")


def test_damask_vtr(tmp_path):
    def write(power):
        grid = vtkRectilinearGrid()
        grid.SetDimensions(8, 7, 6)
        for axis, n, h in zip("XYZ", IDS.shape, SPACING, strict=True):
            line = numpy_to_vtk(3 + h * np.arange(n + 1.0) ** power, deep=True)
            getattr(grid, f"Set{axis}Coordinates")(line)
        (array := numpy_to_vtk(IDS.ravel("F"), deep=True)).SetName("material")
        grid.GetCellData().AddArray(array)
        writer = vtkXMLRectilinearGridWriter()
        writer.SetInputData(grid)
        writer.SetFileName(str(tmp_path / "a.vtr"))
        writer.Write()

    write(1)
    check(tmp_path / "a.vtr", size=SIZE)
    write(1.2)
    refused(tmp_path / "a.vtr", "not evenly spaced")


@pytest.mark.parametrize("codec", [None, "lzw", "zlib", "packbits", "zstd"])
@pytest.mark.parametrize("dtype", ["?", "u1", ">i2"])
def test_a_tiff_does_not_depend_on_its_codec(tmp_path, codec, dtype):
    ids = IDS > 50 if dtype == "?" else IDS.astype(dtype)
    upside_down = [(274, "H", 1, 4, False)]
    tifffile.imwrite(
        tmp_path / "a.tif",
        ids.T,
        compression=codec,
        photometric="miniswhite",
        extratags=upside_down,
    )
    check(tmp_path / "a.tif", ids)


def test_imagej_and_ome_tags(tmp_path):
    tags = {"axes": "ZYX", "unit": "micron", "spacing": 2.0, "cf": 0, "c0": -32768.0, "c1": 1.0}
    stored = (IDS.T.astype(int) - 50 + 32768).astype("u2")
    tifffile.imwrite(tmp_path / "a.tif", stored, imagej=True, resolution=(2, 4), metadata=tags)
    check(tmp_path / "a.tif", IDS - 50, SIZE)
    assert open_source(tmp_path / "a.tif").image.unit == "µm"
    tags = {"axes": "ZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25}
    tags |= {"PhysicalSizeZ": 2000, "PhysicalSizeZUnit": "nm"}
    tifffile.imwrite(tmp_path / "a.ome.tif", IDS.T, metadata=tags)
    check(tmp_path / "a.ome.tif", size=SIZE)
    for tags in ({"unit": "um"}, {"unit": "inch", "spacing": 1}):  # no depth; a printer's unit
        tifffile.imwrite(tmp_path / "a.tif", stored, imagej=True, resolution=(2, 4), metadata=tags)
        assert read_microstructure(tmp_path / "a.tif").size is None


def test_slices_by_a_pattern_and_of_mixed_depth(tmp_path):
    white = 255 * (IDS > 50).astype(np.uint8)
    for k in range(5):
        Image.fromarray(white[:, :, k].T).convert("1L"[k % 2]).save(tmp_path / f"rec{k + 8}.png")
    Image.new("L", (3, 3)).save(tmp_path / "rec_spr.png")
    refused(tmp_path, r"by a pattern, such as '.*rec\[0-9\]\*\.png'")
    check(tmp_path / "rec[0-9]*.png", white)
    refused(tmp_path / "other*.png", "no file matches")


def test_slices_with_different_palettes_go_by_colour(tmp_path):
    labels = (IDS[:, :, :3] > 50).astype(np.uint8)
    labels[:, :, 2] = 0
    for k, palette in enumerate([[0, 0, 0, 255, 0, 0], [255, 0, 0, 0, 0, 0]]):
        picture = Image.fromarray(labels[:, :, k].T ^ k)
        picture.putpalette(palette)
        picture.save(tmp_path / f"s{k}.png")
    Image.new("L", IDS.shape[:2]).save(tmp_path / "s2.png")
    with pytest.warns(UserWarning, match="0 is #000000, 1 is #ff0000"):
        check(tmp_path, labels)


def test_a_missing_library_or_format_names_the_way_on(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nibabel", None)
    for name, remedy in (("a.nii", r"pip install 'voxmech\[scans\]'"), ("a.am", "'ids': array")):
        (tmp_path / name).write_bytes(b"data")
        refused(tmp_path / name, remedy)
