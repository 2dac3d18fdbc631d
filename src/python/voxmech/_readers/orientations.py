"""Grain orientations from a table, or from another tool's file."""

import itertools
import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._microstructure import Grains, Phase, Phases
from .._orientations import (
    euler_from_matrices,
    matrices_from_quaternions,
    require_unit_quaternion,
    warn_if_degrees,
    warn_if_radians,
)
from . import open_source
from .common import by_id, reading
from .damask_material import read_material
from .tables import Row, Table
from .text import read_text

_EULER = ("phi1", "phi", "phi2")
_QUATERNION = ("qw", "qx", "qy", "qz")
_DREAM3D = [  # in radians
    tuple(f"{name}{k}" for k in range(3)) for name in ("avgeulerangles", "avgeuler", "eulerangles")
]
_PHASE_NAMES = ("phase", "phases")
_ID_NAMES = ("id", "grainid", "grain", "featureid", "materialid", "material")
_RADIANS = re.compile(r"rad(ians?)?\W*$", re.IGNORECASE)


def read_grains(path: str | os.PathLike[str]) -> Grains:
    """Bunge angles in degrees and phases by id, from a table, an image file or a material.yaml."""
    with reading(path):
        suffix = Path(path).suffix.lower()
        if suffix in (".yaml", ".yml"):
            return read_material(Path(path))
        if suffix in (".dream3d", ".tesr", ".geom"):
            if not (source := open_source(path)).orientations:
                raise InputError("it holds no orientation per grain")
            return Grains(source.orientations or {}, source.phases)
        return _read_table(Table(read_text(path, lenient=True)), str(path))


def _read_table(table: Table, where: str) -> Grains:
    header, names, wanted = _header(table)
    rows = [row for row in table.rows if row.line > header.line]
    if wanted[0].endswith("0"):  # DREAM.3D may go on with lists of neighbours
        rows = list(itertools.takewhile(lambda row: _plain_name(row.cells[0]) != names[0], rows))
    if not rows:
        raise InputError(f"it has no rows below the header on line {header.line}")
    for line, cells in rows:
        if len(cells) > len(names):
            raise InputError(
                f"line {line} has {len(cells)} columns, but the header has {len(names)}; "
                "with decimal commas, separate the columns by semicolons"
            )
    keys = [name for name in _ID_NAMES if name in names][:1]
    for name in (*keys, *wanted):
        if names.count(name) > 1:
            raise InputError(f"line {header.line} has the column '{name}' twice")
    columns = [names.index(name) for name in (*keys, *wanted)]
    for column in range(0 if keys else min(columns)):
        if names[column] not in _PHASE_NAMES and any(
            cell.isdigit() for _, cells in rows for cell in cells[column : column + 1]
        ):
            raise InputError(
                f"column {column + 1}, '{header.cells[column]}', may hold ids; name it 'id' if so, "
                "or else remove it, so that the rows count from 0"
            )
    if "orientationstd" in names:  # our own table, in which some ids may have no orientation
        rows = [row for row in rows if row.cells[columns[-1] :][:1] != ["nan"]]
    values = table.numbers(rows, columns)
    ids = _ids(rows, values[:, 0]) if keys else list(range(len(rows)))
    values, phases = values[:, len(keys) :], _phases(names, rows, ids)
    if wanted == _QUATERNION:
        for row, quaternion in zip(rows, values, strict=True):
            require_unit_quaternion(quaternion, f"line {row.line}")
        return Grains(by_id(ids, euler_from_matrices(matrices_from_quaternions(values))), phases)
    heads = [header.cells[column] for column in columns[len(keys) :]]
    radians = [wanted != _EULER or bool(_RADIANS.search(head)) for head in heads]
    if any(radians):
        warn_if_degrees(values[:, radians], where)
    else:
        warn_if_radians(values, where)
    return Grains(by_id(ids, np.where(radians, np.degrees(values), values)), phases)


def _phases(names: list[str], rows: list[Row], ids: list[int]) -> Phases:
    at = next((names.index(name) for name in _PHASE_NAMES if name in names), len(names))
    given = {i: row.cells[at] for i, row in zip(ids, rows, strict=True) if at < len(row.cells)}
    numbers = {i: re.fullmatch(r"(\d+)([.,]0*)?", cell) for i, cell in given.items() if cell}
    return {i: Phase(int(n[1])) if n else Phase(None, given[i]) for i, n in numbers.items()}


def _header(table: Table) -> tuple[Row, list[str], tuple[str, ...]]:
    """The header, which NumPy writes as a comment; its plain names; and the set that it has."""
    for row in (*table.rows, *reversed(table.comments)):
        names = [_plain_name(cell) for cell in row.cells]
        for wanted in (_EULER, _QUATERNION, *_DREAM3D):
            if set(wanted) <= set(names):
                return row, names, wanted
    if (
        table.rows
        and all(len(row.cells) == 3 for row in table.rows)
        and table.is_numeric(table.rows[0])
    ):
        return Row(0, list(_EULER)), list(_EULER), _EULER
    raise InputError(
        "no line is a header with the columns phi1, Phi, phi2 or qw, qx, qy, qz, "
        "separated as the numbers are; without a header, it must have just three angles a line"
    )


def _plain_name(cell: str) -> str:
    """A column's name without letter case, Greek, punctuation or unit."""
    name = unicodedata.normalize("NFKC", cell).lower().replace("φ", "phi")
    return re.sub(r"(deg(rees?)?|rad(ians?)?)$", "", re.sub(r"[^a-z0-9]", "", name))


def _ids(rows: list[Row], values: np.ndarray) -> list[int]:
    lines: dict[int, int] = {}
    for row, value in zip(rows, values.tolist(), strict=True):
        if value % 1:
            raise InputError(f"line {row.line}: the id {value} is not an integer")
        if lines.setdefault(int(value), row.line) != row.line:
            raise InputError(f"id {int(value)} is on both line {lines[int(value)]} and {row.line}")
    return list(lines)
