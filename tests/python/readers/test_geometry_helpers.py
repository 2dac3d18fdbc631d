"""Generated microstructures, against brute force and known volumes."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from voxmech import geometry
from voxmech._errors import InputError

SHAPE, SIZE = (20, 17, 33), (2.0, 1.0, 3.0)
POINTS = (np.moveaxis(np.indices(SHAPE), 0, -1) + 0.5) / SHAPE * SIZE


@pytest.mark.parametrize("periodic", [True, False])
def test_spheres_and_fibres(periodic):
    centres, radii = np.array([[0.1, 0.2, 2.9], [1.0, 0.5, 1.0]]), [0.45, 0.3]
    shifts = np.array(list(itertools.product((-1, 0, 1) if periodic else (0,), repeat=3))) * SIZE
    offsets = POINTS[..., None, None, :] - centres - shifts[:, None]
    options = {"size": SIZE, "periodic": periodic}
    for ids, axes in [
        (geometry.spheres(SHAPE, radii, centres, **options), [0, 1, 2]),
        (geometry.fibres(SHAPE, radii, centres[:, ::2], axis="y", **options), [0, 2]),
    ]:
        inside = (np.linalg.norm(offsets[..., axes], axis=-1) < radii).any(axis=(-1, -2))
        np.testing.assert_array_equal(ids, inside.astype(np.uint8), strict=True)


def test_a_centre_on_the_surface_is_outside():
    assert geometry.spheres((5, 5, 5), 1, size=(5, 5, 5)).sum() == 1


def test_central_sphere_needs_little_more_than_its_result():
    tracemalloc.start()
    ids = geometry.spheres((160, 160, 160), 0.4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * ids.size
    assert ids.mean() == pytest.approx(4 / 3 * np.pi * 0.4**3, rel=2e-3)


def test_random_inclusions_do_not_overlap():
    ids = geometry.fibres((300, 300, 1), 0.06, count=35, seed=3)
    assert ids.mean() == pytest.approx(35 * np.pi * 0.06**2, rel=3e-3)
    assert (ids == geometry.fibres((300, 300, 1), 0.06, count=35, seed=3)).all()
    assert (ids != geometry.fibres((300, 300, 1), 0.06, count=35, seed=4)).any()


def test_laminate():
    assert geometry.laminate((4, 1, 1)).ravel().tolist() == [0, 0, 1, 1]
    layers = geometry.laminate((2, 3, 8), [1, 2, 1], axis="z")
    assert (layers == [0, 0, 1, 1, 1, 1, 2, 2]).all()


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(("grains", "dtype"), [(1, "u1"), (5, "u1"), (2000, "u2")])
def test_voronoi(grains, dtype, periodic):
    sites = np.random.default_rng(2).random((grains, 3)) * SIZE
    nearest = cKDTree(sites, boxsize=SIZE if periodic else None).query(POINTS)[1]
    ids = geometry.voronoi(SHAPE, grains, seed=2, size=SIZE, periodic=periodic)
    np.testing.assert_array_equal(ids, nearest.astype(dtype), strict=True)


def test_random_orientations_are_uniform():
    angles = geometry.random_orientations(20_000, 1)
    matrices = Rotation.from_euler("ZXZ", angles, degrees=True).as_matrix()
    np.testing.assert_allclose(matrices.mean(axis=0), 0, atol=0.02)
    np.testing.assert_allclose((matrices**2).mean(axis=0), 1 / 3, atol=0.01)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: geometry.spheres((4, 4), 0.1), "three voxel counts"),
        (lambda: geometry.spheres(SHAPE, -1), "radius must be positive"),
        (lambda: geometry.spheres(SHAPE, 0.1, [[0, 0]]), "3 finite coordinates"),
        (lambda: geometry.spheres(SHAPE, [0.1, 0.2]), "2 radii for 1"),
        (lambda: geometry.spheres(SHAPE, 0.5, count=2), "only 1 of 2 fit"),
        (lambda: geometry.laminate(SHAPE, axis="w"), "unknown axis"),
        (lambda: geometry.voronoi(SHAPE, 0), "grains must be"),
        (lambda: geometry.voronoi((10**6,) * 3, 2), "needs about"),
    ],
)
def test_mistakes(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
