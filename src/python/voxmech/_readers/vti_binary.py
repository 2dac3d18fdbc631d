"""The bytes of one binary array in a .vti file: raw or base64, whole or in compressed blocks."""

import base64
import functools
import lzma
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._errors import InputError, optional_module
from .streams import Fetch, File, shifted


@dataclass
class Encoding:
    """How a VTK file stores its arrays."""

    header: np.dtype
    compressor: str
    base64: bool
    inline: bool


def array_bytes(
    file: File, start: int, end: int, encoding: Encoding, length: int
) -> Callable[[], Fetch]:
    """Check the header of an array of `length` bytes; the result begins one reading of them."""
    stored, room = shifted(file.fetch, start), end - start
    if encoding.inline:
        stored, room = _without_white_space(file, start, end)
    decoded = _from_base64(stored) if encoding.base64 else stored
    width = encoding.header.itemsize

    def require(count: int, after: int = 0) -> None:
        if after + (_base64_length(count) if encoding.base64 else count) > room:
            raise InputError("the data of its array is truncated")

    def header(count: int) -> list[int]:
        require(count * width)
        return list(np.frombuffer(decoded(0, count * width), encoding.header).tolist())

    def body(words: int, count: int) -> Fetch:
        # Writers encode the header either with the data or apart, where padding ends it.
        text = _base64_length(words * width)
        if encoding.base64 and stored(text - 1, 1) == b"=":
            require(count, after=text)
            return _from_base64(shifted(stored, text))
        require(words * width + count)
        return shifted(decoded, words * width)

    if not encoding.compressor:
        _require_length(header(1)[0], length)
        plain = body(1, length)
        return lambda: plain
    blocks, full, last = header(3)
    _require_length((blocks - 1) * full + (last or full), length)
    sizes = header(3 + blocks)[3:]
    packed, starts = body(3 + blocks, sum(sizes)), np.cumsum([0, *sizes])
    expand = _expander(encoding.compressor)

    def block(index: int) -> bytes:
        size = min(full, length - index * full)
        data = expand(packed(int(starts[index]), sizes[index]), size)
        if len(data) != size:
            raise InputError(f"compressed block {index} of its array is damaged")
        return data

    return lambda: _from_blocks(functools.lru_cache(maxsize=1)(block), full)


def _require_length(stated: int, needed: int) -> None:
    if stated != needed:
        raise InputError(f"its array has {stated} bytes, but its extent and type need {needed}")


def _expander(compressor: str) -> Callable[[bytes, int], bytes]:
    """A function of (block, expected size) that never makes much more than that size."""
    if compressor == "vtkLZ4DataCompressor":
        lz4 = optional_module("lz4.block", "io")
        return lambda data, size: bytes(lz4.decompress(data, uncompressed_size=size))
    if compressor not in ("vtkZLibDataCompressor", "vtkLZMADataCompressor"):
        raise InputError(f"unknown compressor '{compressor}'")

    def expand(data: bytes, size: int) -> bytes:
        stream = zlib.decompressobj() if "ZLib" in compressor else lzma.LZMADecompressor()
        result = stream.decompress(data, size + 1)
        return result if stream.eof else b""

    return expand


def _from_blocks(block: Callable[[int], bytes], size: int) -> Fetch:
    def fetch(start: int, count: int) -> bytes:
        end = start + count
        indices = range(start // size, (end - 1) // size + 1)
        return b"".join(block(i)[max(0, start - i * size) : end - i * size] for i in indices)

    return fetch


def _base64_length(count: int) -> int:
    return (count + 2) // 3 * 4


def _from_base64(text: Fetch) -> Fetch:
    def fetch(start: int, count: int) -> bytes:
        group, skip = divmod(start, 3)
        data = base64.b64decode(text(4 * group, _base64_length(skip + count)), validate=True)
        return data[skip : skip + count]

    return fetch


def _without_white_space(file: File, start: int, end: int) -> tuple[Fetch, int]:
    """Inline text and its length. Only text broken into lines, unlike VTK's, is held in memory."""
    with file.mapped() as data:
        while start < end and data[start : start + 1].isspace():
            start += 1
        while start < end and data[end - 1 : end].isspace():
            end -= 1
        if all(data.find(space, start, end) < 0 for space in (b"\n", b"\r", b" ")):
            return shifted(file.fetch, start), end - start
        text = re.sub(rb"\s+", b"", data[start:end])
    return lambda first, count: text[first : first + count], len(text)
