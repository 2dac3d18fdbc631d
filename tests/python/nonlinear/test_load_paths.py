"""Stages, control, the predictor, cutbacks and the driver."""

import numpy as np
import pytest
from constitutive import CLAMP, ELASTIC, J2, KEYS, POWER, ROLLERS, YOUNG, tensor, uniform

import voxmech as vm

UNIAXIAL = {"gradient": {"xx": 0.01}, "stress": {"yy": 0, "zz": 0}}


def bar_stress(strains, hardening=2000.0):
    """One-dimensional plasticity with isotropic hardening."""
    plastic, strength, stresses = 0.0, 200.0, []
    for strain in strains:
        trial = YOUNG * (strain - plastic)
        slip = max(abs(trial) - strength, 0) / (YOUNG + hardening)
        plastic, strength = plastic + slip * np.sign(trial), strength + hardening * slip
        stresses.append(YOUNG * (strain - plastic))
    return stresses


@pytest.mark.parametrize("method", ["auto", "anderson", "newton", "cg"])
def test_cycles_with_a_hold(method):
    stages = [{"steps": 4}, {"steps": 2, "duration": 5}, {"steps": 4, "factor": -1}]
    case = uniform(J2, UNIAXIAL | {"stage": stages, "repeat": 2}, (2, 3, 2), method=method)
    history = vm.Simulation(case).run().history
    down = [1, 1, 0.5, 0, -0.5, -1]
    strains = 0.01 * np.array([0.25, 0.5, 0.75, 1, *down, -0.5, 0, 0.5, 1, *down])
    assert history["grad_xx"] == pytest.approx(strains, abs=1e-14)
    assert history["stress_xx"] == pytest.approx(bar_stress(strains), rel=1e-8)
    assert history["time"][[3, 5, 9, 19]] == pytest.approx([1, 6, 7, 14])


@pytest.mark.parametrize("method", ["auto", "anderson"])
def test_unloading_by_stress_leaves_the_plastic_strain(method):
    stages = [{"steps": 2}, {"steps": 2, "stress": {"xx": 0}}]
    history = vm.Simulation(uniform(J2, UNIAXIAL | {"stage": stages}, method=method)).run().history
    peak = bar_stress([0.01])[0]
    assert history["stress_xx"][1:] == pytest.approx([peak, peak / 2, 0], abs=1e-7)
    assert history["grad_xx"][-1] == pytest.approx(0.01 - peak / YOUNG)


def test_a_viscous_crystal_relaxes_in_a_hold():
    """Eight systems slip alike along [001], which leaves one equation with a closed form."""
    law = POWER | {"euler": [0, 0, 0], "h0": 0, "exponent": 5}
    stages = [{"steps": 10, "duration": 2}, {"steps": 400, "duration": 0.4}]
    loading = {"gradient": {"zz": 0.002}, "stress": {"xx": 0, "yy": 0}, "stage": stages}
    stress = vm.Simulation(uniform(law, loading)).run().history["stress_zz"]
    young, factor = (168e3 - 121e3) * (168e3 + 242e3) / (168e3 + 121e3), 6**-0.5
    rate = young * 8 * factor * 1e-3 * (factor / 30) ** 5
    assert stress[-1] == pytest.approx((stress[9] ** -4 + 4 * rate * 0.4) ** -0.25, rel=1e-3)


def test_the_driver_follows_what_it_sees():
    simulation = vm.Simulation(uniform(J2, UNIAXIAL | {"steps": 100}))
    while simulation.step()["stress_xx"] < 205:
        assert not simulation.finished
    strain = simulation.history["grad_xx"][-1]
    assert simulation.field("p").item() == pytest.approx(strain - bar_stress([strain])[0] / YOUNG)
    back = simulation.step(gradient={"xx": strain - 1e-3})
    assert back["stress_xx"] == pytest.approx(bar_stress([strain, strain - 1e-3])[1])
    assert simulation.finished
    assert simulation.run(steps=2, stress={"xx": -100}).history["stress_xx"][-1] == pytest.approx(
        -100
    )


def porous(loading, **solver):
    return vm.Case(
        grid={"ids": vm.geometry.spheres((8, 8, 8), 0.3, [[0.45, 0.5, 0.55]]), "size": [1, 1, 1]},
        material=[J2 | {"id": 0, "hardening": 0}, {"id": 1, "law": "void"}],
        boundary=ROLLERS,
        loading=loading,
        solver={"kinematics": "finite", "tolerance": 1e-7} | solver,
    )


def test_nmbc1_with_eight_free_components_by_every_method_and_operator():
    loading = {"steps": 5, "gradient": {"xx": 0.02}, "stress": dict.fromkeys(KEYS[1:], 0)}
    found = [
        tensor(vm.Simulation(porous(loading, method=m, preconditioner=p)).run().history, "stress")
        for m in ("newton", "anderson")
        for p in ("c0", "b0", "2mu0")
    ]
    assert 200 * (1 - np.pi * 0.3**2) < found[0][0, 0] < 200 * (1 - 4 / 3 * np.pi * 0.3**3)
    for stress in found:
        assert stress == pytest.approx(np.diag([found[0][0, 0], 0, 0]), abs=1e-3)


def test_the_first_guess_on_a_smooth_path_errs_by_the_cube_of_the_step():
    def last_miss(steps):
        rubber = {"law": "neo_hooke", "young": 1.0, "poisson": 0.3}
        simulation = vm.Simulation(
            vm.Case(
                grid={"ids": vm.geometry.spheres((6, 6, 6), 0.3), "size": [1, 1, 1]},
                material=[rubber | {"id": 0}, rubber | {"id": 1, "young": 10.0}],
                boundary={"periodic": ["x", "y", "z"]},
                loading={"steps": steps, "gradient": {"xx": 0.3}},
                solver={"kinematics": "finite", "scheme": "hex8", "tolerance": 1e-10},
            )
        )
        for _ in range(steps - 1):
            simulation.step()
        residuals = []
        simulation._stepper.step(lambda count, error: residuals.append(error), lambda: None)
        return residuals[0]

    assert last_miss(20) / last_miss(40) == pytest.approx(8, rel=0.2)


def test_the_predictor_solves_a_proportional_linear_path_at_once():
    case = porous({"steps": 3, "gradient": {"xx": 0.01}}, kinematics="small")
    case.material[0] = ELASTIC | {"id": 0}
    iterations = vm.Simulation(case).run().history["iterations"]
    assert iterations[0] > 5
    assert not iterations[1:].any()


def test_a_pulled_face_does_not_yield_its_first_layer():
    case = uniform(J2 | {"hardening": 0}, {}, (40, 2, 2))
    case.boundary = {"xmin": {"ux": 0}, "xmax": {"ux": 9e-4}}
    run = vm.Simulation(case).run()
    assert not run.field("p").any()
    assert run.history["stress_xx"] == pytest.approx([180])
    assert run.history["law_sweeps"][0] < 10


def test_a_step_that_inverts_voxels_is_cut_back_and_has_one_row():
    def squeezed(steps):
        case = uniform(
            ELASTIC | {"law": "neo_hooke"}, {"steps": steps}, (6, 6, 6), kinematics="finite"
        )
        case.boundary = {
            "xmin": CLAMP,
            "xmax": {"tx": -2.5 * YOUNG, "uy": 0, "uz": 0},
            "periodic": ["y", "z"],
        }
        case.material[0]["poisson"] = 0.0
        return vm.Simulation(case).run().history

    once, gently = squeezed(1), squeezed(20)
    assert once["step"].tolist() == [1]
    assert once["stress_xx"][0] == pytest.approx(-2.5 * YOUNG)
    assert once["xmax_ux"][0] == pytest.approx(gently["xmax_ux"][-1], rel=1e-8)


def test_substeps_shrink_and_grow_again():
    accepted = set()

    def fussy(points):
        start = points.time - points.dt
        if start < 0.5 and points.dt > 0.13 and np.abs(points.strain).max() > 1e-5:
            raise vm.ConvergenceError
        accepted.add((start, points.dt))
        return 100 * points.strain

    loading = {"steps": 4, "duration": 4, "gradient": {"xx": 0.4}}
    history = vm.Simulation(uniform({"law": fussy}, loading)).run().history
    assert history["stress_xx"] == pytest.approx([10, 20, 30, 40])
    assert {(0.0, 0.125), (0.5, 0.25), (3.0, 1.0)} <= accepted


@pytest.mark.parametrize("method", ["auto", "anderson"])
def test_a_load_beyond_the_limit_names_its_step_and_keeps_the_others(method):
    loading = {"steps": 5, "stress": {"xx": 300, "yy": 0, "zz": 0}}
    simulation = vm.Simulation(uniform(J2 | {"hardening": 0}, loading, method=method))
    with pytest.raises(vm.ConvergenceError, match="step 4"):
        simulation.run()
    assert simulation.history["stress_xx"] == pytest.approx([60, 120, 180])
    assert simulation.step(stress={"xx": 100})["grad_xx"] == pytest.approx(100 / YOUNG)


def test_a_prescribed_inversion_is_named():
    case = uniform(ELASTIC, {"steps": 2, "gradient": {"xx": -1.5}}, kinematics="finite")
    with pytest.raises(vm.ConvergenceError, match=r"step 2.*inverted"):
        vm.Simulation(case).run()


def test_a_load_function_that_fails_leaves_a_checkpoint(tmp_path):
    broken = [True]

    def ramp(t):
        return 0.01 * t / (not (broken and t == 0.75))

    case = uniform(J2, UNIAXIAL | {"steps": 4, "gradient": {"xx": ramp}})
    with pytest.raises(ZeroDivisionError):
        vm.Simulation(case, output=tmp_path).run()
    broken.clear()
    resumed = vm.Simulation(case, output=tmp_path, resume=True)
    assert resumed.history["step"].tolist() == [1, 2]
    assert resumed.run().history["stress_xx"][-1] == pytest.approx(bar_stress([0.01])[0])
