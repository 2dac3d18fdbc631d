"""Between values on voxels and on their corners."""

import itertools

import numpy as np

CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))[:, ::-1]  # as x, y, z


def to_corners(cells: np.ndarray, axes: tuple[int, ...] = (0, 1, 2)) -> np.ndarray:
    """Shares each cell's value equally among its corners along these array axes."""
    for axis in axes:
        if cells.shape[axis]:
            half, leading = 0.5 * cells, (slice(None),) * axis
            cells = np.zeros([n + (a == axis) for a, n in enumerate(half.shape)], half.dtype)
            cells[(*leading, slice(1, None))] = half
            cells[(*leading, slice(-1))] += half
    return cells


def mean_of_corners(nodes: np.ndarray, across: int | None = None) -> np.ndarray:
    """For each cell; or the mean of their differences `across` one array axis."""
    for axis in range(3):
        low, high = (nodes[(*(slice(None),) * axis, part)] for part in (slice(-1), slice(1, None)))
        nodes = high - low if axis == across else high + low
    return nodes / (8 if across is None else 4)


def to_cells(corners: np.ndarray) -> np.ndarray:
    """Whether any corner of each cell is marked."""
    corners = corners[1:] | corners[:-1]
    corners = corners[:, 1:] | corners[:, :-1]
    return corners[..., 1:] | corners[..., :-1]
