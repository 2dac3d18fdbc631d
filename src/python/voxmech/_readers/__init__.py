"""Microstructure files: one module per format, chosen by the file's extension."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._microstructure import Microstructure
from . import (
    damask_geom,
    dicom,
    dream3d,
    ebsd,
    evpfft,
    hdf5,
    legacy_vtk,
    matlab,
    metaimage,
    nifti,
    npy,
    nrrd,
    picture,
    raw,
    scanco,
    slices,
    tesr,
    tiff,
    vti,
)
from .common import Image, reading
from .preparation import KEYS as PREPARATION_KEYS
from .preparation import Threshold
from .source import Source, array_source

__all__ = [
    "FILE_KEYS",
    "PREPARATION_KEYS",
    "Source",
    "array_source",
    "open_source",
    "read_microstructure",
]

FILE_KEYS = ("array", "axes", "unindexed", "shape", "dtype", "offset")

Reader = tuple[Callable[..., Image], tuple[str, ...]]  # with the keys that it takes
_RAW: Reader = raw.open_image, ("shape", "dtype", "offset")
_DICOM: Reader = dicom.open_image, ("array",)
_FORMATS: dict[str, Reader] = {
    suffix: (reader, keys)
    for suffixes, reader, keys in (
        (".npy", npy.open_image, ("axes",)),
        (".npz", npy.open_archive, ("array", "axes")),
        (".mat", matlab.open_image, ("array", "axes")),
        (".h5 .hdf5 .hdf", hdf5.open_image, ("array", "axes")),
        (".vtk", legacy_vtk.open_image, ("array",)),
        (".vti .vtr", vti.open_image, ("array",)),
        (".dream3d", dream3d.open_image, ("array",)),
        (".tesr", tesr.open_image, ()),
        (".geom", damask_geom.open_image, ()),
        (".ang .ctf", ebsd.open_image, ("unindexed",)),
        (".mhd .mha", metaimage.open_image, ()),
        (".nii .nii.gz", nifti.open_image, ()),
        (".nrrd .nhdr", nrrd.open_image, ()),
        (".aim .isq", scanco.open_image, ()),
        (".dcm", *_DICOM),
        (" ".join(tiff.SUFFIXES), tiff.open_image, ()),
        (" ".join(picture.SUFFIXES), picture.open_image, ()),
        (".raw .raw.gz .bin", *_RAW),
    )
    for suffix in suffixes.split()
}
_MISPLACED = {
    "array": "this format has no named arrays",
    "axes": "this format fixes its order of axes",
    "unindexed": "it is not an EBSD map",
    **dict.fromkeys(
        ("dtype", "offset"), "dtype and offset are only for raw files, which have no header"
    ),
}


def open_source(path: str | os.PathLike[str], **keys: Any) -> Source:
    """Open a file to read blocks of it later. The keys are `read_microstructure`'s."""
    keys = {key: value for key, value in keys.items() if value is not None}
    with reading(path):
        target, (reader, own) = _find_reader(Path(path), keys)
        for key in (key for key in _MISPLACED if key in keys and key not in own):
            raise InputError(f"{_MISPLACED[key]}; remove {key} = {keys[key]!r}")
        image = reader(target, *(keys.get(key) for key in own))
        if "shape" in keys and raw.checked_shape(keys["shape"]) != image.shape:
            raise InputError(
                f"shape is {list(keys['shape'])}, but the file has {list(image.shape)} voxels"
            )
        return Source(str(path), image, {k: keys[k] for k in PREPARATION_KEYS if k in keys})


def _find_reader(path: Path, keys: dict[str, Any]) -> tuple[Path | list[Path], Reader]:
    if path.is_dir() or (not path.exists() and re.search(r"[*?[]", path.name)):
        files = slices.listed(path)
        pictures = [file for file in files if file.suffix.lower() in slices.SUFFIXES]
        others = set(files).difference(pictures)
        scans = [file for file in files if file in others and dicom.recognises(file)]
        return (
            (scans, _DICOM) if len(scans) > len(pictures) else (pictures, (slices.open_image, ()))
        )
    path.stat()
    name = re.sub(r";\d+$", "", path.name.lower())  # Scanco's system appends a version
    suffix = Path(name).suffix
    known = _FORMATS.get("".join(Path(name).suffixes[-2:])) or _FORMATS.get(suffix)
    if known or "shape" in keys or "dtype" in keys:
        return path, known or _RAW
    if dicom.recognises(path):
        return path, _DICOM
    if evpfft.recognises(path):
        return path, (evpfft.open_image, ())
    raise InputError(
        f"unknown extension '{suffix}'; expected {', '.join(sorted(_FORMATS))}, EVPFFT's table of "
        "8 columns, a folder of slices, or shape and dtype for a raw file. For another format, "
        "load it in Python as an array indexed [x, y, z], and pass it as "
        "grid={'ids': array, 'spacing': ...} or save it with numpy.save"
    )


def read_microstructure(
    path: str | os.PathLike[str],
    *,
    array: str | None = None,
    axes: str | None = None,
    unindexed: str | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
    offset: int | None = None,
    spacing: float | Sequence[float] | None = None,
    crop: Sequence[Sequence[int]] | None = None,
    downsample: int | None = None,
    threshold: Threshold = None,
    plates: dict[str, Any] | None = None,
) -> Microstructure:
    """Read a voxel image of ids, indexed [x, y, z]. The ids are the file's, never shifted.

    The arguments from `spacing` on prepare the image, in their order.

    Args:
        path: an image file, a folder of slices, or a pattern such as "scan/slice_*.tif".
        array: the array or the DICOM series to read, where there are several.
        axes: "xyz" or "zyx", the order of the indices of a NumPy, MATLAB or HDF5 array.
        unindexed: for an EBSD map, "fill" from the nearest point, or "keep" as id 0.
        shape: for a raw file, the voxel counts along x (which varies fastest), y and z.
        dtype: for a raw file, the type of a value, such as "uint8" or, big-endian, ">u2".
        offset: for a raw file, the bytes before the first value.
        spacing: the three edges of a voxel of the file, or one number.
        crop: [[i0, j0, k0], [i1, j1, k1]], in voxels of the file, the end excluded.
        downsample: a whole factor. It takes the mean of grey values, or the commonest id.
        threshold: a number, an increasing list or "otsu", for grey values. A voxel's id is the
            number of thresholds that are at most its value.
        plates: {"axis": "z", "thickness": 2, "id": 1} adds layers of that id at both ends.

    Raises:
        InputError: the file cannot be read, or does not fit in memory.
    """
    source = open_source(**locals())
    ids = source.read(slice(None), slice(None))
    return Microstructure(ids, source.size, source.orientations, source.phases)
