"""The multilevel preconditioner changes no answer."""

import dataclasses
import warnings

import numpy as np
import pytest
from porous import LOADS, MULTILEVEL, PLATENS, SCHEMES, foam_case, scrapyard

import voxmech as vm
from bodies import (
    BONE_VOXEL,
    CLAMP,
    PERIODIC,
    SOLID,
    STEEL,
    VOID,
    bone,
    case,
    foam,
    largest_piece,
    last,
    solve,
)
from direct import Direct, assert_matches

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GREEN = {"preconditioner": "b0"}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("seed", "load"), list(enumerate(LOADS)))
def test_islands_hinges_and_thin_struts_match_the_direct_solve(seed, load, scheme):
    ids = scrapyard(seed + 10 * SCHEMES.index(scheme))
    keys = {
        "grid": {"ids": ids, "size": ids.shape},
        "material": [SOLID, VOID, SOLID | {"id": 2, "young": 3e4}],
        "solver": MULTILEVEL | {"scheme": scheme, "tolerance": 1e-12},
        **LOADS[load],
    }
    assert_matches(vm.Simulation(vm.Case(**keys)).run(), Direct(**keys))


@pytest.mark.parametrize("kinematics", ["small", "finite"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_plastic_foam_follows_the_same_path(scheme, kinematics):
    def crushed(solver):
        solver = solver | {"kinematics": kinematics, "tolerance": 1e-7}
        metal = STEEL | {"hardening": 1e4}
        problem = foam_case(10, scheme, "platens", solver, metal, solid=0.6)
        problem.loading = {"steps": 3, "stage": [{"steps": 3}, {"factor": 0.8}]}
        return vm.Simulation(problem).run()

    ours, green = crushed(MULTILEVEL), crushed(GREEN)
    np.testing.assert_allclose(ours.history["zmax_fz"], green.history["zmax_fz"], 1e-5)
    np.testing.assert_allclose(ours.field("stress"), green.field("stress"), atol=0.05)


@pytest.mark.filterwarnings("ignore:tetra2")
def test_a_shift_does_not_leave_loose_corners_behind():
    problem = foam_case(28, "tetra2", solver=MULTILEVEL | {"kinematics": "finite"})
    problem.grid["ids"] = largest_piece(problem.grid["ids"] == 0)
    problem.boundary = {"zmin": CLAMP | {"ux": 3}, "zmax": CLAMP | {"ux": 3, "uz": -0.1}}
    shifted = vm.Simulation(problem).run()
    assert np.abs(shifted.field("gradient")).max() < 0.1  # the mean strain is 0.004


def test_a_crystal_whose_tangent_is_not_symmetric():
    copper = {"id": 0, "law": "crystal_power", "lattice": "fcc", "euler": [10, 20, 30]}
    copper |= {"c11": 168e3, "c12": 121e3, "c44": 75e3, "rate0": 1e-3, "exponent": 10}
    copper |= {"tau0": 30, "tau_sat": 120, "h0": 300, "hardening_exponent": 2.25, "latent": 1.4}
    forces = []
    for solver in (MULTILEVEL, GREEN):
        problem = foam_case(8, "hex1s", "platens", solver | {"kinematics": "finite"}, copper, 0.7)
        problem.loading = {"steps": 5, "duration": 10}
        forces.append(vm.Simulation(problem).run().history["zmax_fz"])
    np.testing.assert_allclose(*forces, 1e-3)


@pytest.mark.parametrize("boundary", ["periodic", "mixed", "dirichlet"])
def test_homogenize(boundary):
    ours, green = (
        vm.homogenize(foam_case(12, "hex1s", solver=solver, solid=0.6), boundary).stiffness
        for solver in (MULTILEVEL, GREEN)
    )
    np.testing.assert_allclose(ours, green, atol=1e-5 * green.max())


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("shape", [(12, 8, 6), (9, 8, 7), (10, 8, 1)])
def test_a_floating_body_neither_drifts_nor_turns(shape, scheme):
    """So TETRA2's two families of nodes show no checkerboard."""
    solver = MULTILEVEL | {"tolerance": 1e-10}
    pulled = {"xmin": {"tx": -1.0}, "xmax": {"tx": 1.0}}
    edges = np.maximum(shape, 2)  # TETRA2 leaves the bending of one free layer open
    bar = solve(tuple(edges), SOLID, scheme, solver=solver, boundary=pulled)
    positions = np.moveaxis(np.indices(edges + 1), 0, -1) - edges / 2
    expected = positions * [1, -0.3, -0.3] / 1000
    np.testing.assert_allclose(bar.field("displacement"), expected, atol=1e-9)

    ids = foam(shape, 0).astype(np.uint8)
    phases = [SOLID, SOLID | {"id": 1, "young": 1e4}]
    ours, green = (
        solve(ids, phases, scheme, solver=solver | kind, **LOADS["periodic"]).field("displacement")
        for kind in (MULTILEVEL, GREEN)
    )
    np.testing.assert_allclose(ours, green, atol=1e-8)


@pytest.mark.parametrize(("young", "edge"), [(1e11, 1e-9), (1e-30, 1e6), (1e30, 1e-10)])
def test_units_do_not_matter(young, edge):
    plain = foam_case(16, "hex1s")
    scaled = dataclasses.replace(
        plain,
        grid=plain.grid | {"size": [16 * edge] * 3},
        material=[SOLID | {"young": young}, VOID],
        boundary=PLATENS | {"zmax": CLAMP | {"uz": -0.1 * edge}},
    )
    one, other = (vm.Simulation(problem).run() for problem in (plain, scaled))
    assert last(other, "stress_zz") / young == pytest.approx(last(one, "stress_zz") / 1000, 1e-5)
    assert last(other, "iterations") <= last(one, "iterations") + 5


@pytest.mark.parametrize(("first", "then"), [(MULTILEVEL, GREEN), (GREEN, MULTILEVEL)])
def test_a_run_resumes_with_the_other_preconditioner(first, then, tmp_path):
    def problem(solver):
        metal = STEEL | {"hardening": 1e4}
        crushed = foam_case(10, "hex1s", "platens", solver | {"tolerance": 1e-7}, metal, 0.6)
        return dataclasses.replace(crushed, loading={"steps": 4}, output={"checkpoint_every": 1})

    begun = vm.Simulation(problem(first), output=tmp_path)
    begun.step()
    begun.step()
    del begun
    resumed = vm.Simulation(problem(then), output=tmp_path, resume=True)
    assert len(resumed.history["step"]) == 2
    whole = vm.Simulation(problem(GREEN)).run()
    np.testing.assert_allclose(resumed.run().history["zmax_fz"], whole.history["zmax_fz"], 1e-5)


@pytest.mark.parametrize("steps", [1, 4])
def test_a_column_in_air_buckles_or_draws_a_warning(steps):
    ids = np.ones((8, 8, 80), np.uint8)
    ids[2:6, 2:6] = 0
    euler = 4 * np.pi**2 * (16 / 12) / 80**2  # the strain
    boundary = {"zmin": CLAMP, "zmax": CLAMP | {"uz": -1.5 * euler * 80}}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        column = solve(
            ids,
            solver=MULTILEVEL | {"kinematics": "finite"},
            boundary=boundary,
            loading={"steps": steps},
        )
    buckled = last(column, "zmax_fz") == pytest.approx(-16e3 * euler, 0.05)
    assert buckled or any("unstable" in str(warning.message) for warning in said)


def test_a_mean_stress_that_no_path_carries_does_not_converge():
    ids = np.zeros((8, 8, 8), np.uint8)
    ids[:, :, 3] = 1
    problem = case(ids, solver=MULTILEVEL, boundary=PERIODIC, loading={"stress": {"zz": 1.0}})
    with pytest.raises((vm.InputError, vm.ConvergenceError)):
        vm.Simulation(problem).run()


def test_the_bone_scan_gives_its_stored_force_in_few_iterations():
    solid = bone()
    size = np.multiply(solid.shape, BONE_VOXEL)
    boundary = {"zmin": CLAMP, "zmax": CLAMP | {"uz": -0.01 * size[2]}}
    ids = (~solid).astype(np.uint8)
    scan = solve(ids, SOLID | {"young": 1e4}, "hex8", size, boundary=boundary)
    assert last(scan, "zmax_fz") == pytest.approx(-71.519, 1e-4)
    assert last(scan, "iterations") <= 200
