"""Cutting the grid into pencils by the cost of their voxels."""

from __future__ import annotations

import numpy as np

# Costs are in units of what every voxel takes per iteration, in transforms and vector work.
_TRANSPOSE = 0.1  # for each cut axis
_EXTRA_PASS = 0.1  # cutting y also parts the x transform from the y transform
_PEER = 300.0  # the latency of the messages to one other rank
# Without transforms, they are in units of an average row of voxels.
_BOX = 0.05  # of a row without matter
_FACE = 2.0  # of a row on a cut, which stores all its nodes and slows the coarse levels


def partition(law_cost: np.ndarray, nx: int, ranks: int) -> tuple[list[int], list[int]]:
    """The y and z cuts with the shortest estimated iteration.

    `law_cost` is that of each row of voxels, indexed [z, y]. The ranks wait for each other after
    the sweep and after each transform, so each phase takes as long as its slowest rank.
    """
    nz, ny = law_cost.shape
    best: tuple[float, list[int], list[int]] | None = None
    for py in (p for p in range(1, ranks + 1) if ranks % p == 0):
        pz = ranks // py
        spectral = -(-(nx + 1) // py) * -(-(ny + 1) // pz) * nz * nx * ny / ((nx + 1) * (ny + 1))
        overhead = 1 + _TRANSPOSE * ((py > 1) + (pz > 1)) + _EXTRA_PASS * (py > 1)
        for cost in (np.ones_like(law_cost), law_cost + nx, law_cost + 1e-3):
            y, z = _cuts(cost.sum(0), py), _cuts(cost.sum(1), pz)
            voxels = nx * np.diff(y).max() * np.diff(z).max()
            time = _heaviest(law_cost, y, z) + overhead * (0.8 * voxels + 0.2 * spectral)
            time += _PEER * (py + pz)
            if best is None or time < best[0] * (1 - 1e-9):
                best = (time, y, z)
    assert best is not None
    return best[1], best[2]


def partition_matter(law_cost: np.ndarray, ranks: int) -> tuple[list[int], list[int]]:
    """Likewise without transforms: even shares of the matter, in pencils with small faces."""
    cost = law_cost / law_cost.mean() + _BOX
    options = []
    for py in (p for p in range(1, ranks + 1) if ranks % p == 0):
        y, z = _cuts(cost.sum(0), py), _cuts(cost.sum(1), ranks // py)
        faces = np.diff(y).max() * min(len(z) - 2, 2) + np.diff(z).max() * min(len(y) - 2, 2)
        options.append((_heaviest(cost, y, z) + _FACE * faces, y, z))
    return min(options)[1:]


def _cuts(cost: np.ndarray, parts: int) -> list[int]:
    middles = np.cumsum(cost) - cost / 2
    return np.searchsorted(middles, np.linspace(0, cost.sum(), parts + 1)).tolist()


def _heaviest(cost: np.ndarray, y: list[int], z: list[int]) -> float:
    totals = np.pad(cost.cumsum(0).cumsum(1), ((1, 0), (1, 0)))[np.ix_(z, y)]
    return float(np.diff(np.diff(totals, axis=0), axis=1).max())
