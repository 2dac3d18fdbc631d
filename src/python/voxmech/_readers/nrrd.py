"""NRRD, by pynrrd. Raw and gzipped data is streamed, which that library cannot do."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, optional_module
from .common import Image, box_size, grid_shape, whole_image
from .streams import File, binary_image, zlib_image

_TYPES = {"uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_TYPES |= {"unsigned char": "u1", "signed char": "i1", "unsigned short": "u2", "double": "f8"}
_TYPES |= {f"{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)}
_SPATIAL = ("domain", "space", "???", "none")


def open_image(path: Path) -> Image:
    nrrd = optional_module("nrrd", "scans")
    with path.open("rb") as stream:
        header, offset = nrrd.read_header(stream), stream.tell()
    header = {key.replace(" ", ""): value for key, value in header.items()}
    if any(kind.lower() not in _SPATIAL for kind in header.get("kinds", ())):
        raise InputError(f"its axes are {', '.join(header['kinds'])}; save one value per voxel")
    shape, encoding = grid_shape(header["sizes"]), header["encoding"]
    plain = header["type"] in _TYPES and not (header.get("byteskip") or header.get("lineskip"))
    if plain and encoding in ("raw", "gzip", "gz"):
        dtype = np.dtype((">" if header.get("endian") == "big" else "<") + _TYPES[header["type"]])
        data = header.get("datafile")
        file, offset = (File(path.parent / data), 0) if data else (File(path), offset)
        if encoding == "raw" and file.length > offset + math.prod(shape) * dtype.itemsize + 2:
            raise InputError("it holds more data than its header says")
        image = (binary_image if encoding == "raw" else zlib_image)(file, offset, shape, dtype)
    else:

        def load() -> np.ndarray:
            return nrrd.read(str(path))[0].reshape(shape)

        image = whole_image(shape, load().dtype, load)
    image.size = box_size(shape, _spacing(header))
    image.unit = (header.get("spaceunits") or header.get("units") or [""])[0]
    return image


def _spacing(header: dict[str, Any]) -> list[float]:
    if "spacedirections" not in header:
        return list(np.abs(header.get("spacings", [])))
    steps = np.array(header["spacedirections"], float)
    lengths = np.linalg.norm(steps, axis=1)
    if np.abs(steps @ steps.T / np.outer(lengths, lengths) - np.eye(len(steps))).max() > 1e-2:
        raise InputError("its axes are not at right angles; resample it on a rectangular grid")
    return list(lengths)
