"""Blocks of integer ids from an image of ids or grey values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._process.collective import together
from .._process.memory import require_memory
from .common import Image, Size, grid_shape, numbers, reading
from .preparation import Histogram, Preparation, block_means, commonest

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Box = tuple[slice, ...]

_SLAB_VOXELS = 1 << 22  # of the file, read at a time
_BINS = 1 << 16


class Source:
    """A microstructure that is read a block at a time, so that no rank holds all of it."""

    def __init__(self, name: str, image: Image, preparation: dict[str, Any]) -> None:
        if image.dtype.kind not in "biuf":
            raise InputError(f"its values are of type {image.dtype}, not real numbers")
        self._name, self.image = name, image
        self.steps = steps = Preparation.read(preparation, image.shape)
        self.levels = steps.levels
        self.shape = grid_shape(steps.counts + 2 * steps.margins)
        self.is_grey = steps.levels != []
        # Thresholds make new ids, which the file knows nothing about.
        self.orientations = None if self.is_grey else image.orientations
        self.phases = None if self.is_grey else image.phases
        self.void_ids = () if self.is_grey else image.void_ids
        self.dtype: np.dtype = image.dtype.newbyteorder("=")
        if self.is_grey or image.dtype.kind == "b":
            self.dtype = np.min_scalar_type(len(steps.levels or ()))
        elif image.dtype.kind == "f":
            self.dtype = np.dtype(np.int32)
        if steps.plates.id > np.iinfo(self.dtype).max:
            self.dtype = np.dtype(np.int64)

    @property
    def size(self) -> Size | None:
        """Of the prepared box."""
        if self.steps.spacing is None:
            return self.image.size and self.prepared_size(self.image.size)
        return self.prepared_size(self.steps.spacing * self.image.shape)

    def prepared_size(self, whole: ArrayLike) -> Size:
        """From the edges of the file's whole box."""
        x, y, z = (whole * (self.steps.factors * self.shape / self.image.shape)).tolist()
        return x, y, z

    def find_threshold(self, comm: Intracomm | None = None) -> None:
        """Otsu's, if it is wanted. With `comm` it is collective, and the ranks share the work."""
        if self.levels is None:
            histogram = self.histogram(comm)
            with reading(self._name):
                self.levels = [histogram.otsu()]

    def read(self, y: slice, z: slice) -> np.ndarray:
        """The ids [:, y, z], in a new array."""
        self.find_threshold()
        return self._block(y, z, self.dtype, self._to_ids, self.steps.plates.id)

    def read_grey(self, y: slice, z: slice) -> np.ndarray:
        """Likewise the values before any threshold. Those of the plates are infinite."""
        exact = self.image.dtype.itemsize <= 2 and self.steps.factors.max() == 1
        return self._block(y, z, np.dtype(np.float32 if exact else float), self._to_grey, np.inf)

    def grey_slabs(self, comm: Intracomm | None = None) -> Iterator[tuple[Box, np.ndarray]]:
        """This rank's share of the grid without its plates: each slab's place and its values."""
        box = [slice(0, n) for n in self.steps.counts.tolist()]
        if comm:
            planes = box[self.image.slowest].stop
            ends = (planes * rank // comm.size for rank in (comm.rank, comm.rank + 1))
            box[self.image.slowest] = slice(*ends)
        with reading(self._name):
            for place, values in self._slabs(box):
                yield place, self._to_grey(values)

    def histogram(self, comm: Intracomm | None = None) -> Histogram:
        """Of the grey values. Those of an image of 8 or 16 bits have a bin each."""
        dtype = self.image.dtype
        if dtype.kind in "iu" and dtype.itemsize <= 2:
            low, high = float(np.iinfo(dtype).min), np.iinfo(dtype).max + 1.0
        else:
            with together(comm) if comm else nullcontext():
                ends = [(float(v.min()), float(v.max())) for _, v in self.grey_slabs(comm)]
            low, high = np.percentile(comm.allreduce(ends) if comm else ends, [0, 100])
        width, counts = (high - low) / _BINS or 1.0, np.zeros(_BINS, np.int64)
        with together(comm) if comm else nullcontext():
            for _, values in self.grey_slabs(comm):
                bins = ((values.ravel("K") - np.float64(low)) / width).astype(np.intp)
                counts += np.bincount(bins.clip(max=_BINS - 1, out=bins), minlength=_BINS)
        counts = comm.allreduce(counts) if comm else counts
        return Histogram(low + width * np.flatnonzero(counts), width, counts[counts > 0])

    def _block(
        self,
        y: slice,
        z: slice,
        dtype: np.dtype,
        convert: Callable[[np.ndarray], np.ndarray],
        plate: float,
    ) -> np.ndarray:
        wanted = [range(n)[part] for n, part in zip(self.shape, (slice(None), y, z), strict=True)]
        if any(part.step != 1 for part in wanted):
            raise ValueError("slices must have unit steps")
        shape, margins = [len(part) for part in wanted], self.steps.margins.tolist()
        inner = [
            slice(max(part.start - margin, 0), min(part.stop - margin, count))
            for part, margin, count in zip(wanted, margins, self.steps.counts.tolist(), strict=True)
        ]
        with reading(self._name):
            require_memory(
                math.prod(shape) * dtype.itemsize, "reading {} x {} x {} voxels".format(*shape)
            )
            block = np.empty(shape, dtype, order="F" if self.image.slowest else "C")
            if any(margins):
                block[...] = plate
            for place, values in self._slabs(inner):
                shifts = (margin - part.start for part, margin in zip(wanted, margins, strict=True))
                at = (slice(p.start + s, p.stop + s) for p, s in zip(place, shifts, strict=True))
                block[tuple(at)] = convert(values)
            return block

    def _slabs(self, box: list[slice]) -> Iterator[tuple[Box, np.ndarray]]:
        """The file's values for a box of the grid without its plates, in the file's own order."""
        if any(part.start >= part.stop for part in box):
            return
        axis, start, factors = self.image.slowest, self.steps.start, self.steps.factors
        plane = math.prod(self.image.shape) // self.image.shape[axis] * int(factors[axis])
        step = max(_SLAB_VOXELS // plane, 1)
        require_memory(step * plane * self.image.dtype.itemsize, "reading one of its planes")
        with closing(self.image):
            for first in range(box[axis].start, box[axis].stop, step):
                place = list(box)
                place[axis] = slice(first, min(first + step, box[axis].stop))
                fine = (
                    slice(s + f * part.start, s + f * part.stop)
                    for part, s, f in zip(place, start.tolist(), factors.tolist(), strict=True)
                )
                yield tuple(place), self.image.read_box(*fine)

    def _to_grey(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise InputError("it holds values that are NaN or infinite")
        return block_means(values, self.steps.factors)

    def _to_ids(self, values: np.ndarray) -> np.ndarray:
        if self.levels:
            grey = self._to_grey(values)
            ids = np.zeros_like(grey, self.dtype)
            for level in self.levels:
                ids += grey >= level
            return ids
        if values.dtype.kind == "f":
            if not np.isfinite(values).all():
                raise InputError("it holds values that are NaN or infinite")
            wrong = (values != np.rint(values)) | (np.abs(values) >= np.float64(2**31))
            if wrong.any():
                raise InputError(
                    f"it holds values such as {values[wrong][0]!s}, which are not integer ids; "
                    "for a greyscale image, set threshold"
                )
        return commonest(values, self.steps.factors)


def array_source(ids: ArrayLike, size: Sequence[float] | None = None, **preparation: Any) -> Source:
    """A source over an array in memory, indexed [x, y, z] or [x, y]."""
    name = "the array of ids"
    with reading(name):
        values = np.asarray(ids)
        if values.ndim not in (2, 3):
            raise InputError(f"it must have 2 or 3 dimensions, not {values.ndim}")
        image = Image.of(values.reshape(grid_shape(values.shape)))
        if size is not None:
            x, y, z = numbers(np.ravel(size).tolist(), float, "size", 3)
            if not all(0 < edge < math.inf for edge in (x, y, z)):
                raise InputError(f"size must be positive and finite, not {[x, y, z]}")
            image.size = (x, y, z)
        return Source(name, image, {k: v for k, v in preparation.items() if v is not None})
