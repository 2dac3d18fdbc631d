"""One PNG or BMP picture: columns are x and rows are y, from the top."""

from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, optional_module
from .common import Image, grid_shape

SUFFIXES = (".png", ".bmp")
_WIDE_MODES = {"I": "i4", "F": "f4", "I;16": "u2", "I;16B": "u2", "I;16L": "u2"}


def open_image(path: Path) -> Image:
    with _open(path) as picture:
        shape, dtype = grid_shape(picture.size), np.dtype(_WIDE_MODES.get(picture.mode, "u1"))
        bilevel, palette = picture.mode == "1", _palette(picture)
    # A palette of greys only abbreviates the grey levels; one of colours marks labels.
    greys = None
    if palette is not None and (palette == palette[:, :1]).all() and palette.any():
        greys, palette = palette[:, 0], None

    def read(y: slice, z: slice) -> np.ndarray:
        with _open(path) as picture:
            pixels = grey(np.asarray(picture))[y].T[:, :, None]
        return (pixels != 0 if bilevel else pixels if greys is None else greys[pixels]).astype(
            dtype
        )

    return Image(shape, dtype, read, palette=palette, bilevel=bilevel)


def _open(path: Path) -> Any:
    return optional_module("PIL.Image", "io").open(path, formats=["PNG", "BMP"])


def _palette(picture: Any) -> np.ndarray | None:
    return np.reshape(picture.getpalette(), (-1, 3)) if picture.mode == "P" else None


def grey(pixels: np.ndarray) -> np.ndarray:
    """One value per pixel from [row, column, channel]. Alpha is ignored and colour is refused."""
    if pixels.ndim == 2:
        return pixels
    if pixels.shape[2] > 2 and (pixels[:, :, 1:3] != pixels[:, :, :1]).any():
        raise InputError("it is a colour image; convert it to greyscale or to indexed colours")
    return pixels[:, :, 0]
