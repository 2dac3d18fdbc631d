"""Tables of numbers as people and spreadsheets write them."""

import contextlib
import csv
import math
import os
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .common import reading
from .text import read_text

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.IGNORECASE)
_MEANT_AS_NUMBER = re.compile(r"[+-]?([.,]?\d|nan$|inf$)|#[A-Z/0]+[!?]?$", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


class Row(NamedTuple):
    """The cells of one line of a text file."""

    line: int
    cells: list[str]


class Table:
    """The rows of a text file that hold anything, split into trimmed cells."""

    def __init__(self, text: str) -> None:
        text = text.replace("\N{MINUS SIGN}", "-")
        lines = list(enumerate(text.split("\n"), 1))
        self.delimiter = _delimiter([line for _, line in lines if not _is_comment(line)])
        self.rows: list[Row] = []
        self.comments: list[Row] = []
        for number, line in lines:
            if _is_comment(line):
                self.comments.append(Row(number, self._split(line.lstrip().lstrip("#"))))
            elif cells := self._split(re.sub(r"\s#\s.*", "", line)):
                self.rows.append(Row(number, cells))

    def _split(self, line: str) -> list[str]:
        if self.delimiter == " ":
            line = " ".join(line.split())
        split = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
        cells = [cell.strip().strip("\u200b\ufeff") for cell in split]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    @staticmethod
    def is_numeric(row: Row) -> bool:
        return all(_NUMBER.fullmatch(cell) for cell in row.cells)

    def numbers(self, rows: list[Row], columns: list[int]) -> np.ndarray:
        """The finite numbers in these columns, with one decimal mark throughout."""
        values = np.empty((len(rows), len(columns)))
        marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
        for i, (line, cells) in enumerate(rows):
            for j, column in enumerate(columns):
                cell = cells[column] if column < len(cells) else ""
                plain = cell.lower().replace(",", ".").replace("d", "e")
                if not _NUMBER.fullmatch(cell) or not math.isfinite(float(plain)):
                    problem = f"{cell[:40]!r} is not a finite number" if cell else "it is empty"
                    raise InputError(f"line {line}, column {column + 1}: {problem}")
                values[i, j] = float(plain)
                for mark, found in marked.items():
                    if mark in cell:
                        found.append((line, cell))
        points, commas = marked.values()
        if points and commas:
            raise InputError(
                "line {} has '{}' and line {} has '{}'; ".format(*points[0], *commas[0])
                + "use one decimal mark and no thousands separators"
            )
        if commas and self.delimiter != ";" and all(_THOUSANDS.fullmatch(c) for _, c in commas):
            raise InputError(
                "line {}: the comma in '{}' may mark decimals or thousands; ".format(*commas[0])
                + "use a decimal point and no thousands separators"
            )
        return values


def read_numbers(path: str | os.PathLike[str]) -> np.ndarray:
    """The numbers of a table, as [row, column]. Titles and a header above them are skipped."""
    with reading(path):
        table = Table(read_text(path, lenient=True))
        widths = Counter(len(row.cells) for row in table.rows if _numeric_cells(row))
        width = max(widths, key=lambda w: (widths[w], w), default=0)
        start = next((i for i, row in enumerate(table.rows) if _is_data(row, width)), None)
        if start is None:
            raise InputError("it holds no rows of numbers")
        rows = table.rows[start:]
        line, names = table.rows[max(start - 1, 0)]
        has_points = any("." in cell for row in rows for cell in row.cells)
        if start and table.delimiter == "," and not has_points and 1 < width / len(names) <= 2:
            raise InputError(
                f"line {line} names {len(names)} columns, but the rows have {width}; "
                "with decimal commas, separate the columns by semicolons"
            )
        for line, cells in rows:
            if len(cells) != width:
                raise InputError(f"line {line} has {len(cells)} columns, but others have {width}")
        return table.numbers(rows, [c for c in range(width) if any(row.cells[c] for row in rows)])


def long_table(lines: list[str], start: int, columns: list[int]) -> np.ndarray:
    """Some columns of the lines from `start` on. What NumPy cannot read takes the slow way."""
    body = [line for line in lines[start:] if line.strip() and not _is_comment(line)]
    if not body:
        raise InputError("it holds no rows of numbers")
    if len(body[-1].split()) < len(body[0].split()):
        raise InputError("its last line is shorter than the first, so the file may be truncated")
    with contextlib.suppress(ValueError):
        values = np.loadtxt(body, usecols=columns, ndmin=2)
        if np.isfinite(values).all():
            return values
    table = Table("\n" * start + "\n".join(lines[start:]))
    return table.numbers(table.rows, columns)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line.lstrip())


def _numeric_cells(row: Row) -> int:
    return sum(bool(_MEANT_AS_NUMBER.match(cell)) for cell in row.cells)


def _is_data(row: Row, width: int) -> bool:
    """Whether a row is meant as numbers: a typing error in the first must not make it a title."""
    cells = [cell for cell in row.cells if cell]
    if len(row.cells) == width:
        return 2 * _numeric_cells(row) >= len(cells)
    return all(_NUMBER.fullmatch(cell) for cell in cells)


def _delimiter(lines: list[str]) -> str:
    """The separator that most lines with digits use. Commas come late: they may be decimal."""
    votes = Counter[str]()
    for line in [line for line in lines if re.search(r"\d", line)][-51:]:
        bare = re.sub(r'"[^"]*"', "0", re.sub(r"\s#\s.*", "", line)).strip()
        if all(_NUMBER.fullmatch(word) and word[-1] != "," != word[0] for word in bare.split()):
            spaced = "\t" if "\t" in bare and " " not in bare else " "
            vote = spaced if len(bare.split()) > 1 else ","
        else:
            vote = next((m for m in (";", "|", ",\t", "\t", ",") if m in bare), " ")[0]
        # Rows of numbers outvote any titles.
        votes[vote] += 100 if _MEANT_AS_NUMBER.match(bare.lstrip(";,|\t ")) else 1
    return max(votes, key=votes.__getitem__, default=",")
