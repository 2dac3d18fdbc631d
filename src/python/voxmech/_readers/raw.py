"""Binary values with no header, x varying fastest. They may be gzipped."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._errors import InputError
from .common import Image, Shape, grid_shape
from .streams import File, binary_image, gzip_image


def open_image(
    path: Path, shape: Sequence[int] | None, dtype: str | None, offset: int | None
) -> Image:
    if shape is None or dtype is None:
        raise InputError('a raw file needs shape = [nx, ny, nz] and dtype, such as "uint8"')
    try:
        kind = np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        raise InputError(
            f'unknown dtype {dtype!r}; expected one like "uint8", "float32" or, big-endian, ">u2"'
        ) from None
    if offset is not None and (not isinstance(offset, int | np.integer) or offset < 0):
        raise InputError(f"offset must be a number of bytes, not {offset!r}")
    file, counts = File(path), checked_shape(shape)
    if kind.kind in "biuf" and (packed := gzip_image(file, int(offset or 0), counts, kind)):
        return packed
    surplus = file.length - math.prod(counts) * kind.itemsize
    if offset is None and surplus > 0:
        raise InputError(
            f"it is {surplus} bytes longer than {list(counts)} values of {kind.name}; check shape "
            f"and dtype, or set offset ({surplus} if those bytes come first, 0 if last)"
        )
    return binary_image(file, int(offset or 0), counts, kind)


def checked_shape(shape: Sequence[int]) -> Shape:
    """The voxel counts that a user gave."""
    if np.shape(shape) not in ((2,), (3,)) or np.asarray(shape).dtype.kind not in "iu":
        raise InputError(f"shape must be two or three voxel counts, not {shape!r}")
    return grid_shape(shape)
