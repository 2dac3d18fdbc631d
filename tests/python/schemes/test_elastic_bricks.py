"""HEX8 and HEX1S against beams, plates, rigid motions and a real scan."""

import numpy as np
import pytest

import voxmech as vm
from bodies import (
    BONE_VOXEL,
    BRICKS,
    CLAMP,
    PERIODIC,
    SCHEMES,
    SOLID,
    bone,
    case,
    foam,
    largest_piece,
    last,
    solve,
)
from direct import Direct

pytestmark = pytest.mark.filterwarnings("error")
END_LOAD = {"xmin": CLAMP, "xmax": {"ty": -1e-3}}
BEAM_THEORY = -0.016 * 40**3 / (3 * 1000 * 4**4 / 12)
FINITE = {"kinematics": "finite"}


@pytest.mark.parametrize("shape", [(10, 1, 1), (20, 2, 2), (40, 4, 40), (40, 40, 4), (8, 4, 4)])
def test_hex1s_bends_as_a_beam_in_any_voxels(shape):
    tip = last(solve(shape, size=[40, 4, 4], boundary=END_LOAD), "xmax_uy")
    assert tip == pytest.approx(BEAM_THEORY, rel=0.03)


def test_hex8_converges_to_the_beam_with_the_square_of_the_voxel():
    tips = [
        last(solve((10 * n, n, n), scheme="hex8", size=[40, 4, 4], boundary=END_LOAD), "xmax_uy")
        for n in (3, 6, 12)
    ]
    assert (tips[1] - tips[0]) / (tips[2] - tips[1]) == pytest.approx(4, rel=0.25)
    assert tips[2] == pytest.approx(BEAM_THEORY, rel=0.005)


@pytest.mark.parametrize("layers", [1, 2])
def test_hex1s_bends_as_a_clamped_plate(layers):
    boundary = dict.fromkeys(["xmin", "xmax", "ymin", "ymax"], CLAMP) | {"zmax": {"tz": -1e-4}}
    u = solve((40, 40, layers), size=[40, 40, 1], boundary=boundary).field("displacement")
    rigidity = 1000 / (12 * (1 - 0.3**2))
    assert u[20, 20, 0, 2] == pytest.approx(-0.001265 * 1e-4 * 40**4 / rigidity, rel=0.02)


def test_hex1s_bends_a_crystal_one_voxel_thick_by_its_compliance():
    """A pure moment gives any anisotropic bar the curvature M S_11 / I."""
    root = np.random.default_rng(3).normal(size=(6, 6))
    stiffness = 100 * (root @ root.T + 3 * np.eye(6))
    edges = [("xmin", 0, -1), ("xmax", 12, 1)]
    nodes = [
        {"name": f"{name}{y}", "box": [[x, y, 0], [x, y, 1]], "fx": sign * (1 - 2 * y)}
        for name, x, sign in edges
        for y in (0, 1)
    ]
    crystal = {"id": 0, "law": "elastic", "stiffness": stiffness}
    u = solve((12, 1, 1), crystal, nodes=nodes, solver={"tolerance": 1e-9}).field("displacement")
    curvature = np.diff(u[..., 1].mean((1, 2)), 2)[5]
    assert curvature == pytest.approx(12 * np.linalg.inv(stiffness)[0, 0], rel=0.02)


@pytest.mark.parametrize("scheme", BRICKS)
@pytest.mark.parametrize("seed", range(4))
def test_a_face_connected_solid_has_only_rigid_modes(seed, scheme):
    ids = largest_piece(np.random.default_rng(seed).random((4, 4, 3)) < 0.55)
    whole = case(ids, scheme=scheme)
    direct = Direct(whole.grid, whole.material, solver=whole.solver)
    touched = np.repeat((direct._spread(1.0) > 0).ravel(), 3)
    assert np.linalg.matrix_rank(direct.loose[touched], 1e-8) == 6


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("periodic", [True, False])
def test_greens_operator_inverts_a_uniform_body_at_once(scheme, periodic):
    rollers = {a + side: {"u" + a: 0} for a in "xyz" for side in ("min", "max")}
    force = np.random.default_rng(0).normal(size=(6, 5, 8))
    simulation = solve(
        force.shape,
        scheme=scheme,
        size=[3, 3.5, 5],
        boundary=PERIODIC if periodic else rollers,
        loading={"body_force": {"x": force - force.mean()}},
        solver={"tolerance": 1e-10},
    )
    assert last(simulation, "iterations") == 1


@pytest.mark.filterwarnings("ignore:hex8 locks")
@pytest.mark.parametrize("scheme", BRICKS)
def test_a_rigid_rotation_stresses_nothing_and_turns_the_forces_with_it(scheme):
    """A rough body is bent, and then turned by a quarter about z."""

    def moved(c, bend):
        def u(x, y, z, t):
            angle = np.pi / 2 * np.clip(t - 1, 0, 1)
            y_bent = y + bend * min(t, 1) * (x > 0)
            turned = [
                np.cos(angle) * x - np.sin(angle) * y_bent,
                np.sin(angle) * x + np.cos(angle) * y_bent,
            ]
            return turned[c] - (x, y)[c]

        return u

    ids = np.zeros((6, 3, 3), np.uint8)
    ids[2:4, 0] = ids[1, :, 2] = 1
    for bend in (0.0, 0.3):
        face = {"ux": moved(0, bend), "uy": moved(1, bend), "uz": 0}
        history = solve(
            ids,
            scheme=scheme,
            boundary={"xmin": face, "xmax": face},
            loading={"steps": 8, "duration": 2},
            solver=FINITE | {"tolerance": 1e-9},
        ).history
        before, after = ([history[f"xmax_f{a}"][k] for a in "xy"] for k in (3, -1))
        assert after == pytest.approx([-before[1], before[0]], abs=1e-6)
        assert (abs(before[1]) > 1) == (bend > 0)


def test_hex1s_takes_the_end_loaded_beam_to_the_elastica():
    steel = {"id": 0, "law": "elastic", "lame": 120e3, "shear": 80e3}
    simulation = solve(
        (20, 2, 2),
        steel,
        size=[100, 10, 10],
        boundary={"xmin": CLAMP, "xmax": {"ty": 1733.3}},
        loading={"steps": 20},
        solver=FINITE,
    )
    assert last(simulation, "xmax_uy") == pytest.approx(81.06, rel=0.02)
    assert simulation.field("stress").mean((0, 1, 2))[1, 0] == pytest.approx(1733.3, rel=1e-4)
    cauchy = simulation.field("cauchy")
    np.testing.assert_allclose(cauchy, cauchy.swapaxes(-1, -2), atol=1e-6)


@pytest.mark.parametrize(
    "law", [{"law": "neo_hooke"}, {"law": "j2", "yield_stress": 8, "hardening": 50}]
)
def test_a_porous_block_costs_as_much_in_finite_strain_as_in_small(law):
    ids, platens = largest_piece(foam((12, 12, 12), 2)), {"zmin": CLAMP, "zmax": {"uz": -0.048}}
    small, finite = (solve(ids, SOLID | law, boundary=platens, solver=s) for s in ({}, FINITE))
    assert last(finite, "zmin_fz") == pytest.approx(last(small, "zmin_fz"), rel=0.01)
    assert last(finite, "iterations") < 3 * last(small, "iterations")


@pytest.mark.parametrize("scheme", BRICKS)
def test_a_crop_of_the_bone_carries_a_pressure_and_its_weight(scheme):
    ids = largest_piece(bone()[40:72, 30:62, 30:62])
    simulation = solve(
        ids,
        SOLID | {"young": 1e4},
        scheme,
        size=[32 * BONE_VOXEL] * 3,
        boundary={"zmin": CLAMP, "zmax": {"tz": -1}},
        loading={"body_force": {"z": -1}},
    )
    load = (ids[..., -1] == 0).sum() * BONE_VOXEL**2 + (ids == 0).sum() * BONE_VOXEL**3
    assert last(simulation, "zmin_fz") == pytest.approx(load, rel=1e-5)
    assert -0.01 < last(simulation, "zmax_uz") < -load * 32 / (1e4 * 32**2 * BONE_VOXEL)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("rollers", [False, True])
def test_plane_strain_does_not_depend_on_the_thickness(scheme, rollers):
    layer = {"zmin": {"uz": 0}, "zmax": {"uz": 0}} if rollers else {"periodic": ["z"]}
    rows = [
        solve((60, 6, 1), scheme=scheme, size=[60, 6, t], boundary=END_LOAD | layer).history
        for t in (0.01, 1, 100)
    ]
    theory = -6e-3 * 60**3 / (3 * 1000 / 0.91 * 6**3 / 12)
    assert rows[0]["xmax_uy"] == pytest.approx(theory, rel=0.04)
    for row in rows[1:]:
        assert row["xmax_uy"] == pytest.approx(rows[0]["xmax_uy"], rel=1e-6)
        assert abs(row["iterations"] - rows[0]["iterations"]) <= 2


def test_the_moduli_of_a_plane_cell_do_not_depend_on_its_thickness():
    ids = vm.geometry.fibres((24, 24, 1), 0.4)
    thin, thick = (vm.homogenize(case(ids, scheme="tetra2", size=[24, 24, t])) for t in (0.02, 50))
    np.testing.assert_allclose(thin.stiffness, thick.stiffness, atol=1e-6)
