"""The steps from a file's voxels to the grid's: their keys, downsampling and Otsu's threshold."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .common import Shape

KEYS = ("spacing", "crop", "downsample", "threshold", "plates")
Threshold = float | Sequence[float] | str | None


class Plates(NamedTuple):
    """Layers of one id that are added at both ends of an axis."""

    axis: int = 2
    thickness: int = 0  # in voxels of the grid
    id: int = 0


@dataclass(frozen=True)
class Preparation:
    """How a scan becomes a grid: its crop, downsampling, thresholds and plates."""

    spacing: np.ndarray | None
    start: np.ndarray  # the file's first voxel that is used
    factors: np.ndarray  # of the file's voxels in one of the grid's, along each axis
    counts: np.ndarray  # of the grid's voxels, without the plates
    levels: list[float] | None  # None for Otsu's
    plates: Plates

    @classmethod
    def read(cls, keys: dict[str, Any], shape: Shape) -> Preparation:
        start, end = _crop(keys.get("crop"), shape)
        factor = _whole(keys.get("downsample", 1), "downsample")
        factors = np.where(end - start > 1, factor, 1)
        if (end - start < factors).any():
            raise InputError(f"downsample = {factor} exceeds the {(end - start).tolist()} voxels")
        return cls(
            _spacing(keys.get("spacing")),
            start,
            factors,
            (end - start) // factors,
            _levels(keys.get("threshold")),
            _plates(keys["plates"]) if "plates" in keys else Plates(),
        )

    @property
    def margins(self) -> np.ndarray:
        """The voxels of a plate along each axis."""
        return self.plates.thickness * (np.arange(3) == self.plates.axis)


def _array(value: Any, kinds: str) -> np.ndarray:
    """Empty unless it holds finite numbers of these kinds."""
    try:
        array = np.asarray(value)
    except ValueError:
        return np.zeros(0)
    return array if array.dtype.kind in kinds and np.isfinite(array).all() else np.zeros(0)


def _whole(value: Any, name: str, least: int = 1) -> int:
    number = _array(value, "iuf")
    if number.shape != () or number % 1 or not least <= number < 2**31:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r:.60}")
    return int(number)


def _spacing(value: Any) -> np.ndarray | None:
    if value is None:
        return None
    edges = _array(value, "iuf")
    if edges.shape not in ((), (3,)) or not 1e-25 <= edges.min() <= edges.max() <= 1e25:
        raise InputError(f"spacing must be one positive length or three, not {value!r:.60}")
    return edges * np.ones(3)


def _crop(value: Any, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    corners = np.array([(0, 0, 0), shape]) if value is None else _array(value, "iuf")
    if corners.shape == (2, 2) and shape[2] == 1:
        corners = np.column_stack([corners, [0, 1]])
    if corners.shape != (2, 3) or (corners % 1).any():
        raise InputError(f"crop must be [[i0, j0, k0], [i1, j1, k1]] in voxels, not {value!r:.60}")
    if not ((corners[0] >= 0) & (corners[0] < corners[1]) & (corners[1] <= shape)).all():
        raise InputError(
            f"crop = {corners.tolist()} must rise along each axis, from 0 to at most the "
            f"{list(shape)} voxels of the image"
        )
    return corners[0].astype(int), corners[1].astype(int)


def _levels(threshold: Threshold) -> list[float] | None:
    if threshold is None:
        return []
    if isinstance(threshold, str) and threshold.lower() == "otsu":
        return None
    levels = np.atleast_1d(_array(threshold, "iuf"))
    if levels.ndim != 1 or not levels.size or not (levels[1:] > levels[:-1]).all():
        raise InputError(
            f'threshold must be a number or an increasing list, or "otsu", not {threshold!r:.60}'
        )
    return [float(level) for level in levels]


def _plates(table: Any) -> Plates:
    given = {str(k).lower(): v for k, v in table.items()} if isinstance(table, dict) else {}
    axis = str(given.get("axis", "z")).lower()
    if given.keys() - {"axis"} != {"thickness", "id"} or axis not in ("x", "y", "z"):
        raise InputError(
            f'plates must be like {{ axis = "z", thickness = 2, id = 1 }}, not {table!r:.60}'
        )
    thickness = _whole(given["thickness"], "plates.thickness")
    return Plates("xyz".index(axis), thickness, _whole(given["id"], "plates.id", 0))


def _members(values: np.ndarray, factors: np.ndarray) -> list[np.ndarray]:
    """For each place within a coarse voxel, the fine voxels there."""
    a, b, c = factors.tolist()
    return [values[i::a, j::b, k::c] for i, j, k in itertools.product(*map(range, (a, b, c)))]


def block_means(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    if factors.max() == 1:
        return values
    first, *others = _members(values, factors)
    total = first.astype(float)
    for member in others:
        total += member
    return total / math.prod(factors)


def commonest(ids: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """A tie goes to the id that comes first in the block, so that it favours no id."""
    if factors.max() == 1:
        return ids
    blocks = np.stack(_members(ids, factors), axis=-1)
    result = blocks[..., 0].copy()
    unsure = 2 * (blocks == result[..., None]).sum(-1) < blocks.shape[-1]
    rows = blocks[unsure]
    order = np.argsort(rows, axis=1, kind="stable")
    ranked = np.take_along_axis(rows, order, 1)
    starts = np.ones(ranked.shape, bool)
    starts[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    runs = np.cumsum(starts) - 1
    score = (np.bincount(runs)[runs] * blocks.shape[-1]).reshape(ranked.shape) - order
    result[unsure] = ranked[np.arange(len(rows)), score.argmax(1)]
    return result


class Histogram(NamedTuple):
    """Of grey values, in the bins that hold any."""

    lower: np.ndarray  # edges
    width: float
    counts: np.ndarray

    def otsu(self) -> float:
        """The threshold that leaves the least variance within the two classes."""
        if len(self.counts) < 2:
            raise InputError('all its voxels have one value, so threshold = "otsu" finds none')
        weights, moments = np.cumsum(self.counts, dtype=float), np.cumsum(self.counts * self.lower)
        below, above = weights[:-1], weights[-1] - weights[:-1]
        gap = moments[:-1] / below - (moments[-1] - moments[:-1]) / above
        last = int(np.argmax(below * above * gap**2))
        return float(self.lower[last] + self.width + self.lower[last + 1]) / 2
