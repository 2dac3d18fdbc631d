"""A TIFF stack: columns are x, rows are y and pages are z. Resolution tags are not trusted."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .common import Image, grid_shape, optional_module
from .picture import grey, open_picture
from .streams import File, binary_image

SUFFIXES = (".tif", ".tiff")


def open_image(path: Path) -> Image:
    file = File(path)
    with _open(path) as tif:
        pages = [page for page in tif.pages if not page.is_reduced]
        if any(file.fetch(tif.pages.next_page_offset, tif.tiff.offsetsize)) or not pages:
            raise InputError("the file is truncated: its chain of pages breaks off")
        first, series = pages[0], tif.series[0]
        for page in pages:
            if (page.shape, page.dtype) != (first.shape, first.dtype):
                raise InputError(f"page {page.index + 1} differs in size or type from the first")
            file.require(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))))
        _require_one_volume(tif, series)
        shape = grid_shape([first.imagewidth, first.imagelength, len(pages) * first.imagedepth])
        indices = [page.index for page in pages]
        # One run of bytes may hold more planes than there are pages, as ImageJ writes above 4 GiB.
        if len(tif.series) == 1 and series.dataoffset and first.samplesperpixel == 1:
            counts = (
                series.shape if series.ndim == 3 else (*shape[:2], series.size // first.size)[::-1]
            )
            dtype = series.dtype.newbyteorder(tif.byteorder)
            if first.is_final:
                return binary_image(file, series.dataoffset, grid_shape(counts[::-1]), dtype)
        if first.imagedepth > 1:
            raise InputError("it is stored in 3D tiles; save it with one page per slice")
        dtype = first.dtype

    def read(y: slice, z: slice) -> np.ndarray:
        block = np.empty((shape[0], y.stop - y.start, z.stop - z.start), dtype, order="F")
        with _open(path) as tif:
            for k, index in enumerate(indices[z]):
                block[:, :, k] = _pixels(path, tif.pages[index])[y].T
        return block

    return Image(shape, dtype, read)


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    """Open a file. tifffile only logs damage and carries on with less data; refuse it instead."""
    errors = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        with optional_module("tifffile").TiffFile(path) as tif:
            yield tif
    finally:
        logger.removeFilter(note)
    if errors:
        raise InputError(f"the file is truncated or damaged ({errors[0]})")


def _require_one_volume(tif: Any, series: Any) -> None:
    lengths = dict(zip(series.axes, series.shape, strict=True))
    stacked = [n for a, n in zip(series.axes, series.shape, strict=True) if a not in "YXS"]
    if math.prod(stacked) != max(stacked, default=1):
        raise InputError(f"it has axes {series.axes} of {series.shape}; save one channel and time")
    if tif.is_shaped and series.ndim == 3 and "S" in lengths:
        # tifffile stores a volume whose first or last axis is 3 or 4 long as one colour picture.
        raise InputError(
            f"it is one colour picture of shape {series.shape}; if it is meant as a volume, "
            'write it with photometric="minisblack"'
        )


def _pixels(path: Path, page: Any) -> np.ndarray:
    if page.compression not in optional_module("tifffile").TIFF.DECOMPRESSORS:
        # LZW and JPEG: tifffile needs the large imagecodecs for them, and pillow does not.
        with open_picture(path) as picture:
            picture.seek(page.index)
            return grey(np.asarray(picture))
    pixels = page.asarray()
    return grey(np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels)
