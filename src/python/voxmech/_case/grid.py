"""The [grid] section."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._microstructure import Grains, Microstructure, Phase
from .._process.warnings import warn
from .._readers import FILE_KEYS, PREPARATION_KEYS, Source, array_source, open_source
from .section import Section


@dataclass(frozen=True)
class Grid:
    """The box, and where its voxels' ids come from."""

    shape: tuple[int, ...]
    size: tuple[float, ...]
    source: Source | None  # None where every voxel has id 0
    grains: Grains
    keep: str | None = None  # the pieces of matter that stay: "largest" or "held"
    unit: str = ""  # of the size, if that is the file's

    @property
    def spacing(self) -> np.ndarray:
        return np.divide(self.size, self.shape)

    def read(self, y: slice, z: slice) -> np.ndarray:
        """The ids of a block, indexed [z, y, x]."""
        if self.source is None:
            return np.zeros((z.stop - z.start, y.stop - y.start, self.shape[0]), np.uint8)
        return np.ascontiguousarray(self.source.read(y, z).T)

    def findings(self) -> list[str]:
        """What was taken from the file without the case saying so."""
        lines = []
        if self.unit:
            edges = " x ".join(f"{edge:.6g}" for edge in self.spacing)
            lines.append(f"voxels of {edges} {self.unit}, from the file")
        if self.source and self.source.steps.levels is None and self.source.levels:
            lines.append(f"Otsu's threshold: {self.source.levels[0]:.6g}")
        return lines


def grid_table(grid: Any) -> Any:
    """The section that a `Microstructure` stands for."""
    return {"ids": grid} if isinstance(grid, Microstructure) else grid


def read_grid(section: Section) -> Grid:
    section.allow("file", "ids", "size", "keep", *FILE_KEYS, *PREPARATION_KEYS)
    for pair in (("file", "ids"), ("size", "spacing")):
        if all(key in section for key in pair):
            raise InputError("grid takes either {} or {}, not both".format(*pair))
    keys = {key: section.value(key) for key in (*FILE_KEYS, *PREPARATION_KEYS) if key in section}
    if "file" in section:
        source = open_source(section.path("file"), **keys)
    elif "ids" in section:
        section.allow("ids", "size", "keep", *PREPARATION_KEYS)
        given = section.value("ids")
        image = given if isinstance(given, Microstructure) else Microstructure(given)
        source = array_source(image.ids, image.size, **keys)
        source.orientations = image.orientations
        source.phases = {int(i): Phase(*phase) for i, phase in (image.phases or {}).items()}
    else:
        section.allow("shape", "size", "spacing", "keep")
        source = None
    shape = tuple(source.shape) if source else _shape(section)
    grains = Grains(source.orientations or {}, source.phases) if source else Grains({})
    keep = section.choice("keep", ("largest", "held")) if "keep" in section else None
    own_size = source and "size" not in section and "spacing" not in section
    unit = source.image.unit if source and own_size else ""
    return Grid(shape, _size(section, source, shape), source, grains, keep, unit)


def _size(section: Section, source: Source | None, shape: tuple[int, ...]) -> tuple[float, ...]:
    if source and source.size and "size" not in section:
        return source.size
    key = "spacing" if "spacing" in section else "size"
    if key not in section:
        raise InputError(
            "grid.size is missing: give the three edge lengths of the box, or a voxel's as spacing"
        )
    size = section.array(key, (3,)) if key == "size" else section.array(key, (), (3,)) * shape
    if not 1e-25 <= min(size) <= max(size) <= 1e25:  # their powers must stay finite
        raise section.error(key, "three positive lengths, between 1e-25 and 1e25")
    if not source:
        return tuple(size.tolist())
    meant, taken = size / shape, size / source.image.shape
    if np.ptp(meant) < 1e-3 * meant.max() and np.ptp(taken) > 1e-2 * taken.max():
        warn(
            "grid.size is that of the whole image, before crop, downsample and plates, so the "
            "voxels are not cubes; if they should be, give their edge as grid.spacing"
        )
    return source.prepared_size(size)


def _shape(section: Section) -> tuple[int, ...]:
    if "shape" not in section:
        raise InputError("grid needs a shape or a file")
    shape = section.array("shape", (3,))
    if shape.min() < 1 or (shape % 1).any():
        raise section.error("shape", "three whole numbers, each at least 1")
    return tuple(int(n) for n in shape)
