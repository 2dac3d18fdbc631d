"""Loads that have no solution are refused with their place, and those that do nothing say so."""

import numpy as np
import pytest
from scipy import ndimage

import voxmech as vm
from bodies import BRICKS, CLAMP, PERIODIC, SCHEMES, SOLID, VOID, case, last, solve
from voxmech._domain.pieces import Pieces

pytestmark = pytest.mark.filterwarnings("error", "ignore:hex8 locks")
STANDING = {"zmin": CLAMP}
WEIGHT = {"body_force": {"z": -1}}
PLATENS = {"zmin": CLAMP, "zmax": {"uz": -0.01}}


def pillar(*extra):
    ids = np.ones((12, 12, 12), np.uint8)
    ids[2:7, 2:7] = 0
    for voxel in extra:
        ids[voxel] = 0
    return ids


@pytest.mark.parametrize("seed", range(8))
def test_pieces_are_those_of_scipy(seed):
    rng = np.random.default_rng(seed)
    solid = rng.random(rng.integers(1, 12, 3)) < 0.4
    solid[0, 0, 0] = True
    model = vm.Simulation(case((~solid).astype(np.uint8)))._model
    assert Pieces(model.domain).count == ndimage.label(solid)[1]


@pytest.mark.parametrize("scheme", ["tetra2", "hex1"])
@pytest.mark.parametrize(
    ("extra", "loads", "place"),
    [
        ([(7, 4, 11)], {"boundary": STANDING | {"zmax": {"tz": -1}}}, "7.5, 4.5, 11.5"),
        ([(7, 4, 6)], {"boundary": STANDING, "loading": WEIGHT}, "7.5, 4.5, 6.5"),
        ([(7, 4, 6), (8, 4, 6)], {"boundary": STANDING, "loading": WEIGHT}, "8.5, 4.5, 6.5"),
    ],
)
def test_a_loaded_hinge_is_refused_before_any_solve(extra, loads, place, scheme):
    with pytest.raises(vm.InputError, match=f'hinge.*{place}.*"hex1s"'):
        vm.Simulation(case(pillar(*extra), scheme=scheme, **loads))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_smooth_pillar_and_an_unloaded_hinge_are_sound(scheme):
    assert last(
        solve(pillar(), scheme=scheme, boundary=STANDING, loading=WEIGHT), "zmin_fz"
    ) == pytest.approx(300, rel=1e-4)
    pressed = solve(pillar((7, 4, 6)), scheme=scheme, boundary=STANDING | {"zmax": {"tz": -1}})
    assert last(pressed, "zmin_fz") == pytest.approx(25, rel=1e-4)


@pytest.mark.parametrize("scheme", BRICKS)
def test_the_bricks_carry_a_spur_as_a_small_cantilever(scheme):
    ids = pillar((7, 4, 6), (8, 4, 6), (7, 4, 11))
    simulation = solve(ids, scheme=scheme, boundary=STANDING | {"zmax": {"tz": -1}}, loading=WEIGHT)
    assert last(simulation, "zmin_fz") == pytest.approx(303 + 26, rel=1e-5)
    root, tip = simulation.field("displacement")[[7, 9], 4, 6, 2]
    assert 0.01 < root - tip < 0.1  # a clamped beam's bending and shear give 0.03


def test_a_mechanism_of_several_voxels_is_placed_by_the_solver():
    ids = pillar()
    ids[7, 4, 6] = ids[8:11, 3:6, 5:8] = 0
    with pytest.raises(vm.ConvergenceError, match=r'furthest at \(1[01], .*"hex1s"'):
        solve(ids, scheme="tetra2", boundary=STANDING, loading=WEIGHT)


@pytest.mark.parametrize("scheme", BRICKS)
@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ([(9, 9, 5)], r"\(9, 9, 5\) is not held"),
        ([(9, 9, 5), (10, 10, 6)], "is not held"),
        ([(7, 7, 5), (8, 7, 5)], "hangs by an edge or a corner"),
    ],
)
def test_a_force_on_an_island_or_a_hanging_piece_is_refused(extra, cause, scheme):
    sideways = {"body_force": {"x": 1}}
    with pytest.raises(vm.InputError, match=cause):
        vm.Simulation(case(pillar(*extra), scheme=scheme, boundary=STANDING, loading=sideways))
    force = last(solve(pillar(*extra), scheme=scheme, boundary=PLATENS), "zmax_fz")
    assert force == pytest.approx(-25 * 1000 * 0.01 / 12, rel=0.03)


def test_a_piece_that_is_held_across_a_periodic_face_is_not_loose():
    ids = np.ones((6, 4, 6), np.uint8)
    ids[0] = ids[5, 1, 3] = ids[3, :, :2] = 0
    simulation = solve(ids, boundary=STANDING | {"periodic": ["x"]}, loading=WEIGHT)
    assert last(simulation, "zmin_fz") == pytest.approx((ids == 0).sum(), rel=1e-4)


def gapped(layer):
    ids = np.zeros((4, 4, 6), np.uint8)
    ids[..., layer] = 1
    return ids


def test_a_platen_in_the_air_is_refused():
    with pytest.raises(vm.InputError, match=r"zmax\.uz acts on void alone"):
        vm.Simulation(case(gapped(-1), boundary=PLATENS))


@pytest.mark.parametrize(
    ("layer", "loads"),
    [
        (0, {"boundary": PLATENS}),
        (3, {"boundary": PLATENS}),
        (
            3,
            {
                "boundary": STANDING,
                "nodes": [{"name": "p", "box": [[0, 0, 5], [4, 4, 6]], "uz": 0.1}],
            },
        ),
        (3, {"boundary": PERIODIC, "loading": {"gradient": {"zz": 0.01}}}),
        (3, {"boundary": {"zmin": CLAMP, "zmax": CLAMP}, "loading": {"gradient": {"xz": 0.01}}}),
    ],
)
def test_a_body_without_a_load_path_draws_a_warning_before_any_solve(layer, loads):
    with pytest.warns(UserWarning, match="no connected matter"):
        vm.Simulation(case(gapped(layer), **loads))


def test_a_gap_along_the_load_is_sound():
    loading = {"gradient": {"xx": 0.01}, "stress": {"yy": 0}}
    stress = last(solve(gapped(3), boundary=PERIODIC, loading=loading), "stress_xx")
    assert stress == pytest.approx(10 * 5 / 6, rel=1e-4)


def test_a_material_that_the_grid_lacks_draws_a_warning():
    with pytest.warns(UserWarning, match="'id 1' has no voxel"):
        vm.Simulation(case((2, 2, 2), [SOLID, VOID]))


@pytest.mark.parametrize(
    ("boundary", "loading", "text"),
    [
        ({}, {"strain": {"xx": 0.01}}, "gradient xx has no effect"),
        ({"xmin": CLAMP}, {"gradient": {"xx": 0.01}}, "gradient xx has no effect"),
        ({"periodic": ["x"]}, {"gradient": {"xx": 0.01, "yy": 0.01}}, "gradient yy has no effect"),
        (PERIODIC, {"temperature": 50}, "temperature has no effect"),
    ],
)
def test_a_load_without_effect_draws_a_warning(boundary, loading, text):
    with pytest.warns(UserWarning, match=text):
        vm.Simulation(case((2, 2, 2), boundary=boundary, loading=loading))
