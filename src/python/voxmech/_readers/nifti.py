"""NIfTI, by nibabel. Its indices are x, y and z, whatever its orientation in the scanner."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, optional_module
from .common import Image, box_size, grid_shape, shortest

_UNITS = {"meter": "m", "mm": "mm", "micron": "µm"}


def open_image(path: Path) -> Image:
    nibabel = optional_module("nibabel", "scans")

    @functools.cache
    def file() -> Any:
        return nibabel.load(path, mmap=False, keep_file_open=True)  # so that gzip never rewinds

    if not isinstance(file(), nibabel.Nifti1Pair):
        raise InputError("it holds no volume")
    counts, header = file().shape, file().header
    if any(n > 1 for n in counts[3:]):
        raise InputError(f"it has the shape {list(counts)}; save one volume of one channel")
    shape = grid_shape(counts[:3])

    def read(y: slice, z: slice) -> np.ndarray:
        block = np.asarray(file().dataobj[(slice(None), y, z)[: len(counts)]])
        return block.reshape(shape[0], y.stop - y.start, z.stop - z.start)

    image = Image(shape, read(slice(0, 1), slice(0, 1)).dtype, read, close=file.cache_clear)
    image.size = box_size(shape, map(shortest, header.get_zooms()[:3]))
    image.unit = _UNITS.get(header.get_xyzt_units()[0], "")
    image.close()
    return image
