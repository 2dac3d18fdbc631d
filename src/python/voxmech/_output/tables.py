"""CSV files that grow by whole steps, and can be cut back to an earlier one."""

from __future__ import annotations

import csv
import io
import numbers
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .files import opened, write_at, write_file, writing

HISTORY, MATERIALS, CONVERGENCE = "history.csv", "materials.csv", "convergence.csv"
LOAD_PATH, PER_ID = "load_path.csv", "per_id_{:06d}.csv"

Mark = tuple[int, int]  # the length of a table at some moment, and the CRC-32 of those bytes
EMPTY: Mark = (0, 0)

_EMPTY_CELL = re.compile(r"^(?=,)|(?<=,)(?=[,\r\n])")
_FORMULA = re.compile(r"[' \n]*[=+\-@\t\r]")  # a spreadsheet would evaluate such a cell


def _protect(name: str) -> str:
    return "'" + name if _FORMULA.match(name) else name


def _unprotect(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return '"' + _protect(value).replace('"', '""') + '"'
    return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))


class Table:
    """One CSV file. Its first rows fix the columns; a row may leave some of them empty."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.mark = EMPTY
        self._columns: list[str] = []

    def append(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Add all of the rows or none. Other processes see them at once."""
        if not rows:
            return
        keys = list(dict.fromkeys(key for row in rows for key in row))
        columns = self._columns or keys
        if extra := set(keys).difference(columns):
            raise InputError(f"{self.path} has no column for {', '.join(sorted(extra))}")
        lines = [[_cell(row.get(key)) for key in columns] for row in rows]
        if not self._columns:
            lines.insert(0, [key if key.isidentifier() else _cell(key) for key in columns])
        data = "".join(",".join(line) + "\n" for line in lines).encode(errors="replace")
        length, crc = self.mark
        with writing(self.path), opened(self.path, os.O_CREAT, durable=False) as descriptor:
            try:
                write_at(descriptor, data, length)
            except OSError:
                with suppress(OSError):
                    os.ftruncate(descriptor, length)
                raise
        self._columns, self.mark = columns, (length + len(data), zlib.crc32(data, crc))

    def sync(self) -> None:
        """Make the rows durable."""
        with writing(self.path), suppress(FileNotFoundError), opened(self.path):
            pass

    def holds(self, mark: Mark) -> bool:
        """Whether the file still begins with what it held at `mark`."""
        length, crc = mark
        try:
            with self.path.open("rb") as file:
                data = file.read(length)
        except OSError:
            return length == 0
        return len(data) == length and zlib.crc32(data) == crc

    def rows(self, mark: Mark | None = None) -> list[dict[str, str]]:
        """The whole lines, up to `mark` if it is given."""
        try:
            with self.path.open("rb") as file:
                data = file.read(mark[0] if mark else -1)
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from error
        text = data[: data.rfind(b"\n") + 1].decode("utf-8-sig", errors="replace")
        try:
            lines = [
                list(map(_unprotect, line)) for line in csv.reader(io.StringIO(text, newline=""))
            ]
        except csv.Error as error:
            raise InputError(f"{self.path} is not a table: {error}") from error
        return [
            dict(zip(lines[0], line, strict=True))
            for line in lines[1:]
            if len(line) == len(lines[0])
        ]

    def cut(self, mark: Mark) -> None:
        """Drop all that came after `mark`, which the file must hold."""
        self.mark = mark
        with writing(self.path):
            if mark[0] == 0:
                self.path.unlink(missing_ok=True)
                return
            with opened(self.path) as descriptor:
                os.ftruncate(descriptor, mark[0])
            with self.path.open(encoding="utf-8", newline="") as file:
                self._columns = [_unprotect(cell) for cell in next(csv.reader(file))]


def write_numbers(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """A whole table, with ten digits for all but integers."""
    line = ",".join("%d" if c.dtype.kind in "iu" else "%.10g" for c in columns.values()) + "\n"
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    write_file(path, "".join([",".join(columns) + "\n", *(line % row for row in rows)]).encode())


def read_numbers(path: Path) -> dict[str, np.ndarray]:
    """The columns of a table of numbers, without a last line that is still being written."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = (line for line in file if line[-1] in "\r\n")
            names = next(filter(None, csv.reader(lines)), [])
            rows = [
                _EMPTY_CELL.sub("nan", line) if ",," in f",{line.strip()}," else line
                for line in lines
                if line.strip()
            ]
        if not rows:
            return {}
        values = np.loadtxt(rows, delimiter=",", quotechar='"', ndmin=2)
        return dict(zip(map(_unprotect, names), values.T, strict=True))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a table of numbers: {error}") from error
