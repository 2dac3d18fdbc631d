"""Neper's raster tessellation, .tesr, formats 2.0 to 2.2."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._errors import InputError, unknown_name
from .._orientations import (
    UNIT_TOLERANCE,
    euler_from_matrices,
    matrices_from_quaternions,
    require_unit_quaternion,
    rotation_matrices,
)
from .common import Image, Shape, box_size, by_id, grid_shape, numbers, reading
from .streams import File, Lines, ascii_image, binary_image

_BINARY = {
    **{"binary8": "u1", "binary16": "<u2", "binary32": "<i4"},
    **{"binary16_big": ">u2", "binary32_big": ">i4"},
}
_WIDTHS = {
    **{"rodrigues": 3, "euler-bunge": 3, "euler-kocks": 3, "euler-roe": 3},
    **{"rotmat": 9, "axis-angle": 4, "quaternion": 4},
}
_OLD_NAMES = dict(zip(("R", "e", "ek", "er", "g", "rtheta", "q"), _WIDTHS, strict=True))


def open_image(path: Path) -> Image:
    lines = Lines(File(path, text=True))
    fields = _fields(lines)
    version, *encoding = fields.get("**format") or [""]
    if version not in ("2.0", "2.1", "2.2"):
        raise InputError(f"its format is '{version[:20]}', not 2.0, 2.1 or 2.2")
    general = fields.get("**general", [])
    dimension = numbers(general[:1], int, "the dimension in **general", 1)[0]
    shape = grid_shape(numbers(general[1 : 1 + dimension], int, "the raster size", dimension))
    spacing = numbers(general[1 + dimension :], float, "the voxel size", dimension)
    image = _data(lines, " ".join(encoding or fields["**data"] or lines.words()), shape)

    cells = numbers(fields.get("**cell") or ["0"], int, "the count in **cell", 1)[0]
    ids = numbers(fields["*id"], int, "*id", cells) if "*id" in fields else range(1, cells + 1)
    if "*id" in fields:
        image = _with_ids(image, list(ids))
    if "*ori" in fields:
        angles = _bunge_angles(fields["*ori"], cells, swapped=version != "2.2")
        image.orientations = by_id(ids, angles)
    return replace(image, size=box_size(shape, spacing), void_ids=(0,))


def _fields(lines: Lines) -> dict[str, list[str]]:
    """The words after each starred keyword, up to the line of **data."""
    if lines.words() != ["***tesr"]:
        raise InputError("it does not start with ***tesr")
    fields: dict[str, list[str]] = {}
    current: list[str] = []
    while "**data" not in fields:
        if not (words := lines.words()):
            raise InputError("the file is truncated: it ends before **data")
        if words[0] in ("**oridata", "***end"):
            raise InputError("it has no **data, so its voxels belong to no cells")
        for word in words:
            if word.startswith("*"):
                current = fields[word] = []
            else:
                current.append(word)
    return fields


def _data(lines: Lines, encoding: str, shape: Shape) -> Image:
    if encoding != "ascii" and encoding not in _BINARY:
        raise unknown_name("data format", encoding[:20], ["ascii", *_BINARY])
    if lines.peek(64).lstrip().startswith(b"*file"):
        path = lines.file.path.parent / " ".join(lines.words()[1:] or lines.words())
        with reading(path):
            return _values(Lines(File(path)), encoding, shape)
    image = _values(lines, encoding, shape)
    if not lines.peek(256).lstrip().startswith((b"***end", b"**ori")):
        raise InputError(
            f"***end does not follow its {math.prod(shape)} voxels: "
            "the file is truncated, or its raster size is wrong"
        )
    return image


def _values(lines: Lines, encoding: str, shape: Shape) -> Image:
    start = lines.position
    if encoding == "ascii":
        lines.skip_words(math.prod(shape))
        return ascii_image(lines.file, start, lines.position, shape, np.dtype(np.int32))
    dtype = np.dtype(_BINARY[encoding])
    lines.skip_bytes(math.prod(shape) * dtype.itemsize)
    return binary_image(lines.file, start, shape, dtype)


def _with_ids(image: Image, ids: list[int]) -> Image:
    """With an *id field, the data counts the cells from 1, and the field gives their ids."""
    if len(set(ids)) != len(ids) or min(ids, default=1) < 1:
        raise InputError("the ids in *id must be positive and distinct")
    table = np.array([0, *ids], np.min_scalar_type(max(ids, default=0)))

    def read(y: slice, z: slice) -> np.ndarray:
        cells = image.read(y, z)
        if cells.min() < 0 or cells.max() > len(ids):
            raise InputError(f"**data names a cell outside the {len(ids)} of **cell")
        return table[cells]

    return Image(image.shape, table.dtype, read)


def _bunge_angles(words: list[str], cells: int, *, swapped: bool) -> np.ndarray:
    descriptor, _, convention = "".join(words[:1]).partition(":")
    descriptor = _OLD_NAMES.get(descriptor, descriptor)
    if descriptor not in _WIDTHS:
        raise unknown_name("orientation descriptor", descriptor, _WIDTHS)
    if convention not in ("", "active", "passive"):
        raise unknown_name("orientation convention", convention, ["active", "passive"])
    width = _WIDTHS[descriptor]
    values = np.reshape(numbers(words[1:], float, "*ori", cells * width), (cells, width))
    with np.errstate(all="ignore"):  # what is not finite is refused by id
        matrices = _matrices(descriptor, values)
        # Up to format 2.1 the two words had each other's meaning. No word always means passive.
        if convention == ("passive" if swapped else "active"):
            matrices = matrices.swapaxes(1, 2)
        return euler_from_matrices(matrices)


def _matrices(descriptor: str, values: np.ndarray) -> np.ndarray:
    if descriptor == "euler-bunge":
        return rotation_matrices(values)
    if descriptor == "euler-kocks":
        return rotation_matrices(values * [1, 1, -1] + [90, 0, 90])
    if descriptor == "euler-roe":
        return rotation_matrices(values + np.array([90, 0, -90]))
    if descriptor == "rotmat":
        matrices = values.reshape(-1, 3, 3)
        rigid = np.allclose(matrices @ matrices.swapaxes(1, 2), np.eye(3), atol=2 * UNIT_TOLERANCE)
        if not rigid or (np.linalg.det(matrices) < 0).any():
            raise InputError("a matrix in *ori is not a rotation")
        return matrices
    if descriptor == "rodrigues":
        return matrices_from_quaternions(np.column_stack([np.ones(len(values)), values]))
    if descriptor == "axis-angle":
        axes, half = values[:, :3], np.radians(values[:, 3:]) / 2
        axes = np.where(half == 0, 0, axes / np.linalg.norm(axes, axis=1, keepdims=True))
        return matrices_from_quaternions(np.hstack([np.cos(half), np.sin(half) * axes]))
    for cell, quaternion in enumerate(values, 1):
        require_unit_quaternion(quaternion, f"cell {cell}")
    return matrices_from_quaternions(values)
