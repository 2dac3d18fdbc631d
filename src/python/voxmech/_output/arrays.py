"""Arrays that are spread over the ranks, and their place in a file."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .._process.collective import together
from .files import opened, write_at, writing

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


_TENSORS = ("gradient", "strain", "stress", "cauchy", "plastic_gradient")
#: Where each notation of a symmetric tensor has xx, yy, zz, xy, yz and xz, which is VTK's order,
#: and its factor on the shears.
NOTATIONS = {
    "voigt": ([0, 1, 2, 5, 3, 4], 1.0),
    "umat": ([0, 1, 2, 3, 5, 4], 1.0),
    "mfront": ([0, 1, 2, 3, 5, 4], math.sqrt(2)),
}


@dataclass(frozen=True)
class GridArray:
    """Values on the nodes or the cells of the grid.

    `slabs()` makes no collective call. It yields `(y0, z0, block)`, with `block` indexed
    [z, y, x, component] and whole in x. The blocks of all ranks tile the grid exactly once.
    """

    name: str
    on_nodes: bool
    components: int
    dtype: DTypeLike
    slabs: Callable[[], Iterator[tuple[int, int, np.ndarray]]]
    notation: str = "voigt"  # of six components; one of `NOTATIONS`
    tensor: bool = False  # nine components that are a 3x3 tensor, whatever their name


@dataclass(frozen=True)
class Layout:
    """Where an array lies in a file. A row is the bytes of one y and z."""

    offset: int
    shape: tuple[int, int, int, int]  # z, y, x, component
    dtype: str

    @classmethod
    def of(cls, array: GridArray, cells: Sequence[int], offset: int) -> Layout:
        nx, ny, nz = (int(n) + bool(array.on_nodes) for n in cells)
        dtype = np.dtype(array.dtype).newbyteorder("<").str
        return cls(offset, (nz, ny, nx, int(array.components)), dtype)

    @property
    def rows(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape[2:]) * np.dtype(self.dtype).itemsize

    @property
    def end(self) -> int:
        return self.offset + self.rows * self.row_bytes


def checksum(rows: np.ndarray, first: int) -> int:
    """The sum of the rows' CRC-32s, each started from its row number: any split adds up alike."""
    return sum(map(zlib.crc32, rows, range(first, first + len(rows))))


def write_arrays(
    draft: Path,
    path: Path,
    comm: Intracomm,
    arrays: Sequence[GridArray],
    layouts: Sequence[Layout],
    *,
    summed: bool = False,
) -> list[int]:
    """Let every rank write its rows to `draft`, the future `path`. Collective.

    Returns the checksums of the arrays if `summed`, or else zeros.
    """
    tally = np.zeros((len(arrays), 2), np.uint64)  # rows and checksum
    with together(comm), writing(path), opened(draft) as descriptor:
        for array, layout, counts in zip(arrays, layouts, tally, strict=True):
            for first, rows in _runs(array, layout):
                offset = layout.offset + first * layout.row_bytes
                write_at(descriptor, rows.reshape(-1).data, offset)
                counts += np.array([len(rows), checksum(rows, first) if summed else 0], np.uint64)
                del rows  # it may be a view that keeps its slab alive
    tally = comm.allreduce(tally)
    for array, layout, (count, _) in zip(arrays, layouts, tally, strict=True):
        if count != layout.rows and layout.row_bytes:
            raise ValueError(f"the slabs of '{array.name}' hold {count} of {layout.rows} rows")
    return tally[:, 1].tolist()


def _runs(array: GridArray, layout: Layout) -> Iterator[tuple[int, np.ndarray]]:
    """This rank's runs of consecutive rows: the number of the first, and bytes [row, byte]."""
    nz, ny = layout.shape[:2]
    for y0, z0, block in array.slabs():
        if block.size:
            depth, height = block.shape[:2]
            inside = 0 <= y0 <= ny - height and 0 <= z0 <= nz - depth
            if block.shape[2:] != layout.shape[2:] or not inside:
                raise ValueError(f"a slab of '{array.name}' does not fit the grid")
            whole = height == ny and block.flags.c_contiguous and block.dtype == layout.dtype
            planes = depth if whole else 1
            for z in range(0, depth, planes):
                run = np.ascontiguousarray(block[z : z + planes], layout.dtype).reshape(-1)
                yield (int(z0) + z) * ny + int(y0), run.view(np.uint8).reshape(-1, layout.row_bytes)
                del run
        del block  # before the next one is made


def user_shape(name: str, values: np.ndarray, tensor: bool = False) -> np.ndarray:
    """From [z, y, x, component] to [x, y, z], followed by a vector's or a tensor's indices."""
    count = values.shape[-1]
    tail = () if count == 1 else (3, 3) if (tensor or name in _TENSORS) and count == 9 else (count,)
    return values.reshape(*values.shape[:3], *tail).swapaxes(0, 2)
