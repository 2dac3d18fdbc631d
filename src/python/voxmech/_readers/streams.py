"""Blocks of a grid out of a flat run of values: binary, ASCII or one zlib stream."""

import functools
import gzip
import math
import mmap
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from .._errors import InputError
from .common import Image, Shape
from .text import read_text, wide_encoding

_CHUNK = 1 << 18
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n|\n|\r|$)")

# fetch(start, count) gives bytes and take(start, count) gives values. Within one reading,
# each call starts at or after the end of the one before.
Fetch = Callable[[int, int], bytes]
Take = Callable[[int, int], np.ndarray]


class File:
    """A file's bytes, read on demand. With `text`, UTF-16 and UTF-32 are seen as UTF-8."""

    def __init__(self, path: Path, *, text: bool = False) -> None:
        self.path, self.length = path, path.stat().st_size
        self._recoded: bytes | None = None
        if not self.length:
            raise InputError("the file is empty")
        if text and wide_encoding(self.fetch(0, min(4, self.length))):
            self._recoded = read_text(path).encode()
            self.length = len(self._recoded)

    def require(self, end: int) -> None:
        if end > self.length:
            raise InputError(f"the file is truncated: it has {self.length} bytes and needs {end}")

    def fetch(self, start: int, count: int) -> bytes:
        self.require(start + count)
        if self._recoded is not None:
            return self._recoded[start : start + count]
        with self.path.open("rb") as stream:
            stream.seek(start)
            data = stream.read(count)
        if len(data) != count:
            raise InputError("the file was truncated while it was being read")
        return data

    def chunks(self, start: int, end: int) -> Iterator[bytes]:
        for position in range(start, end, _CHUNK):
            yield self.fetch(position, min(_CHUNK, end - position))

    @contextmanager
    def mapped(self) -> Iterator[bytes | mmap.mmap]:
        """The whole file, to search in without holding it."""
        if self._recoded is not None:
            yield self._recoded
            return
        with (
            self.path.open("rb") as stream,
            mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data,
        ):
            yield data


class Lines:
    """A position in a file that mixes lines of text with runs of values."""

    def __init__(self, file: File) -> None:
        self.file, self.position = file, 0
        if self.peek(3) == b"\xef\xbb\xbf":
            self.position = 3

    @property
    def at_end(self) -> bool:
        return self.position >= self.file.length

    def peek(self, count: int) -> bytes:
        return self.file.fetch(self.position, min(count, self.file.length - self.position))

    def line(self) -> str:
        for window in (1 << 9, 1 << 16, 1 << 24):
            match = _LINE.match(self.peek(window))
            if match and match.end() < window:
                self.position += match.end()
                return match[1].decode(errors="replace")
        raise InputError(f"expected a line of text at byte {self.position}")

    def words(self) -> list[str]:
        """The words of the next line that has any; none at the end of the file."""
        while not self.at_end:
            if words := self.line().replace("\0", " ").replace("\x1a", " ").split():
                return words
        return []

    def skip_bytes(self, count: int) -> None:
        self.file.require(self.position + count)
        self.position += count

    def skip_words(self, count: int) -> None:
        """Move to the end of the `count`-th word from here."""
        left, in_word = count, False
        for chunk in self.file.chunks(self.position, self.file.length) if count else ():
            solid = np.concatenate([[in_word], np.frombuffer(chunk, np.uint8) > 32])
            ends = np.flatnonzero(solid[:-1] & ~solid[1:])
            if len(ends) >= left:
                self.position += int(ends[left - 1])
                return
            self.position += len(chunk)
            left, in_word = left - len(ends), solid[-1]
        if left > in_word:
            found = count - left + int(in_word)
            raise InputError(f"the file is truncated: it has {found} of {count} values")


def flat_image(
    shape: Shape, dtype: np.dtype, start: Callable[[], Take], *, x_fastest: bool = True
) -> Image:
    """The image of a run of values. `start` begins a reading, which goes on while slabs follow."""
    take: Take | None = None
    reached = 0  # the plane after the last one read

    def read_box(x: slice, y: slice, z: slice) -> np.ndarray:
        nonlocal take, reached
        box = (z, y, x) if x_fastest else (x, y, z)
        going, take = take if take and box[0].start >= reached else start(), None
        block = _gather(going, dtype, shape[::-1] if x_fastest else shape, *box)
        take, reached = going, box[0].stop
        return block.T if x_fastest else block

    def close() -> None:
        nonlocal take
        take = None

    read = functools.partial(read_box, slice(0, shape[0]))
    across = None if x_fastest else read_box
    return Image(shape, dtype.newbyteorder("="), read, read_across=across, close=close)


def stream_image(
    open_stream: Callable[[], IO[bytes]],
    offset: int,
    shape: Shape,
    dtype: np.dtype,
    *,
    x_fastest: bool = True,
) -> Image:
    """Of compressed data that ends with its last value. Reading that far checks its checksum."""
    length = offset + math.prod(shape) * dtype.itemsize

    def chunks() -> Iterator[bytes]:
        left = length
        with open_stream() as stream:
            while left and (chunk := stream.read(min(_CHUNK, left))):
                left -= len(chunk)
                if not left and stream.read(1):
                    raise InputError("it holds more data than its shape and type need")
                yield chunk

    def begin() -> Take:
        return binary_values(shifted(_forward(chunks(), bytearray()), offset), dtype)

    return flat_image(shape, dtype, begin, x_fastest=x_fastest)


def gzip_image(file: File, offset: int, shape: Shape, dtype: np.dtype) -> Image | None:
    """None unless the file is gzipped. Raw values may begin as one does, but have their length."""
    length = offset + math.prod(shape) * dtype.itemsize
    if file.fetch(0, min(3, file.length)) != b"\x1f\x8b\x08":
        return None
    if file.length >= length and file.path.suffix.lower() != ".gz":
        return None
    file.require(length // 1032)  # deflate's best ratio
    return stream_image(lambda: cast(IO[bytes], gzip.open(file.path)), offset, shape, dtype)


def binary_image(
    file: File, offset: int, shape: Shape, dtype: np.dtype, *, x_fastest: bool = True
) -> Image:
    file.require(offset + math.prod(shape) * dtype.itemsize)
    take = binary_values(shifted(file.fetch, offset), dtype)
    return flat_image(shape, dtype, lambda: take, x_fastest=x_fastest)


def ascii_image(file: File, start: int, end: int, shape: Shape, dtype: np.dtype) -> Image:
    """The image of the numbers, separated by white space, between two byte positions."""

    def begin() -> Take:
        words = _forward(_split(file.chunks(start, end)), [])
        return lambda first, count: _parse(words(first, count), dtype)

    return flat_image(shape, dtype, begin)


def zlib_image(file: File, offset: int, shape: Shape, dtype: np.dtype) -> Image:
    length = math.prod(shape) * dtype.itemsize
    file.require(offset + length // 1032)  # deflate's best ratio

    def begin() -> Take:
        chunks = _inflate(file.chunks(offset, file.length), length)
        return binary_values(_forward(chunks, bytearray()), dtype)

    return flat_image(shape, dtype, begin)


def shifted(fetch: Fetch, offset: int) -> Fetch:
    return lambda start, count: fetch(offset + start, count)


def binary_values(fetch: Fetch, dtype: np.dtype) -> Take:
    width = dtype.itemsize
    return lambda start, count: np.frombuffer(fetch(start * width, count * width), dtype)


def _gather(
    take: Take, dtype: np.dtype, counts: Shape, slow: slice, middle: slice, fast: slice
) -> np.ndarray:
    """A block of a C-ordered array: small planes several at a time, large ones by their rows."""
    block = np.empty([s.stop - s.start for s in (slow, middle, fast)], dtype.newbyteorder("="))
    _, rows, width = counts
    batch = _CHUNK // 8 // (rows * width)
    for k in range(0, len(block), max(1, batch)):
        first = (slow.start + k) * rows * width
        if batch:
            out = block[k : k + batch]
            out[...] = take(first, len(out) * rows * width).reshape(-1, rows, width)[
                :, middle, fast
            ]
        else:
            values = take(first + middle.start * width, block.shape[1] * width)
            block[k] = values.reshape(-1, width)[:, fast]
    return block


def _forward(chunks: Iterator[Any], buffer: Any) -> Callable[[int, int], Any]:
    """Runs of items out of a stream of chunks, forgetting whatever lies before each run."""
    position = 0

    def run(start: int, count: int) -> Any:
        nonlocal position
        while True:
            passed = min(start - position, len(buffer))
            del buffer[:passed]
            position += passed
            if position == start and len(buffer) >= count:
                return buffer[:count]
            chunk = next(chunks, None)
            if chunk is None:
                raise InputError("the data is truncated: it ends before the last voxel")
            buffer.extend(chunk)

    return run


def _split(chunks: Iterator[bytes]) -> Iterator[list[bytes]]:
    unfinished = b""
    for chunk in chunks:
        words = (unfinished + chunk).split()
        unfinished = b"" if chunk[-1:].isspace() else words.pop()
        yield words
    yield unfinished.split()


def _parse(words: list[bytes], dtype: np.dtype) -> np.ndarray:
    try:
        values = np.fromiter(map(float, words), float, len(words))
    except ValueError as error:
        word = str(error).partition(": b")[2][:40]
        raise InputError(f"{word} stands where a voxel's value should be") from None
    with np.errstate(all="ignore"):
        typed = values.astype(dtype)
    if dtype.kind != "f" and (wrong := typed != values).any():
        raise InputError(f"the value {values[wrong][0]:g} does not fit the type {dtype.name}")
    return typed


def _inflate(chunks: Iterator[bytes], length: int) -> Iterator[bytes]:
    """The `length` bytes of a zlib or gzip stream; the last come once its checksum has passed."""
    inflater, last = zlib.decompressobj(wbits=47), b""
    for chunk in chunks:
        while not inflater.eof and (data := inflater.decompress(chunk, _CHUNK)):
            chunk, length = inflater.unconsumed_tail, length - len(data)
            if length < 0:
                raise InputError("it holds more data than its header says")
            yield last
            last = data
    if inflater.eof:
        yield last
