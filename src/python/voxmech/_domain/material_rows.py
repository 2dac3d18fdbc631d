"""Which material each id has, and how many voxels each material has."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._case.materials import Material
from .._case.moduli import bulk_and_shear
from .._errors import InputError


class MaterialRows:
    """Numbers the rows of all materials, law by law, as the core wants them. Voids come last."""

    def __init__(self, materials: list[Material]) -> None:
        self._materials = materials
        groups: dict[object, list[Material]] = {}
        for material in sorted(materials, key=lambda m: m.law == "void"):
            shared = (material.law, material.constants.tobytes())
            groups.setdefault(id(material) if material.user_law else shared, []).append(material)
        self.groups = [group for group in groups.values() if group[0].law != "void"]
        self.rows: dict[str, slice] = {}
        ids, rows, count = [], [], 0
        for material in (material for group in groups.values() for material in group):
            self.rows[material.name] = slice(count, count + material.rows)
            ids.append(material.ids)
            rows.append(count + np.arange(len(material.ids)) % material.rows)
            count += material.rows
        self.row_count = count
        self.solid_rows = sum(material.rows for group in self.groups for material in group)
        order = np.argsort(np.concatenate(ids))
        self._ids = np.concatenate(ids)[order]
        self._rows = np.concatenate(rows)[order].astype(np.int32)

    def table(self, value_of: Callable[[Material], Any], *shape: int) -> np.ndarray:
        """For each row, its material's value, or its own among them. None counts as 0."""
        table = np.zeros((self.row_count, *shape))
        for material in self._materials:
            if (value := value_of(material)) is not None:
                table[self.rows[material.name]] = value
        return table

    def shear_moduli(self) -> np.ndarray:
        """Of each row, and 0 for void."""
        stiffness = [material.stiffness for group in self.groups for material in group]
        shear = bulk_and_shear(np.concatenate(stiffness))[1]
        return np.pad(shear, (0, self.row_count - self.solid_rows))

    def rows_of(self, ids: np.ndarray) -> np.ndarray:
        """The row of each voxel."""
        rows = np.empty(ids.shape, np.int32)
        if not ids.size:
            return rows
        low, high = int(ids.min()), int(ids.max())
        table = self._look_up(np.arange(high + 1)) if low >= 0 and high < 1 << 22 else None
        for plane, out in zip(ids, rows, strict=True):
            out[...] = self._look_up(plane) if table is None else table.take(plane.astype(np.intp))
        if rows.min() < 0:
            missing = np.unique(ids[rows < 0]).tolist()
            listed = ", ".join(map(str, missing[:5])) + (" and more" if len(missing) > 5 else "")
            hint = "; a greyscale scan needs grid.threshold" if len(missing) > 20 else ""
            raise InputError(f"no material is given for id {listed} of the grid{hint}")
        return rows

    def _look_up(self, ids: np.ndarray) -> np.ndarray:
        at = np.searchsorted(self._ids, ids).clip(max=len(self._ids) - 1)
        return np.where(self._ids[at] == ids, self._rows[at], np.int32(-1))

    def count(self, rows: np.ndarray) -> np.ndarray:
        counts = np.zeros(self.row_count, np.int64)
        for part in np.array_split(rows.ravel(), 1 + rows.size // max(self.row_count, 1 << 20)):
            counts += np.bincount(part, minlength=self.row_count)
        return counts
