"""The [grid] section."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._microstructure import Microstructure, Orientations
from .._readers import Source, array_source, open_source
from .section import Section

_FILE_OPTIONS = ("array", "threshold", "shape", "dtype", "offset")


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, ...]
    size: tuple[float, ...]
    source: Source | None  # None where every voxel has id 0
    orientations: Orientations | None = None

    @property
    def spacing(self) -> np.ndarray:
        return np.divide(self.size, self.shape)

    def read(self, y: slice, z: slice) -> np.ndarray:
        """The ids of a block, indexed [z, y, x]."""
        if self.source is None:
            return np.zeros((z.stop - z.start, y.stop - y.start, self.shape[0]), np.uint8)
        return np.ascontiguousarray(self.source.read(y, z).T)


def grid_table(grid: Any) -> Any:
    """The section that a `Microstructure` stands for."""
    return {"ids": grid} if isinstance(grid, Microstructure) else grid


def read_grid(section: Section) -> Grid:
    section.allow("file", "ids", "size", *_FILE_OPTIONS)
    if "file" in section and "ids" in section:
        raise InputError("grid takes either file or ids, not both")
    source, orientations = None, None
    if "file" in section:
        options = {key: section.value(key) for key in _FILE_OPTIONS if key in section}
        source = open_source(section.path("file"), **options)
    elif "ids" in section:
        section.allow("ids", "size", "threshold")
        given = section.value("ids")
        image = given if isinstance(given, Microstructure) else Microstructure(given)
        source = array_source(image.ids, image.size, section.value("threshold", None))
        orientations = image.orientations
    else:
        section.allow("shape", "size")
    shape = tuple(source.shape) if source else _shape(section)
    if "size" in section:
        size = tuple(section.array("size", (3,)).tolist())
        if not 1e-25 <= min(size) <= max(size) <= 1e25:  # their powers must stay finite
            raise section.error("size", "three positive lengths, between 1e-25 and 1e25")
    elif source and source.size:
        size = tuple(source.size)
    else:
        raise InputError("grid.size is missing: give the three edge lengths of the box")
    return Grid(shape, size, source, orientations or (source.orientations if source else None))


def _shape(section: Section) -> tuple[int, ...]:
    if "shape" not in section:
        raise InputError("grid needs a shape or a file")
    shape = section.array("shape", (3,))
    if shape.min() < 1 or (shape % 1).any():
        raise section.error("shape", "three whole numbers, each at least 1")
    return tuple(int(n) for n in shape)
