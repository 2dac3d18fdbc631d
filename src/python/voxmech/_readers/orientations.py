"""Grain orientations from a table, or from another tool's file."""

import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._microstructure import Orientations
from .._orientations import (
    euler_from_matrices,
    matrices_from_quaternions,
    require_unit_quaternion,
    warn_if_radians,
)
from . import open_source
from .common import by_id, reading
from .damask_material import read_material
from .tables import Row, Table

_EULER = ("phi1", "phi", "phi2")
_QUATERNION = ("qw", "qx", "qy", "qz")
_ID_NAMES = ("id", "grainid", "grain", "featureid", "materialid", "material")
_RADIANS = re.compile(r"rad(ians?)?\W*$", re.IGNORECASE)


def read_orientations(path: str | os.PathLike[str]) -> Orientations:
    """Bunge angles in degrees by id, from a table, a .dream3d, a .tesr or a material.yaml."""
    with reading(path):
        suffix = Path(path).suffix.lower()
        if suffix in (".yaml", ".yml"):
            return read_material(Path(path))
        if suffix in (".dream3d", ".tesr"):
            if not (orientations := open_source(path).orientations):
                raise InputError("it holds no orientation per grain")
            return orientations
        orientations, given_as_degrees = _read_table(Table(path))
    if given_as_degrees:
        warn_if_radians(list(orientations.values()), str(path))
    return orientations


def _read_table(table: Table) -> tuple[Orientations, bool]:
    header, names, wanted = _header(table)
    rows = [row for row in table.rows if row.line > header.line]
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
        if any(cell.isdigit() for _, cells in rows for cell in cells[column : column + 1]):
            raise InputError(
                f"column {column + 1}, '{header.cells[column]}', may hold ids; name it 'id' if so, "
                "or else remove it, so that the rows count from 0"
            )
    rows = [row for row in rows if not keys or row.cells[columns[1] :][:1] != ["nan"]]  # has none
    values = table.numbers(rows, columns)
    ids = _ids(rows, values[:, 0]) if keys else list(range(len(rows)))
    values = values[:, len(keys) :]
    if wanted == _QUATERNION:
        for row, quaternion in zip(rows, values, strict=True):
            require_unit_quaternion(quaternion, f"line {row.line}")
        return by_id(ids, euler_from_matrices(matrices_from_quaternions(values))), False
    radians = [bool(_RADIANS.search(header.cells[column])) for column in columns[len(keys) :]]
    return by_id(ids, np.where(radians, np.degrees(values), values)), not any(radians)


def _header(table: Table) -> tuple[Row, list[str], tuple[str, ...]]:
    """The header, which NumPy writes as a comment; its plain names; and the set that it has."""
    for row in (*table.rows, *reversed(table.comments)):
        names = [_plain_name(cell) for cell in row.cells]
        for wanted in (_EULER, _QUATERNION):
            if set(wanted) <= set(names):
                return row, names, wanted
    raise InputError(
        "no line is a header with the columns phi1, Phi, phi2 or qw, qx, qy, qz, "
        "separated as the numbers are"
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
