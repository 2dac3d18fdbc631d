"""Microstructure files: one module per format, chosen by the file's extension."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from .._errors import InputError
from .._microstructure import Microstructure
from . import dream3d, hdf5, legacy_vtk, metaimage, npy, picture, raw, slices, tesr, tiff, vti
from .common import Image, reading
from .source import Source, Threshold, array_source

__all__ = ["Source", "array_source", "open_source", "read_microstructure"]

_WITH_NAMED_ARRAYS: dict[str, Callable[[Path, str | None], Image]] = {
    ".vtk": legacy_vtk.open_image,
    ".vti": vti.open_image,
    ".dream3d": dream3d.open_image,
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), hdf5.open_image),
}
_WITH_ONE_ARRAY: dict[str, Callable[[Path], Image]] = {
    ".npy": npy.open_image,
    ".tesr": tesr.open_image,
    **dict.fromkeys((".mhd", ".mha"), metaimage.open_image),
    **dict.fromkeys(tiff.SUFFIXES, tiff.open_image),
    **dict.fromkeys(picture.SUFFIXES, picture.open_image),
}


def open_source(
    path: str | os.PathLike[str],
    *,
    array: str | None = None,
    threshold: Threshold = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
    offset: int | None = None,
) -> Source:
    """Open a file to read blocks of it later. The arguments are `read_microstructure`'s."""
    with reading(path):
        file = Path(path)
        file.stat()
        suffix = file.suffix.lower()
        has_header = file.is_dir() or suffix in _WITH_NAMED_ARRAYS or suffix in _WITH_ONE_ARRAY
        if has_header and (dtype is not None or offset is not None):
            raise InputError("dtype and offset are only for raw files, which have no header")
        if array is not None and suffix not in _WITH_NAMED_ARRAYS:
            raise InputError(f"this format has no named arrays; remove array = '{array}'")
        if file.is_dir():
            image = slices.open_image(file)
        elif suffix in _WITH_NAMED_ARRAYS:
            image = _WITH_NAMED_ARRAYS[suffix](file, array)
        elif suffix in _WITH_ONE_ARRAY:
            image = _WITH_ONE_ARRAY[suffix](file)
        elif suffix in (".raw", ".bin") or shape is not None or dtype is not None:
            image = raw.open_image(file, shape, dtype, offset)
        else:
            known = ", ".join(sorted([*_WITH_NAMED_ARRAYS, *_WITH_ONE_ARRAY]))
            raise InputError(
                f"unknown extension '{suffix}'; expected {known}, a folder of slices, "
                "or shape and dtype for a raw file"
            )
        if shape is not None and raw.checked_shape(shape) != image.shape:
            raise InputError(f"shape is {list(shape)}, but the file has {list(image.shape)} voxels")
        return Source(str(path), image, threshold)


def read_microstructure(
    path: str | os.PathLike[str],
    *,
    array: str | None = None,
    threshold: Threshold = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
    offset: int | None = None,
) -> Microstructure:
    """Read a voxel image of ids, indexed [x, y, z]. The ids are the file's, never shifted.

    Args:
        path: a .npy, .vtk, .vti, .h5, .dream3d, .tesr, .tif, .png, .bmp, .mhd, .mha or raw file,
            or a folder of slices.
        array: the array to read, where the file has several.
        threshold: a number or an increasing list, for grey values. A voxel's id is the number of
            thresholds that are at most its value.
        shape: for a raw file, the voxel counts along x (which varies fastest), y and z.
        dtype: for a raw file, the type of a value, such as "uint8" or, big-endian, ">u2".
        offset: for a raw file, the bytes before the first value.

    Raises:
        InputError: the file cannot be read, or does not fit in memory.
    """
    source = open_source(
        path, array=array, threshold=threshold, shape=shape, dtype=dtype, offset=offset
    )
    return Microstructure(source.read(slice(None), slice(None)), source.size, source.orientations)
