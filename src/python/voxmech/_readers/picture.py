"""One PNG or BMP picture: columns are x and rows are y, from the top."""

from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .common import Image, grid_shape, optional_module

SUFFIXES = (".png", ".bmp")
_WIDE_MODES = {"I": "i4", "F": "f4", "I;16": "u2", "I;16B": "u2", "I;16L": "u2"}


def open_image(path: Path) -> Image:
    with open_picture(path) as picture:
        shape, dtype = grid_shape(picture.size), np.dtype(_WIDE_MODES.get(picture.mode, "u1"))

    def read(y: slice, z: slice) -> np.ndarray:
        with open_picture(path) as picture:
            return _pixels(picture)[y].T[:, :, None].astype(dtype)

    return Image(shape, dtype, read)


def open_picture(path: Path) -> Any:
    return optional_module("PIL.Image", "pillow").open(path, formats=["PNG", "BMP", "TIFF"])


def grey(pixels: np.ndarray) -> np.ndarray:
    """One value per pixel from [row, column, channel]. Alpha is ignored and colour is refused."""
    if pixels.ndim == 2:
        return pixels
    if pixels.shape[2] > 2 and (pixels[:, :, 1:3] != pixels[:, :, :1]).any():
        raise InputError("it is a colour image; convert it to greyscale or to indexed colours")
    return pixels[:, :, 0]


def _pixels(picture: Any) -> np.ndarray:
    pixels = np.asarray(picture)
    if picture.mode == "1":
        return pixels != 0
    if picture.mode == "P":
        # A palette of greys only abbreviates the grey levels; one of colours marks labels.
        palette = np.reshape(picture.getpalette(), (-1, 3))
        if (palette == palette[:, :1]).all() and palette.any():
            return palette[:, 0].astype(np.uint8)[pixels]
    return grey(pixels)
