"""NumPy's .npy and .npz, indexed [x, y, z] unless the case says otherwise."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from .._errors import InputError
from .common import Image, Shape, choose_grid, grid_shape, is_reversed
from .streams import File, binary_image, stream_image


def open_image(path: Path, axes: str | None) -> Image:
    file = File(path)
    with path.open("rb") as stream:
        header, offset = _header(stream), stream.tell()
    shape, x_fastest = _layout(*header, axes)
    return binary_image(file, offset, shape, header[2], x_fastest=x_fastest)


def open_archive(path: Path, array: str | None, axes: str | None) -> Image:
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                headers[member.removesuffix(".npy")] = _header(stream), stream.tell()
    name = choose_grid({name: header[0] for name, (header, _) in headers.items()}, array)
    header, offset = headers[name]
    shape, x_fastest = _layout(*header, axes)

    def open_member() -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:  # the member keeps the file open
            return archive.open(name + ".npy")

    return stream_image(open_member, offset, shape, header[2], x_fastest=x_fastest)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if npy_format.read_magic(stream) == (1, 0):
        return npy_format.read_array_header_1_0(stream)
    return npy_format.read_array_header_2_0(stream)


def _layout(
    counts: tuple[int, ...], fortran_order: bool, dtype: np.dtype, axes: str | None
) -> tuple[Shape, bool]:
    """The grid's shape, and whether x varies fastest."""
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded")
    if len(counts) not in (2, 3):
        raise InputError(f"the array must have 2 or 3 dimensions, but its shape is {counts}")
    reverse = is_reversed(axes)
    return grid_shape(counts[::-1] if reverse else counts), fortran_order != reverse
