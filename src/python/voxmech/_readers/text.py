"""Text as editors and spreadsheets save it."""

import codecs
import os
import re
from pathlib import Path

from .._errors import InputError
from .common import reading

_UNDECODED = re.compile("[\udc80-\udcff]")
_BEFORE_COMMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'[^']*'|[^#])*""")


def read_text(path: str | os.PathLike[str], *, lenient: bool = False) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with "\\n" ending its lines.

    A legacy code page cannot be told from the bytes. Its characters become U+FFFD in `#` comments,
    or anywhere if `lenient` (for callers that use only numbers and ASCII names). Elsewhere they
    are refused.
    """
    with reading(path):
        data = Path(path).read_bytes()
        encoding = wide_encoding(data)
        try:
            text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
        except UnicodeDecodeError as error:
            raise InputError(f"it is not valid {encoding} text at byte {error.start}") from None
        text = text.lstrip("\ufeff").rstrip("\x1a")
        lines = re.split(r"\r*\n|\r", text)
        for number, line in enumerate(lines, 1):
            if "\0" in line:
                raise InputError(f"line {number} holds binary data; save the file as plain text")
            if not lenient and (byte := _UNDECODED.search(line)):
                code = _BEFORE_COMMENT.match(line)
                if code and byte.start() < code.end():
                    raise InputError(
                        f"line {number} is not UTF-8 (byte 0x{ord(byte[0]) & 0xFF:02X}); "
                        "save the file as UTF-8"
                    )
        return _UNDECODED.sub("\ufffd", "\n".join(lines))


def wide_encoding(data: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec that a byte-order mark or the places of zero bytes point to."""
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
    ):
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if len(head) < 4 or not any(head):
        return None
    if not any(head[2::4] + head[3::4]):
        return "utf-32-le"
    if not any(head[0::4] + head[1::4]):
        return "utf-32-be"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
