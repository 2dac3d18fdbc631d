"""Parameters of a material that differ from voxel to voxel."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._readers.common import reading
from .grid import Grid
from .section import REQUIRED, Section, is_path

VECTORS = ("euler", "direction")


class GreyTable(NamedTuple):
    """Linear between its grey values, and constant beyond them."""

    grey: np.ndarray
    value: np.ndarray


@dataclass(frozen=True)
class Variation:
    """A material's parameters that differ by voxel."""

    where: str
    given: dict[str, GreyTable | np.ndarray]  # arrays are indexed [x, y, z, ...]
    scales: bool  # it only multiplies the stiffness of an elastic law
    #: The material with a row for each of these values, and of these rows of its orientations.
    build: Callable[[dict[str, np.ndarray], np.ndarray], Any]


def read_varying(
    section: Section, keys: Iterable[str], grid: Grid
) -> dict[str, GreyTable | np.ndarray]:
    """Those of the keys that have a table over the grey value, or an array over the grid."""
    found: dict[str, GreyTable | np.ndarray] = {}
    for key in (key for key in keys if key in section):
        value, tail = section.value(key), (3,) * (key in VECTORS)
        if isinstance(value, Mapping) and not tail:
            found[key] = _grey_table(section.section(key), grid)
        elif is_path(value) and str(value).lower().endswith(".npy"):
            with reading(section.path(key)):
                array = np.load(section.path(key), mmap_mode="r", allow_pickle=False)
            if array.ndim > 1:
                found[key] = _over_grid(section, key, array, (*grid.shape, *tail))
        elif _depth(value) > 1:
            array = value if isinstance(value, np.ndarray) else section.array(key)
            found[key] = _over_grid(section, key, array, (*grid.shape, *tail))
    return found


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + (_depth(value[0]) if value else 0)
    return value.ndim if isinstance(value, np.ndarray) else 0


def _grey_table(table: Section, grid: Grid) -> GreyTable:
    table.allow("grey", "value")
    if grid.source is None:
        raise InputError(f"{table.where} follows the grey value, so the grid needs an image")
    greys = table.array("grey")
    if greys.ndim != 1 or greys.size < 2 or (np.diff(greys) <= 0).any():
        raise table.error("grey", "a rising list of at least two grey values")
    return GreyTable(greys, table.array("value", greys.shape))


def _over_grid(section: Section, key: str, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    flat = (*shape[:2], *shape[3:]) if shape[2] == 1 else shape
    if array.shape not in (shape, flat) or array.dtype.kind not in "biuf":
        raise InputError(
            f"{section.name(key)} must be real numbers in the shape of the prepared grid, "
            f"{list(shape)}, not {array.dtype} in {list(array.shape)}"
        )
    return array if array.shape == shape else array[:, :, None]


class RowSection(Section):
    """A material's entry in which some numbers are arrays, with a value for each row."""

    def __init__(self, section: Section, values: dict[str, np.ndarray]) -> None:
        table = {key: 1.0 if key in values else section.value(key) for key in section}
        super().__init__(table, section.where, section.folder)
        self._rows = values

    def number(self, key: str, default: Any = REQUIRED, *, positive: bool = False) -> Any:
        if key not in self._rows:
            return super().number(key, default, positive=positive)
        for extreme in (self._rows[key].min(), self._rows[key].max()):
            Section({key: float(extreme)}, self.where, self.folder).number(key, positive=positive)
        return self._rows[key]

    def error(self, key: str, must_be: str) -> InputError:
        if key not in self._rows:
            return super().error(key, must_be)
        low, high = self._rows[key].min(), self._rows[key].max()
        return InputError(
            f"{self.name(key)} must be {must_be} in every voxel, but runs from {low:g} to {high:g}"
        )
