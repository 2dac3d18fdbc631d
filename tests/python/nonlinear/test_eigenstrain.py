"""Thermal and given eigenstrains, against closed forms."""

import numpy as np
import pytest
from constitutive import BULK, CUBIC, ELASTIC, J2, PERIODIC, POISSON, SHEAR, YOUNG, tensor, uniform
from scipy.spatial.transform import Rotation

import voxmech as vm


@pytest.mark.parametrize("scheme", ["hex1", "tetra2"])
def test_eshelby_sphere(scheme):
    ids = vm.geometry.spheres((72, 72, 72), 0.15)
    core = vm.geometry.spheres((72, 72, 72), 0.1)  # clear of the stepped surface
    given = np.array([[2e-3, 1e-3, 0], [1e-3, 0, 0], [0, 0, -1e-3]])
    inclusion = ELASTIC | {"id": 1, "eigenstrain": {"xx": 2e-3, "xy": 1e-3, "zz": -1e-3}}
    case = vm.Case(
        grid={"ids": ids, "size": [1, 1, 1]},
        material=[ELASTIC | {"id": 0}, inclusion],
        boundary=PERIODIC,
        solver={"scheme": scheme},
    )
    strain = vm.Simulation(case).run().field("strain")[core == 1].mean(0)
    swelling = np.eye(3) * given.trace() / 3
    eshelby = (1 + POISSON) / 3 * swelling + 2 * (4 - 5 * POISSON) / 15 * (given - swelling)
    expected = eshelby / (1 - POISSON) * (1 - ids.mean())  # the cell's mean strain is held at zero
    assert strain == pytest.approx(expected, abs=0.02 * expected.max())


def test_bimetal_strip_has_timoshenkos_curvature():
    layers = [{"id": i, "law": "elastic", "poisson": 0.0} for i in (0, 1)]
    layers[0] |= {"young": 200e3, "expansion": 1.2e-5}
    layers[1] |= {"young": 100e3, "expansion": 1.9e-5}
    case = vm.Case(
        grid={"ids": vm.geometry.laminate((160, 16, 1), axis="y"), "size": [10, 1, 1]},
        material=layers,
        boundary={"periodic": ["z"], "xmin": {"ux": 0}},
        loading={"temperature": 100},
        solver={"tolerance": 1e-9},
    )
    deflection = vm.Simulation(case).run().field("displacement")[:120:2, 8, 0, 1]
    curvature = 2 * np.polyfit(np.arange(60) / 8, deflection, 2)[0]
    assert curvature == pytest.approx(-24 * 0.7e-5 * 100 / (14 + 2 + 1 / 2), rel=0.01)


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_free_expansion_along_the_crystal_axes_leaves_no_stress(kinematics):
    euler, expansion = [30, 40, 50], [1e-4, 3e-4, 0]
    material = CUBIC | {"id": 0, "law": "elastic", "euler": euler, "expansion": expansion}
    case = vm.Case(
        grid={"shape": [3, 4, 2], "size": [3, 4, 2]},
        material=[material],
        loading={"temperature": 100, "steps": 2},
        solver={"kinematics": kinematics},
    )
    run = vm.Simulation(case).run()
    axes = Rotation.from_euler("ZXZ", euler, degrees=True).as_matrix()
    free = axes @ np.diag(expansion) @ axes.T * 100
    expected = free + free @ free / 2 * (kinematics == "finite")
    assert run.field("strain") == pytest.approx(
        np.broadcast_to(expected, (3, 4, 2, 3, 3)), abs=1e-9
    )
    assert np.abs(run.field("stress")).max() < 1e-4


def test_a_held_body_in_finite_strain():
    case = uniform(ELASTIC | {"law": "neo_hooke", "eigenstrain": 0.1}, {}, kinematics="finite")
    expected = BULK * (1 / 1.1**3 - 1) * np.eye(3)  # F = 1, so P is the law's Cauchy stress
    assert tensor(vm.Simulation(case).run().history, "stress") == pytest.approx(expected, abs=1e-8)


def test_eigenstrain_varies_in_time_by_table_function_or_stage():
    times, stages = np.arange(1, 5) / 4, [{"steps": 2, "duration": 0.5}] * 2
    stages[1] = stages[1] | {"eigenstrain": {"a": {"xy": 0}}}
    for eigenstrain, loading in (
        ({"time": [0, 0.5, 1], "value": [0, 1e-4, 0]}, {"steps": 4}),
        (lambda t: 2e-4 * min(t, 1 - t), {"steps": 4}),
        (1e-4, {"stage": stages}),
    ):
        case = uniform(ELASTIC | {"name": "a", "eigenstrain": {"xy": eigenstrain}}, loading)
        expected = -2 * SHEAR * 2e-4 * np.minimum(times, 1 - times)
        assert vm.Simulation(case).run().history["stress_yx"] == pytest.approx(expected, abs=1e-10)


def test_a_heated_bar_between_walls_yields_and_is_left_in_tension():
    loading = {"temperature": 150, "stress": {"yy": 0, "zz": 0}, "stage": [{}, {"temperature": 0}]}
    history = (
        vm.Simulation(uniform(J2 | {"hardening": 0, "expansion": 1e-5}, loading)).run().history
    )
    assert history["stress_xx"] == pytest.approx([-200, YOUNG * 1.5e-3 - 200])
