"""Simple microstructures, as arrays of ids indexed [x, y, z].

Lengths are in the units of `size`, the box's edge lengths (default: the unit cube), and are
measured from its minimum corner. A voxel is inside a shape when its centre lies strictly within.
With `periodic`, a shape that leaves through one face comes back through the opposite one.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, unknown_name
from ._process.memory import require_memory

__all__ = ["fibres", "laminate", "random_orientations", "spheres", "voronoi"]

_AXES = ("x", "y", "z")


def spheres(
    shape: Sequence[int],
    radius: ArrayLike,
    centres: ArrayLike | None = None,
    *,
    count: int | None = None,
    seed: int = 0,
    size: Sequence[float] | None = None,
    periodic: bool = True,
) -> np.ndarray:
    """Spheres of id 1 in a matrix of id 0.

    They lie at `centres` (n, 3); or `count` of them lie at random without overlap; or else one
    lies at the centre of the box. `radius` is one number, or one for each sphere.
    """
    return _balls(shape, size, [0, 1, 2], radius, centres, count, seed, periodic)


def fibres(
    shape: Sequence[int],
    radius: ArrayLike,
    centres: ArrayLike | None = None,
    *,
    axis: str = "z",
    count: int | None = None,
    seed: int = 0,
    size: Sequence[float] | None = None,
    periodic: bool = True,
) -> np.ndarray:
    """Round fibres of id 1 along `axis`, in a matrix of id 0, placed as `spheres` places them.

    `centres` (n, 2) holds the other two coordinates, in the order x, y, z.
    """
    across = [a for a in range(3) if a != _axis(axis)]
    return _balls(shape, size, across, radius, centres, count, seed, periodic)


def laminate(
    shape: Sequence[int], fractions: Sequence[float] = (0.5, 0.5), *, axis: str = "x"
) -> np.ndarray:
    """Layers of ids 0, 1, ... stacked along `axis`, with thicknesses in the ratio `fractions`.

    A voxel whose centre lies on an interface belongs to the later layer.
    """
    ends = np.cumsum(_positive(fractions, "fractions"))
    ids = _zeros(shape, len(ends) - 1)
    layers = np.moveaxis(ids, _axis(axis), -1)
    layers[...] = np.searchsorted(ends, _centres(layers.shape[-1], ends[-1]), side="right")
    return ids


def voronoi(
    shape: Sequence[int],
    grains: int,
    *,
    seed: int = 0,
    size: Sequence[float] | None = None,
    periodic: bool = True,
) -> np.ndarray:
    """A polycrystal of ids 0 to grains − 1: each voxel takes the id of the nearest site.

    The sites are `numpy.random.default_rng(seed).random((grains, 3)) * size`. A grain that is
    smaller than a voxel may own none.
    """
    ids, box = _zeros(shape, _count(grains, "grains") - 1), _box(size)
    sites = np.random.default_rng(seed).random((grains, 3)) * box
    edge = 8 if ids.size < 2000 * grains else 16
    slabs = []
    for n, length, coordinates in zip(ids.shape, box, sites.T, strict=True):
        squares = _squares(_centres(n, length)[:, None] - coordinates, length, periodic)
        parts = [slice(start, start + edge) for start in range(0, n, edge)]
        slabs.append([(s, squares[s], squares[s].min(0), squares[s].max(0)) for s in parts])
    for block in itertools.product(*slabs):
        where, (dx, dy, dz), least, most = zip(*block, strict=True)
        # A site can win in this block only if it is somewhere nearer than another is everywhere.
        near = np.flatnonzero(sum(least) <= np.min(sum(most)))
        distances = dx[:, None, None, near] + dy[:, None, near] + dz[:, near]
        ids[where] = near[distances.argmin(axis=-1)]
    return ids


def random_orientations(n: int, seed: int = 0) -> np.ndarray:
    """Bunge angles (n, 3) in degrees, uniform over all rotations."""
    # A stream of its own: the same seed in `voronoi` must not tie orientation to position.
    u = np.random.default_rng([seed, 1]).random((_count(n, "n"), 3))
    return np.column_stack([360 * u[:, 0], np.degrees(np.arccos(1 - 2 * u[:, 1])), 360 * u[:, 2]])


def _balls(
    shape: Sequence[int],
    size: Sequence[float] | None,
    axes: list[int],
    radius: ArrayLike,
    centres: ArrayLike | None,
    count: int | None,
    seed: int,
    periodic: bool,
) -> np.ndarray:
    """Ones wherever the distance to a centre, measured along `axes` only, is below its radius."""
    ids, box, radii = _zeros(shape, 1), _box(size), _positive(radius, "radius")
    if count is not None and centres is not None:
        raise InputError("give either centres or count, not both")
    points = np.atleast_2d(np.asarray(box[axes] / 2 if centres is None else centres, dtype=float))
    if points.shape[1:] != (len(axes),) or not np.isfinite(points).all():
        raise InputError(f"each centre must be {len(axes)} finite coordinates")
    number = len(points) if count is None else _count(count, "count")
    if len(radii) not in (1, number):
        raise InputError(f"there are {len(radii)} radii for {number} centres")
    radii = np.broadcast_to(radii, number)
    if count is not None:
        points = _scatter(radii, box[axes], seed, periodic)
    for point, r in zip(points, radii, strict=True):
        squares = [np.zeros(n) for n in ids.shape]
        for a, coordinate in zip(axes, point, strict=True):
            squares[a] = _squares(_centres(ids.shape[a], box[a]) - coordinate, box[a], periodic)
        x, y, z = (np.flatnonzero(s < r * r) for s in squares)
        plane, window = squares[1][y, None] + squares[2][z], np.ix_(y, z)
        for i in x:
            ids[i][window] |= squares[0][i] + plane < r * r
    return ids


def _scatter(radii: np.ndarray, box: np.ndarray, seed: int, periodic: bool) -> np.ndarray:
    """Centres without overlap, by random sequential addition."""
    rng = np.random.default_rng(seed)
    points = np.empty((len(radii), len(box)))
    for i, radius in enumerate(radii):
        for _ in range(10_000):
            points[i] = rng.random(len(box)) * box
            squares = _squares(points[:i] - points[i], box, periodic).sum(axis=1)
            if (squares >= (radii[:i] + radius) ** 2).all():
                break
        else:
            raise InputError(
                f"only {i} of {len(radii)} fit at random without overlap; "
                "lower count or radius, or give centres"
            )
    return points


def _squares(offsets: np.ndarray, length: float | np.ndarray, periodic: bool) -> np.ndarray:
    return (offsets - length * np.round(offsets / length) if periodic else offsets) ** 2


def _centres(n: int, length: float) -> np.ndarray:
    return (np.arange(n) + 0.5) * length / n


def _zeros(shape: Sequence[int], largest_id: int) -> np.ndarray:
    if np.shape(shape) != (3,):
        raise InputError(f"shape must be three voxel counts, not {shape!r}")
    counts, dtype = (
        [_count(n, "each entry of shape") for n in shape],
        np.min_scalar_type(largest_id),
    )
    require_memory(math.prod(counts) * dtype.itemsize, f"a grid of {counts} voxels")
    return np.zeros(counts, dtype)


def _box(size: Sequence[float] | None) -> np.ndarray:
    box = np.ones(3) if size is None else _positive(size, "size")
    if len(box) != 3:
        raise InputError(f"size must be three edge lengths, not {size!r}")
    return box


def _axis(name: str) -> int:
    if name not in _AXES:
        raise unknown_name("axis", name, _AXES)
    return _AXES.index(name)


def _count(value: int, name: str) -> int:
    if not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a positive integer, not {value!r}")
    return int(value)


def _positive(values: ArrayLike, name: str) -> np.ndarray:
    array = np.asarray(values, dtype=float).ravel()
    if not (array.size and np.isfinite(array).all() and (array > 0).all()):
        raise InputError(f"{name} must be positive and finite, not {values!r}")
    return array
