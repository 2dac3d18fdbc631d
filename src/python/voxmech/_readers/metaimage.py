"""MetaImage: a text header, with the data after it (.mha) or in another file (.mhd)."""

import math
import re
from pathlib import Path

import numpy as np

from .._errors import InputError
from .common import Image, Shape, box_size, grid_shape, numbers, reading
from .streams import File, Lines, ascii_image, binary_image, gzip_image, zlib_image

_TYPES = {
    **{"MET_CHAR": "i1", "MET_UCHAR": "u1", "MET_SHORT": "i2", "MET_USHORT": "u2"},
    **{"MET_INT": "i4", "MET_UINT": "u4", "MET_LONG": "i4", "MET_ULONG": "u4"},
    **{"MET_LONG_LONG": "i8", "MET_ULONG_LONG": "u8", "MET_FLOAT": "f4", "MET_DOUBLE": "f8"},
}


def open_image(path: Path) -> Image:
    lines, header = Lines(File(path, text=True)), dict[str, str]()
    while "elementdatafile" not in header:
        if lines.at_end:
            raise InputError("the header is truncated, or has no ElementDataFile")
        key, value = [*re.split("[=:]", lines.line(), maxsplit=1), ""][:2]
        header[key.strip().lower()] = value.strip()

    counts = numbers(header.get("dimsize", "").split(), int, "DimSize", 2, 3)
    if header.get("ndims", str(len(counts))) != str(len(counts)):
        raise InputError(f"NDims is {header['ndims']}, but DimSize has {len(counts)} numbers")
    if header.get("elementnumberofchannels", "1") != "1":
        raise InputError("it has several channels; one value per voxel is needed")
    shape, name = grid_shape(counts), header["elementdatafile"]
    if name.upper() == "LOCAL":
        image = _data(lines, header, shape)
    elif name.upper().split()[:1] in (["LIST"], []) or ("%" in name and " " in name):
        raise InputError(f"ElementDataFile must be LOCAL or the name of one file, not '{name}'")
    else:
        data_path = path.parent / name
        with reading(data_path):
            lines = Lines(File(data_path))
            lines.position = 0
            image = _data(lines, header, shape)
    spacing = header.get("elementspacing", header.get("elementsize", "1 " * len(counts)))
    image.size = box_size(shape, numbers(spacing.split(), float, "ElementSpacing", len(counts), 3))
    return image


def _data(lines: Lines, header: dict[str, str], shape: Shape) -> Image:
    def flag(key: str, default: str = "False") -> bool:
        value = header.get(key.lower(), default).lower()
        if value not in ("true", "false", "t", "f", "1", "0"):
            raise InputError(f"{key} must be True or False, not '{value}'")
        return value[0] in "t1"

    kind = header.get("elementtype", "").upper()
    if kind not in _TYPES:
        raise InputError(f"ElementType is '{kind}'; expected one of: {', '.join(_TYPES)}")
    big_endian = flag("BinaryDataByteOrderMSB", header.get("elementbyteordermsb", "False"))
    dtype = np.dtype((">" if big_endian else "<") + _TYPES[kind])
    file, start, count = lines.file, lines.position, math.prod(shape)
    skip = numbers([header.get("headersize", "0")], int, "HeaderSize", 1)[0]
    if skip > 0:
        start = lines.position = skip
        file.require(start)
    if not flag("BinaryData", "True"):
        lines.skip_words(count)
        return ascii_image(file, start, lines.position, shape, dtype)
    if flag("CompressedData"):
        packed = numbers([header.get("compresseddatasize", "0")], int, "CompressedDataSize", 1)[0]
        file.require(start + packed)
        return zlib_image(file, start, shape, dtype)
    if not start and (unpacked := gzip_image(file, 0, shape, dtype)):
        return unpacked
    if skip == -1:  # the data ends the file
        start = max(start, file.length - count * dtype.itemsize)
    return binary_image(file, start, shape, dtype)
