"""The temperature field drives the expansion, and reaches the laws."""

import numpy as np
import pytest

import voxmech as vm
from bodies import SCHEMES, SOLID, STEEL, last, solve

pytestmark = pytest.mark.filterwarnings("error")
WARM = SOLID | {"conductivity": 2.0, "expansion": 1e-4}
PLATE = {"boundary": {"periodic": ["y", "z"]}, "solver": {"tolerance": 1e-9}}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_plate_that_cannot_bend_under_a_parabolic_temperature(scheme):
    faces = {"xmin": {"temperature": 20}, "xmax": {"temperature": 20}, "initial": 20}
    loading = {"steps": 2, "stress": {"yy": 0, "zz": 0}}
    plate = solve(
        (20, 2, 2),
        WARM,
        scheme,
        [1, 0.1, 0.1],
        heat=faces | {"source": 400},
        loading=loading,
        **PLATE,
    )
    x = np.linspace(0.025, 0.975, 20)
    rise = 100 * x * (1 - x)
    stress = 1000 * 1e-4 / 0.7 * (rise.mean() - rise)
    assert plate.field("stress")[:, 0, 0, 1, 1] == pytest.approx(stress, abs=1e-6)
    assert last(plate, "stored_energy") == pytest.approx(0.01 * 0.7 / 1000 * np.mean(stress**2))
    assert last(plate, "external_work") == pytest.approx(last(plate, "stored_energy"))


def test_a_linear_temperature_bends_a_free_beam_without_stress():
    heat = {"ymin": {"temperature": -50}, "ymax": {"temperature": 50}}
    coarse, fine = (
        solve((3 * n, n, n // 2), WARM, size=[3, 1, 0.5], heat=heat, solver={"tolerance": 1e-8})
        for n in (8, 16)
    )
    sag = fine.field("displacement")[::24, 8, 4, 1] @ [1, -2, 1]
    assert sag / 1.5**2 == pytest.approx(-1e-4 * 100, rel=0.005)
    errors = [np.sqrt(np.mean(beam.field("von_mises") ** 2)) for beam in (coarse, fine)]
    assert errors[1] < errors[0] / 2.5 < 0.01 * 1000 * 1e-4 * 50


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_a_uniform_field_acts_as_the_uniform_temperature_does(kinematics):
    metal, rollers = (
        STEEL | {"expansion": 2e-5, "hardening": 1e3},
        {"xmin": {"ux": 0}, "xmax": {"ux": 0}},
    )
    common = {"boundary": rollers, "solver": {"kinematics": kinematics, "tolerance": 1e-9}}
    given = solve((3, 2, 2), metal, loading={"steps": 4, "temperature": 200}, **common)
    heat = {"xmin": {"temperature": 220}, "initial": 20}
    found = solve((3, 2, 2), metal | {"conductivity": 1}, heat=heat, loading={"steps": 4}, **common)
    assert last(given, "dissipated_energy") > 0
    for column in ("xmax_fx", "ymax_uy", "external_work", "dissipated_energy"):
        assert found.history[column] == pytest.approx(given.history[column], rel=1e-6, abs=1e-12)


def test_a_users_law_sees_each_voxels_temperature():
    def softening(points):
        points.state["seen"][:] = np.c_[points.old_temperature, points.temperature]
        return (1000 - points.temperature)[:, None, None] * points.strain

    material = {"id": 0, "law": vm.Law(softening, state={"seen": [0, 0]}), "conductivity": 1}
    heat = {"xmin": {"temperature": 0}, "xmax": {"temperature": 800}}
    boundary = {"xmin": {"ux": 0}, "xmax": {"ux": 0.04}}
    bar = solve((4, 1, 1), material, "hex8", heat=heat, boundary=boundary, loading={"steps": 2})
    rise = np.array([100, 300, 500, 700])
    assert bar.field("seen")[:, 0, 0] == pytest.approx(np.c_[rise / 2, rise])
    assert last(bar, "xmax_fx") == pytest.approx(0.04 / np.sum(1 / (1000 - rise)), rel=1e-4)


def test_a_fluid_in_the_pores_conducts_without_stiffness():
    ids = (np.indices((4, 4, 2))[1] > 1).astype(np.uint8)
    materials = [WARM, {"id": 1, "law": "void", "conductivity": 6.0}]
    pair = solve(ids, materials, heat={"xmin": {"temperature": 4}, "xmax": {"temperature": 0}})
    assert last(pair, "xmin_heat") == pytest.approx(2 * 4 + 6 * 4)


def test_the_uniform_temperature_excludes_the_computed_one():
    with pytest.raises(vm.InputError, match=r"\[heat\] computes one"):
        solve((2, 2, 2), WARM, heat={"source": 0}, loading={"temperature": 1})


@pytest.mark.parametrize("solver", [{}, {"accuracy": 0.01}])
def test_a_quench_within_one_step_leaves_its_plastic_strain(solver):
    """The skin of a thick plate yields in tension, and back in compression as the core cools."""
    steel = STEEL | {"hardening": 0, "expansion": 1.2e-5, "conductivity": 1, "capacity": 1}
    heat = {"initial": 220, "xmin": {"temperature": 20}, "xmax": {"temperature": 20}}
    loading = {"stress": {"yy": 0, "zz": 0}}
    boundary = {"periodic": ["y", "z"]}
    plate = solve(
        (16, 1, 1),
        steel,
        size=[1, 0.1, 0.1],
        heat=heat,
        boundary=boundary,
        loading=loading,
        solver=solver,
    )
    assert plate.field("stress")[0, 0, 0, 1, 1] == pytest.approx(-steel["yield_stress"], rel=1e-3)


def test_a_plastic_material_may_have_an_oriented_conductivity():
    steel = STEEL | {"conductivity": [5, 1, 2], "euler": [90, 0, 0]}
    stages = [{"heat_source": {"id 0": 0}}]
    heat = {"ymin": {"temperature": 1}, "ymax": {"temperature": 0}}
    cube = solve((2, 2, 2), steel, heat=heat, loading={"stage": stages})
    assert last(cube, "ymin_heat") == pytest.approx(5 * 4 / 2)
