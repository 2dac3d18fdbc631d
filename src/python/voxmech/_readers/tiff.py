"""A TIFF stack: columns are x, rows are y and pages are z.

The values are the stored samples, whatever the tags say about showing them.
"""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._errors import InputError, optional_module
from .._process.warnings import warn
from .common import Image, box_size, grid_shape
from .picture import grey
from .streams import File, binary_image

SUFFIXES = (".tif", ".tiff")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9}


def open_image(path: Path) -> Image:
    with _open(path) as tif:
        image = _stored_image(path, tif)
        tags = tif.imagej_metadata or {}
        spacing, image.unit = _ome_spacing(tif) if tif.is_ome else _imagej_spacing(tif, tags)
        image.size = box_size(image.shape, spacing)
        if (colours := tif.pages[0].colormap) is not None and (colours != colours[0]).any():
            image.palette = colours.T // (256 if colours.max() > 255 else 1)
    return _calibrated(image, tags, path) if "cf" in tags else image


def _stored_image(path: Path, tif: Any) -> Image:
    file = File(path)
    pages = [page for page in tif.pages if not page.is_reduced]
    if any(file.fetch(tif.pages.next_page_offset, tif.tiff.offsetsize)) or not pages:
        raise InputError("the file is truncated: its chain of pages breaks off")
    first, series = pages[0], tif.series[0]
    for page in pages:
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise InputError(f"page {page.index + 1} differs in size or type from the first")
        file.require(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))))
        _require_like(page, first)
    _require_one_volume(tif, series)
    shape = grid_shape([first.imagewidth, first.imagelength, len(pages) * first.imagedepth])
    indices, dtype = [page.index for page in pages], first.dtype
    # One run of bytes may hold more planes than there are pages, as ImageJ writes above 4 GiB.
    if len(tif.series) == 1 and series.dataoffset and first.samplesperpixel == 1 and first.is_final:
        counts = series.shape if series.ndim == 3 else (*shape[:2], series.size // first.size)[::-1]
        stored = series.dtype.newbyteorder(tif.byteorder)
        return binary_image(file, series.dataoffset, grid_shape(counts[::-1]), stored)
    if first.imagedepth > 1:
        raise InputError("it is stored in 3D tiles; save it with one page per slice")

    def read(y: slice, z: slice) -> np.ndarray:
        block = np.empty((shape[0], y.stop - y.start, z.stop - z.start), dtype, order="F")
        with _open(path) as tif:
            for k, index in enumerate(indices[z]):
                block[:, :, k] = _pixels(tif.pages[index])[y].T
        return block

    return Image(shape, dtype, read)


def _require_like(page: Any, first: Any) -> None:
    if page.is_frame:  # a frame, which shares the first page's tags
        return
    if page.photometric != first.photometric or not np.array_equal(page.colormap, first.colormap):
        raise InputError(f"the values of page {page.index + 1} mean other shades than the first's")


def _unit(name: str) -> str:
    return re.sub(r"^(microns?|micromet(er|re)s?|(u|μ|\\u00b5)m)$", "µm", name.strip().lower())


def _imagej_spacing(tif: Any, tags: dict[str, Any]) -> tuple[list[float], str]:
    """Bare resolution tags and inches are a printer's, and are not trusted."""
    unit = _unit(str(tags.get("unit", "")))
    if unit not in _METRES:
        return [], ""
    x, y = (1 / per_unit for per_unit in tif.pages[0].resolution)
    z = tags.get("spacing", 1.0 if x == 1 else 0.0)  # ImageJ leaves out a depth of 1
    units = (_unit(str(tags.get(key, unit))) for key in ("unit", "yunit", "zunit"))
    return _in_unit([x, y, abs(z)], units, unit), unit


def _ome_spacing(tif: Any) -> tuple[list[float], str]:
    pixels = ElementTree.fromstring(tif.ome_metadata).find("{*}Image/{*}Pixels")
    tags = {} if pixels is None else pixels.attrib
    units = [_unit(tags.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "XYZ"]
    if "PhysicalSizeX" not in tags or units[0] not in _METRES:
        return [], ""
    edges = [float(tags.get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"]
    return _in_unit(edges, units, units[0]), units[0]


def _in_unit(edges: list[float], units: Iterable[str], unit: str) -> list[float]:
    pairs = zip(edges, units, strict=True)
    return [edge * (_METRES.get(own, math.nan) / _METRES[unit]) for edge, own in pairs]


def _calibrated(image: Image, tags: dict[str, Any], path: Path) -> Image:
    """The values as ImageJ shows them. It stores a signed one plus 32768."""
    if tags["cf"] != 0:
        warn(f"{path}: ImageJ's curved calibration is not applied; use the stored values")
        return image
    offset, slope, stored = tags.get("c0", 0), tags.get("c1", 1), image.read
    whole = slope == 1 and offset % 1 == 0 and image.dtype.kind in "iu"
    image.dtype = np.dtype(np.int32 if whole else float)
    image.read = lambda y, z: (stored(y, z) * float(slope) + offset).astype(image.dtype)
    return image


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    """Open a file. tifffile only logs damage and carries on with less data; refuse it instead."""
    import tifffile  # here, since it is slow to load

    errors = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        with tifffile.TiffFile(path) as tif:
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


def _pixels(page: Any) -> np.ndarray:
    import tifffile

    try:
        pixels = page.asarray()
    except (ValueError, NotImplementedError, ImportError):
        if (
            page.compression not in tifffile.TIFF.DECOMPRESSORS
            or page.predictor > 2
            or page.bitspersample % 8
        ):
            optional_module("imagecodecs", "io", "its compression")
        raise
    return grey(np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels)
