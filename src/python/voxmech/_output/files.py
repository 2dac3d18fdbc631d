"""Files that appear whole or not at all, and the lock on their folder."""

from __future__ import annotations

import errno
import fcntl
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from .._errors import InputError, OutputError
from .._process.collective import together

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

PARTIAL = ".part"  # the suffix of a file that is still being written
LOCK_PATIENCE = 3.0  # seconds; the ranks of a killed launcher outlive it briefly


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the operating system into an `OutputError` that names `path`."""
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error


def to_json(data: Any, indent: int | None = None) -> bytes:
    """JSON whose floats read back exactly. NumPy's values count as Python's."""
    return json.dumps(data, indent=indent, default=lambda value: value.tolist()).encode()


def write_at(descriptor: int, data: bytes | memoryview, offset: int) -> None:
    """Write all of `data`: one system call stops at 2 GiB, or where the disk fills."""
    rest = memoryview(data)
    while rest:
        count = os.pwrite(descriptor, rest, offset)
        rest, offset = rest[count:], offset + count


@contextmanager
def opened(path: Path, flags: int = 0, *, durable: bool = True) -> Iterator[int]:
    """A descriptor to write to. If `durable`, the data is on the disk when the block ends."""
    descriptor = os.open(path, os.O_WRONLY | flags, 0o666)
    try:
        yield descriptor
        if durable:
            _sync(descriptor)
    finally:
        os.close(descriptor)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # the file system has no such call
            raise


def sync_folder(folder: Path) -> None:
    """Make the names in a folder durable."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        _sync(descriptor)
    finally:
        os.close(descriptor)


def write_file(path: Path, data: bytes | memoryview) -> None:
    """Replace a file atomically, from this rank alone."""
    draft = path.with_name(path.name + PARTIAL)
    try:
        with writing(path):
            with opened(draft, os.O_CREAT | os.O_TRUNC) as descriptor:
                write_at(descriptor, data, 0)
            os.replace(draft, path)
            sync_folder(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def shared_draft(path: Path, comm: Intracomm) -> Iterator[Path]:
    """An empty file for all ranks to fill, which then replaces `path` atomically. Collective.

    The body must fail on all ranks or on none, and must sync what it writes.
    """
    draft = path.with_name(path.name + PARTIAL)
    try:
        with together(comm), writing(path):
            if comm.rank == 0:
                draft.write_bytes(b"")
        yield draft
        with together(comm), writing(path):
            if comm.rank == 0:
                os.replace(draft, path)
                sync_folder(path.parent)
    finally:
        if comm.rank == 0:
            with suppress(OSError):
                draft.unlink()


def numbered(folder: Path, pattern: str) -> dict[int, Path]:
    """The files whose names are `pattern` with a step for its `{:06d}`, in order of the steps."""
    before, after = pattern.split("{:06d}")
    found = {}
    for path in folder.glob(f"{before}*{after}"):
        digits = path.name[len(before) : len(path.name) - len(after)]
        if digits.isdecimal() and pattern.format(int(digits)) == path.name:
            found[int(digits)] = path
    return dict(sorted(found.items()))


class FolderLock:
    """An advisory lock that ends with its process. It lets all in where locks do not work."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".voxmech.lock"
        deadline = time.monotonic() + LOCK_PATIENCE
        while True:
            self._file: BinaryIO = self._path.open("ab")
            if self._acquire():
                return
            self._file.close()
            if time.monotonic() >= deadline:
                raise InputError(
                    f"another run is writing to {folder}; wait for it, or choose another folder"
                )
            time.sleep(0.1)

    def _acquire(self) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last owner may have removed the file since we opened it.
            return os.path.samestat(os.fstat(self._file.fileno()), self._path.stat())
        except OSError as error:
            return error.errno not in (errno.EAGAIN, errno.EACCES, errno.ENOENT)

    def release(self) -> None:
        if not self._file.closed:
            with suppress(OSError):
                self._path.unlink()
            self._file.close()
