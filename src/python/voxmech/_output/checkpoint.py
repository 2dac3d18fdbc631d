"""The checkpoint file: a prefix, the arrays in the order of the whole grid, and a JSON header."""

from __future__ import annotations

import hashlib
import json
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._errors import InputError
from .._process.collective import together
from .arrays import GridArray, Layout, checksum, write_arrays
from .files import opened, shared_draft, to_json, write_at, writing

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

CHECKPOINT = "checkpoint_{:06d}.bin"
VERSION = 2

# Every version keeps this prefix and its digest, so that a newer file differs from a damaged one.
_MAGIC = b"VOXMECH\x00"
_PREFIX = struct.Struct("<8sQQQ")  # magic, version, offset and length of the header
_DATA_START = _PREFIX.size + hashlib.sha256().digest_size
_CHUNK_BYTES = 1 << 23


class DamagedError(InputError):
    """A checkpoint that is not as it was written."""


def require_version(path: Path, found: int, known: int) -> None:
    if found > known:
        raise InputError(
            f"{path} has format version {found}, and this voxmech reads up to {known}; "
            "resume with the newer voxmech that wrote it"
        )


def write_checkpoint(
    path: Path,
    comm: Intracomm,
    shape: Sequence[int],
    header: dict[str, Any],
    arrays: Sequence[GridArray],
) -> None:
    """Write the arrays of all ranks and the header of rank 0. Collective."""
    layouts, end = [], _DATA_START
    for array in arrays:
        layouts.append(Layout.of(array, shape, end))
        end = layouts[-1].end
    with shared_draft(path, comm) as draft:
        sums = write_arrays(draft, path, comm, arrays, layouts, summed=True)
        with together(comm), writing(path):
            if comm.rank == 0:
                entries = {
                    array.name: asdict(layout) | {"checksum": total}
                    for array, layout, total in zip(arrays, layouts, sums, strict=True)
                }
                text = to_json(header | {"arrays": entries})
                prefix = _PREFIX.pack(_MAGIC, VERSION, end, len(text))
                with opened(draft) as descriptor:
                    write_at(descriptor, text, end)
                    write_at(descriptor, prefix + hashlib.sha256(prefix + text).digest(), 0)


class Checkpoint:
    """A saved state: the number of finished steps, the caller's `meta`, and the arrays' `names`."""

    def __init__(self, path: Path, comm: Intracomm) -> None:
        """Verify the whole file, each rank a share of it. Collective."""
        self.path = path
        header = None
        with together(comm):
            if comm.rank == 0:
                header = self._read_header()
        self.header: dict[str, Any] = comm.bcast(header)
        self.step: int = self.header["step"]
        self.meta: dict[str, Any] = self.header["meta"]
        entries = self.header["arrays"]
        self.names: list[str] = list(entries)
        self._layouts = {
            name: Layout(entry["offset"], tuple(entry["shape"]), entry["dtype"])
            for name, entry in entries.items()
        }
        with together(comm), self._file() as file:
            sums = [self._sum_share(file, self._layouts[name], comm) for name in self.names]
        totals = comm.allreduce(np.array(sums, np.uint64)).tolist()
        for name, total in zip(self.names, totals, strict=True):
            if total != entries[name]["checksum"]:
                raise self._damaged(f"the checksum of '{name}' is wrong")

    def read(self, name: str, y: slice, z: slice) -> np.ndarray:
        """A block of an array, indexed [z, y, x, component]. Not collective."""
        layout = self._layouts[name]
        zs, ys = range(layout.shape[0])[z], range(layout.shape[1])[y]
        if ys.step != 1:
            raise ValueError("the rows of a block must be consecutive")
        block = np.empty((len(zs), len(ys), *layout.shape[2:]), layout.dtype)
        with self._file() as file:
            for k, plane in zip(zs, block, strict=True):
                self._fill(plane, file, layout, k * layout.shape[1] + ys.start)
        return block

    def _damaged(self, cause: object) -> DamagedError:
        return DamagedError(f"{self.path} is damaged ({cause})")

    @contextmanager
    def _file(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                yield file
        except PermissionError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error
        except OSError as error:
            raise self._damaged(error.strerror or error) from error

    def _read_header(self) -> dict[str, Any]:
        with self._file() as file:
            prefix, digest = file.read(_PREFIX.size), file.read(_DATA_START - _PREFIX.size)
            if len(prefix) < _PREFIX.size or not prefix.startswith(_MAGIC):
                raise self._damaged("it does not begin like a checkpoint")
            _, version, offset, length = _PREFIX.unpack(prefix)
            size = os.fstat(file.fileno()).st_size
            if size != offset + length:
                raise self._damaged(f"it has {size} bytes instead of {offset + length}")
            file.seek(offset)
            text = file.read(length)
        if hashlib.sha256(prefix + text).digest() != digest:
            raise self._damaged("the checksum of its header is wrong")
        require_version(self.path, version, VERSION)
        return json.loads(text)

    def _fill(self, out: np.ndarray, file: Any, layout: Layout, row: int) -> None:
        file.seek(layout.offset + row * layout.row_bytes)
        if file.readinto(out.reshape(-1).view(np.uint8)) != out.nbytes:
            raise self._damaged("it ends early")

    def _sum_share(self, file: BinaryIO, layout: Layout, comm: Intracomm) -> int:
        if layout.row_bytes == 0:
            return 0
        begin, end = (layout.rows * rank // comm.size for rank in (comm.rank, comm.rank + 1))
        chunk = max(1, _CHUNK_BYTES // layout.row_bytes)
        total = 0
        for first in range(begin, end, chunk):
            rows = np.empty((min(chunk, end - first), layout.row_bytes), np.uint8)
            self._fill(rows, file, layout, first)
            total += checksum(rows, first)
        return total
