"""Legacy .vtk: structured points, or an evenly spaced rectilinear grid."""

import math
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from .._errors import InputError
from .common import Image, Shape, box_size, choose_array, grid_shape, numbers
from .streams import File, Lines, ascii_image, binary_image

ID_ARRAYS = ("material", "MaterialId", "id", "ids", "FeatureIds")

_TYPES = {
    **{"char": "i1", "signed_char": "i1", "unsigned_char": "u1"},
    **{"short": "i2", "unsigned_short": "u2", "int": "i4", "unsigned_int": "u4"},
    **{"long": "i8", "unsigned_long": "u8", "vtktypeint64": "i8", "vtktypeuint64": "u8"},
    **{"vtktypeint32": "i4", "vtktypeuint32": "u4", "vtkidtype": "i4"},
    **{"float": "f4", "double": "f8"},
}
_COMPONENTS = {
    **{"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6},
    **{"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1},
}


def open_image(path: Path, array: str | None) -> Image:
    parser = _Parser(File(path, text=True))
    while words := parser.next_entry():
        parser.section(words[0].upper(), words[1:])
    image = parser.arrays[choose_array(parser.arrays, array, ID_ARRAYS)]
    return replace(image, size=box_size(image.shape, parser.spacing))


class _Parser(Lines):
    """Walks the sections of a file, noting where each array of one value per voxel lies."""

    def __init__(self, file: File) -> None:
        super().__init__(file)
        self.arrays: dict[str, Image] = {}
        self.spacing: list[float] = []
        self.points: list[int] = []
        self.shape: Shape | None = None  # within CELL_DATA or POINT_DATA
        self.on_cells = False
        if "vtk datafile" not in " ".join(self.words()).lower():
            raise InputError("it does not start with '# vtk DataFile Version'")
        self.line()  # the title
        encoding = " ".join(self.words()).upper()
        if encoding not in ("ASCII", "BINARY"):
            raise InputError(f"line 3 must be ASCII or BINARY, not {encoding[:40]!r}")
        self.binary = encoding == "BINARY"

    def next_entry(self) -> list[str]:
        while (words := self.words()) and words[0].upper() == "METADATA":
            while self.line().strip():
                pass
        return words

    def section(self, key: str, rest: list[str]) -> None:
        if key == "DATASET":
            if " ".join(rest).upper() not in ("STRUCTURED_POINTS", "RECTILINEAR_GRID"):
                raise InputError(f"DATASET {' '.join(rest)} is not a voxel grid, STRUCTURED_POINTS")
        elif key == "DIMENSIONS":
            self.points = numbers(rest, int, key, 3)
        elif key == "EXTENT":
            extent = numbers(rest, int, key, 6)
            self.points = [extent[a + 1] - extent[a] + 1 for a in (0, 2, 4)]
        elif key in ("SPACING", "ASPECT_RATIO"):
            self.spacing = numbers(rest, float, key, 3)
        elif key in ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES") and len(rest) == 2:
            self.coordinates(key, _count(rest[0], key), rest[1])
        elif key in ("CELL_DATA", "POINT_DATA"):
            self.begin_data(key, _count(" ".join(rest), key))
        elif key == "FIELD" and len(rest) == 2:
            for _ in range(_count(rest[1], key)):
                if (words := self.next_entry()) != ["NULL_ARRAY"]:
                    components, tuples = numbers(words[1:-1], int, "a FIELD array's size", 2)
                    self.array(words[0], words[-1], components, tuples)
        elif key not in ("ORIGIN", "DIRECTION"):
            self.attribute(key, rest)

    def begin_data(self, key: str, count: int) -> None:
        if not self.points:
            raise InputError(f"DIMENSIONS is missing before {key}")
        self.on_cells = key == "CELL_DATA"
        self.shape = grid_shape(max(n - self.on_cells, 1) for n in grid_shape(self.points))
        if count != math.prod(self.shape):
            raise InputError(
                f"{key} is {count}, but DIMENSIONS {self.points} counts points, "
                f"which makes it {math.prod(self.shape)}"
            )

    def coordinates(self, key: str, count: int, kind: str) -> None:
        line = self.values(kind, count, grid_shape([count]))
        steps = np.diff(line.read(slice(0, 1), slice(0, 1)).ravel()) if line else np.zeros(0)
        if not np.allclose(steps, steps[:1], rtol=1e-2, atol=0):
            raise InputError(f"{key} are not evenly spaced")
        self.spacing = self.spacing or [0.0] * 3
        self.spacing["XYZ".index(key[0])] = float(steps.mean()) if steps.size else 0.0

    def attribute(self, key: str, rest: list[str]) -> None:
        tuples = math.prod(self.shape or [0])
        colour = "unsigned_char" if self.binary else "float"
        if key == "SCALARS" and len(rest) in (2, 3):
            position = self.position
            if [word.upper() for word in self.words()[:1]] != ["LOOKUP_TABLE"]:
                self.position = position
            self.array(rest[0], rest[1], _count([*rest, "1"][2], key), tuples)
        elif key == "COLOR_SCALARS" and len(rest) == 2:
            image = self.array(rest[0], colour, _count(rest[1], key), tuples)
            if image and not self.binary:  # VTK writes bytes as fractions of 255
                fractions = image.read
                image.read = lambda y, z: np.rint(255 * fractions(y, z)).astype(np.uint8)
                image.dtype = np.dtype(np.uint8)
        elif key == "LOOKUP_TABLE" and len(rest) == 2:
            self.values(colour, 4 * _count(rest[1], key))
        elif key == "TEXTURE_COORDINATES" and len(rest) == 3:
            self.values(rest[2], _count(rest[1], key) * tuples)
        elif key in _COMPONENTS and len(rest) == 2:
            self.array(rest[0], rest[1], _COMPONENTS[key], tuples)
        else:
            raise InputError(
                f"unexpected {' '.join([key, *rest])[:40]!r} before byte {self.position}: "
                "a truncated or unknown section, or more values than the header says"
            )

    def array(self, name: str, kind: str, components: int, tuples: int) -> Image | None:
        per_voxel = components == 1 and tuples == math.prod(self.shape or [-1])
        image = self.values(kind, components * tuples, self.shape if per_voxel else None)
        if image and (self.on_cells or unquote(name) not in self.arrays):
            self.arrays[unquote(name)] = image
        return image

    def values(self, kind: str, count: int, shape: Shape | None = None) -> Image | None:
        """Move past `count` values. With a shape, give their image if they are numbers."""
        kind, start = kind.lower(), self.position
        if count < 0:
            raise InputError(f"an array cannot have {count} values")
        if kind in ("string", "utf8_string"):
            self.file.require(start + count)
            for _ in range(count):
                self.skip_string()
            return None
        if kind not in _TYPES and kind != "bit":
            raise InputError(f"unknown data type {kind[:40]!r}")
        dtype = np.dtype(">" + _TYPES.get(kind, "u1"))
        if self.binary:
            self.skip_bytes((count + 7) // 8 if kind == "bit" else count * dtype.itemsize)
            return binary_image(self.file, start, shape, dtype) if shape and kind != "bit" else None
        self.skip_words(count)
        return ascii_image(self.file, start, self.position, shape, dtype) if shape else None

    def skip_string(self) -> None:
        if not self.binary:
            self.line()
            return
        # The top two bits of the length say how many bytes it takes.
        width = (8, 4, 2, 1)[self.file.fetch(self.position, 1)[0] >> 6]
        self.skip_bytes(width + int.from_bytes(self.peek(width), "big") % (1 << (8 * width - 2)))


def _count(word: str, key: str) -> int:
    return int(numbers([word], int, f"the count of {key}", 1)[0])
