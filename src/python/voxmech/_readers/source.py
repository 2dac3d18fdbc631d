"""Blocks of integer ids from an image of ids or grey values."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._memory import require_memory
from .common import Image, grid_shape, numbers, reading

Threshold = float | Sequence[float] | None


class Source:
    """A microstructure that is read a block at a time, so that no rank holds all of it."""

    def __init__(self, name: str, image: Image, threshold: Threshold = None) -> None:
        if image.dtype.kind not in "biuf":
            raise InputError(f"its values are of type {image.dtype}, not real numbers")
        self._name, self._image = name, image
        self._levels = _levels(threshold)
        self.shape = image.shape
        self.size = image.size
        # Thresholds make new ids, which the file knows nothing about.
        self.orientations = None if self._levels else image.orientations
        self.void_ids = () if self._levels else image.void_ids
        self.dtype: np.dtype = image.dtype.newbyteorder("=")
        if self._levels or image.dtype.kind == "b":
            self.dtype = np.min_scalar_type(len(self._levels))
        elif image.dtype.kind == "f":
            self.dtype = np.dtype(np.int32)

    def read(self, y: slice, z: slice) -> np.ndarray:
        """The ids [:, y, z], in a new array."""
        rows, planes = range(self.shape[1])[y], range(self.shape[2])[z]
        if rows.step != 1 or planes.step != 1:
            raise ValueError("slices must have unit steps")
        block = (self.shape[0], len(rows), len(planes))
        if 0 in block:
            return np.empty(block, self.dtype)
        converts = bool(self._levels) or self._image.dtype != self.dtype
        with reading(self._name):
            require_memory(
                math.prod(block) * (self._image.dtype.itemsize + converts * self.dtype.itemsize),
                "reading {} x {} x {} voxels".format(*block),
            )
            values = self._image.read(
                slice(rows.start, rows.stop), slice(planes.start, planes.stop)
            )
            if not converts:
                return np.require(values, self.dtype, "W")
            ids = np.empty_like(values, self.dtype)
            slowest = int(np.argmax(np.abs(values.strides)))
            slabs = min(block[slowest], 1 + values.size // (1 << 18))
            for part, out in zip(
                np.array_split(values, slabs, slowest),
                np.array_split(ids, slabs, slowest),
                strict=True,
            ):
                out[...] = self._to_ids(part)
            return ids

    def _to_ids(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise InputError("it holds values that are NaN or infinite")
        if self._levels:
            ids = np.zeros_like(values, self.dtype)
            for level in self._levels:
                ids += values >= level
            return ids
        if values.dtype.kind == "f":
            wrong = (values != np.rint(values)) | (np.abs(values) >= np.float64(2**31))
            if wrong.any():
                raise InputError(
                    f"it holds values such as {values[wrong][0]!s}, which are not integer ids; "
                    "for a greyscale image, set threshold"
                )
        return values


def array_source(
    ids: ArrayLike, size: Sequence[float] | None = None, threshold: Threshold = None
) -> Source:
    """A source over an array in memory, indexed [x, y, z] or [x, y]."""
    name = "the array of ids"
    with reading(name):
        values = np.asarray(ids)
        if values.ndim not in (2, 3):
            raise InputError(f"it must have 2 or 3 dimensions, not {values.ndim}")
        shape = grid_shape(values.shape)
        volume = values.reshape(shape)
        image = Image(shape, values.dtype, lambda y, z: volume[:, y, z].copy(order="K"))
        if size is not None:
            x, y, z = numbers(np.ravel(size).tolist(), float, "size", 3)
            if not all(0 < edge < math.inf for edge in (x, y, z)):
                raise InputError(f"size must be positive and finite, not {[x, y, z]}")
            image.size = (x, y, z)
        return Source(name, image, threshold)


def _levels(threshold: Threshold) -> list[float]:
    if threshold is None:
        return []
    levels = np.atleast_1d(threshold)
    if not (
        levels.dtype.kind in "iuf"
        and levels.ndim == 1
        and levels.size
        and np.isfinite(levels).all()
        and (levels[1:] > levels[:-1]).all()
    ):
        raise InputError(f"threshold must be a number or an increasing list, not {threshold!r}")
    return [float(level) for level in levels]
