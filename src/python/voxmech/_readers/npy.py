"""NumPy's .npy, indexed [x, y, z]."""

from pathlib import Path

from numpy.lib import format as npy_format

from .._errors import InputError
from .common import Image, grid_shape
from .streams import File, binary_image


def open_image(path: Path) -> Image:
    file = File(path)
    with path.open("rb") as stream:
        if npy_format.read_magic(stream) == (1, 0):
            counts, fortran_order, dtype = npy_format.read_array_header_1_0(stream)
        else:
            counts, fortran_order, dtype = npy_format.read_array_header_2_0(stream)
        offset = stream.tell()
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded")
    if len(counts) not in (2, 3):
        raise InputError(f"the array must have 2 or 3 dimensions, but its shape is {counts}")
    return binary_image(file, offset, grid_shape(counts), dtype, x_fastest=fortran_order)
