"""Cutting the pencils by cost."""

import numpy as np
import pytest

from voxmech._domain.partition import partition


def loads(cost, y, z):
    blocks = [
        (slice(*z[k : k + 2]), slice(*y[j : j + 2]))
        for k in range(len(z) - 1)
        for j in range(len(y) - 1)
    ]
    return np.array([cost[block].sum() for block in blocks])


@pytest.mark.parametrize("seed", range(20))
def test_cuts_tile_any_grid_on_any_ranks(seed):
    rng = np.random.default_rng(seed)
    nx, ny, nz, ranks = rng.integers(1, 14, 4).tolist()
    cost = rng.random((nz, ny)) * rng.integers(0, 2, (nz, ny))
    y, z = partition(cost, nx, ranks)
    assert (len(y) - 1) * (len(z) - 1) == ranks
    assert (y[0], y[-1], z[0], z[-1]) == (0, ny, 0, nz)
    assert y == sorted(y) and z == sorted(z)
    assert loads(cost, y, z).sum() == pytest.approx(cost.sum())


@pytest.mark.parametrize("ranks", [2, 7, 16])
def test_a_costly_law_in_one_corner_is_shared_out(ranks):
    cost = np.zeros((200, 200))
    cost[:100, :100] = 50 * 64
    shares = loads(cost, *partition(cost, 64, ranks))
    assert shares.max() < 1.15 * shares.mean()


def test_a_large_grid_on_many_ranks_is_cut_both_ways():
    y, z = partition(np.full((1024, 1024), 300.0), 1024, 4096)
    assert set(np.diff(y)) == {1024 // (len(y) - 1)}
    assert set(np.diff(z)) == {1024 // (len(z) - 1)}
