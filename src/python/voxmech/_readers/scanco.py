"""Scanco's AIM and ISQ, by aimio-py, in their stored values. Uncompressed data is streamed."""

from pathlib import Path

import numpy as np

from .._errors import optional_module
from .common import Image, box_size, grid_shape, shortest, whole_image
from .streams import File, binary_image

_UNCOMPRESSED = {0x00010001: "i1", 0x00020002: "<i2"}  # by an AIM's type


def open_image(path: Path) -> Image:
    library, file = optional_module("py_aimio", "scans"), File(path)
    if ".isq" in path.suffix.lower():
        header = library.isq_info(str(path))
        shape = grid_shape(header["dimensions"])
        image = binary_image(file, header["data_offset"], shape, np.dtype("<i2"))
        spacing = np.divide(header["dimensions_um"], shape) / 1000
    else:
        header = library.aim_info(str(path))
        shape, spacing = grid_shape(header["dimensions"]), header["element_size"]
        if dtype := _UNCOMPRESSED.get(header["aim_type"]):
            image = binary_image(file, header["byte_offset"], shape, np.dtype(dtype))
        else:

            def load() -> np.ndarray:
                return library.read_aim(str(path))[0].T

            image = whole_image(shape, load().dtype, load)
    image.size, image.unit = box_size(shape, map(shortest, spacing)), "mm"
    return image
