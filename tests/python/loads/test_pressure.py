"""Pressures on faces and in pores."""

import numpy as np
import pytest
from loaded_bodies import (
    CLAMPED,
    ELASTIC,
    PERIODIC,
    ROLLERS,
    RUBBER,
    TENSOR,
    VOID,
    cauchy,
    holed,
    solve,
    tensor,
)
from scipy.optimize import brentq

import voxmech

pytestmark = pytest.mark.filterwarnings("error")
SOLVERS = [{}, {"scheme": "hex8", "preconditioner": "multilevel"}, {"method": "anderson"}]


def test_in_small_strain_a_pressure_is_a_normal_traction():
    def stress(faces):
        return solve(holed(), [ELASTIC, VOID], faces | {"zmin": CLAMPED}).field("stress")

    pressed = stress({"xmin": {"pressure": 2.0}, "zmax": {"pressure": 1.0}})
    assert pressed == pytest.approx(stress({"xmin": {"tx": 2.0}, "zmax": {"tz": -1.0}}), abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_pressure_acts_on_the_deformed_area(solver):
    faces, loading = ROLLERS | {"zmax": {"pressure": -1.5}}, {"steps": 3}
    history = solve([3, 3, 3], [RUBBER], faces, loading, kinematics="finite", **solver).history
    assert cauchy(history) == pytest.approx(np.diag([0, 0, 1.5]), abs=1e-6)
    area = (1 + history["grad_xx"][-1]) ** 2
    assert history["zmax_fz"][-1] == pytest.approx(1.5 * area, rel=1e-6)
    assert history["zmin_fz"][-1] == pytest.approx(-1.5 * area, rel=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_same_pressure_inside_and_out_compresses_uniformly(solver):
    faces = ROLLERS | {axis + "max": {"pressure": 0.2} for axis in "xyz"}
    materials = [RUBBER, VOID | {"pressure": 0.2}]
    run = solve(holed(), materials, faces, {"steps": 2}, kinematics="finite", **solver)
    stretch = (1 - 0.2 / RUBBER["bulk"]) ** (1 / 3)
    for axis in "xyz":
        assert run.history[f"{axis}max_u{axis}"][-1] == pytest.approx(stretch - 1, rel=1e-6)


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_the_mean_stress_of_a_cell_includes_its_fluid(kinematics):
    stretch = 0.9 ** (1 / 3) if kinematics == "finite" else 1 - 0.1 / 3
    nominal = -(stretch**2) if kinematics == "finite" else -1
    loading = {"steps": 2, "stress": {axis * 2: nominal for axis in "xyz"}}
    materials = [RUBBER, VOID | {"pressure": 1.0}]
    history = solve(holed(), materials, PERIODIC, loading, kinematics=kinematics).history
    assert tensor(history, "grad") == pytest.approx((stretch - 1) * np.eye(3), abs=1e-7)


def test_a_tube_inflates_as_the_closed_form_says():
    """Incompressible and in plane strain, r² - R² is the same through the wall."""
    x = (np.arange(24) + 0.5) / 24
    radius = np.hypot(*np.meshgrid(x, x))[..., None]
    ids = np.where(radius < 0.5, 1, np.where(radius > 0.95, 2, 0))
    materials = [RUBBER | {"bulk": 300.0}, VOID | {"pressure": 0.35}, {"id": 2, "law": "void"}]
    faces = ROLLERS | {"periodic": ["z"]}
    del faces["zmin"]
    solver = {"kinematics": "finite", "scheme": "hex1s", "tolerance": 1e-6}
    run = solve(ids, materials, faces, {"steps": 4}, size=(1, 1, 1 / 24), **solver)

    def pressure(gain):
        inner, outer = 1 + gain / 0.5**2, 1 + gain / 0.95**2
        return (np.log(inner / outer) + 1 / outer - 1 / inner) / 2

    gain = brentq(lambda g: pressure(g) - 0.35, 0, 10)
    moved = run.field("displacement")[18, 0, 0, 0]
    assert moved == pytest.approx(np.sqrt(0.75**2 + gain) - 0.75, rel=0.04)
    assert run.history["external_work"][-1] == pytest.approx(run.history["stored_energy"][-1], 0.03)


def test_a_pressure_turns_with_a_bending_beam():
    """Whatever the shape, the total is the pressure times the area that the face's rim encloses."""
    faces = {"xmin": CLAMPED, "ymax": {"pressure": 0.004}, "periodic": ["z"]}
    solver = {"kinematics": "finite", "scheme": "hex1s", "tolerance": 1e-7}
    run = solve([16, 2, 1], [RUBBER], faces, {"steps": 5}, size=(8, 1, 1), **solver)
    along, down = run.field("displacement")[-1, -1, 0, :2]
    assert down < -3
    assert run.history["xmin_fx"][-1] == pytest.approx(-0.004 * down, rel=1e-4)
    assert run.history["xmin_fy"][-1] == pytest.approx(0.004 * (8 + along), rel=1e-4)


def test_a_stage_lets_a_pore_down():
    loading = {"stress": dict.fromkeys(TENSOR, 0), "stage": [{}, {"pressure": {"pore": 0}}]}
    history = solve(holed(), [ELASTIC, VOID | {"pressure": 1.0}], PERIODIC, loading).history
    assert history["grad_xx"][0] > 1e-5
    assert history["grad_xx"][1] == pytest.approx(0, abs=1e-11)


def test_a_pressure_needs_a_closed_pore_or_a_free_face():
    ids = holed()
    ids[3:5, 2:5, 2:4] = 2
    with pytest.raises(voxmech.InputError, match="opens into another void"):
        solve(ids, [ELASTIC, VOID | {"pressure": 1.0}, {"id": 2, "law": "void"}], PERIODIC)
    with pytest.raises(voxmech.InputError, match="uz is free"):
        solve([2, 2, 2], [ELASTIC], {"zmin": CLAMPED | {"pressure": 1.0}})
