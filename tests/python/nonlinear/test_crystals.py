"""The crystal laws, against a stiff integration of their rate equations and Schmid's law."""

import itertools

import numpy as np
import pytest
from constitutive import CUBIC, DISLOCATION, PERIODIC, POWER, Points, keyed, tensor, uniform
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import voxmech as vm

EYE = np.eye(3)


def slip_systems(lattice):
    def family(zeros):
        vectors = itertools.product((1, 0, -1), repeat=3)
        return [np.array(v) for v in vectors if v.count(0) == zeros and v > (0, 0, 0)]

    planes, directions = (family(0), family(1)) if lattice == "fcc" else (family(1), family(0))
    pairs = [(m, n) for n in planes for m in directions if m @ n == 0]
    coplanar = np.array([[(n == k).all() for _, k in pairs] for _, n in pairs])
    return np.array([np.outer(m, n) / 6**0.5 for m, n in pairs]), coplanar


def integrate(law, gradient, duration):
    """The first Piola-Kirchhoff stress and Fe at the end of a straight path."""
    schmid, coplanar = slip_systems(law["lattice"])
    to_sample = Rotation.from_euler("ZXZ", law["euler"], degrees=True).as_matrix()

    def stresses(t, y):
        to_lattice = np.linalg.inv(y[:9].reshape(3, 3))
        fe = (EYE + gradient * t / duration) @ to_lattice
        e = (fe.T @ fe - EYE) / 2
        normal = (law["c11"] - law["c12"]) * e.diagonal() + law["c12"] * e.trace()
        second = np.where(EYE, np.diag(normal), 2 * law["c44"] * e)
        return fe @ second @ to_lattice.T, np.tensordot(schmid, fe.T @ fe @ second), fe

    def rates(t, y):
        tau, q = stresses(t, y)[1], y[9:]
        if law["law"] == "crystal_power":
            slip = law["rate0"] * np.abs(tau / q).clip(max=2) ** law["exponent"]
            modulus = law["h0"] * abs(1 - q / law["tau_sat"]) ** law["hardening_exponent"]
            dq = modulus * (np.where(coplanar, 1, law["latent"]) @ slip)
        else:
            a, b = np.where(np.eye(12), law["a_self"], law["a_latent"]), law["burgers"]
            over = np.abs(tau) - law["tau0"] - law["mu_h"] * b * np.sqrt(np.abs(a @ q))
            slip = np.clip(over / law["drag"], 0, 2) ** law["exponent"]
            dq = slip / b * (np.sqrt(np.abs(q.sum() - q)) / law["kappa"] - law["recovery"] * b * q)
        flow = np.tensordot(slip * np.sign(tau), schmid, 1)
        return np.append(flow @ y[:9].reshape(3, 3), dq)

    start = np.append(to_sample.T, np.full(12, law["rho0"] / 12 if "rho0" in law else law["tau0"]))
    done = solve_ivp(rates, (0, duration), start, "LSODA", rtol=1e-8, atol=1e-10, first_step=1e-4)
    assert done.success
    stress, _, fe = stresses(duration, done.y[:, -1])
    return stress, fe @ to_sample.T


@pytest.mark.parametrize("lattice", ["fcc", "bcc"])
@pytest.mark.parametrize("law", [POWER, DISLOCATION], ids=["power", "dislocation"])
def test_against_the_rate_equations(law, lattice):
    law = law | {"lattice": lattice}
    gradient = np.array([[0.04, 0.02, 0], [0, -0.02, 0], [0, 0.01, -0.0188]])
    loading = {"steps": 200, "duration": 40, "gradient": keyed(gradient)}
    run = vm.Simulation(uniform(law, loading, kinematics="finite")).run()
    stress, fe = integrate(law, gradient, 40)
    assert tensor(run.history, "stress") == pytest.approx(stress, abs=3e-3 * np.abs(stress).max())
    turn = Rotation.from_matrix(fe).as_rotvec(degrees=True)
    assert run.field("lattice_rotation").ravel() == pytest.approx(
        turn, abs=0.02 * np.abs(turn).max()
    )
    assert np.linalg.det(EYE + run.field("plastic_gradient")).item() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("kinematics", ["small", "finite"])
@pytest.mark.parametrize(
    ("euler", "factor", "active"),
    [([0, 0, 0], 1 / 6**0.5, 8), ([0, 54.735610317, 45], 2 / 3 / 6**0.5, 6)],
)
def test_schmid_law_along_100_and_111(euler, factor, active, kinematics):
    law = POWER | {"euler": euler, "h0": 0}
    free = {key: 0 for key in ("xx", "yy")}
    loading = {"steps": 20, "duration": 4, "gradient": {"zz": 0.004}, "stress": free}
    run = vm.Simulation(uniform(law, loading, kinematics=kinematics)).run()
    stretch = 1.004 if kinematics == "finite" else 1
    rate = 1e-3 / stretch / (active * factor)
    expected = 30 * (rate / 1e-3) ** (1 / 20) / factor / stretch
    assert run.history["stress_zz"][-1] == pytest.approx(expected, rel=1e-4)
    assert np.count_nonzero(run.field("slip") > 1e-6) == active


@pytest.mark.parametrize("increment", [1e-4, 3e-3, 1e-2, 3e-2])
@pytest.mark.parametrize("law", [DISLOCATION, POWER | {"exponent": 100}], ids=["paper", "power"])
def test_any_orientation_integrates_without_a_cutback(law, increment):
    angles = np.vstack(
        [vm.geometry.random_orientations(253), [[0, 0, 0], [45, 0, 0], [0, 54.7356, 45]]]
    )
    material = {k: v for k, v in law.items() if k != "euler"} | {"orientations": angles}
    case = vm.Case(
        grid={"ids": np.arange(256).reshape(256, 1, 1), "size": [1, 1, 1]},
        material=[material],
        boundary=PERIODIC,
        solver={"kinematics": "finite", "scheme": "hex1"},
    )
    points, f, rng = Points(case), EYE, np.random.default_rng(0)
    for direction in rng.normal(size=(4, 3, 3)).repeat(2, axis=0):
        f = (EYE + increment * direction / np.linalg.norm(direction)) @ f
        f = f / np.cbrt(np.linalg.det(f))
        stress = points.stress(f - EYE)
        points.commit()
        assert np.abs(stress).max() < 5 * 120  # a Taylor factor times the greatest strength


def test_a_table_of_grains_equals_one_entry_for_each(tmp_path):
    ids, angles = vm.geometry.voronoi((6, 6, 6), 5) + 1, vm.geometry.random_orientations(5)
    rows = [
        f"{i};" + ";".join(map(repr, row)).replace(".", ",")
        for i, row in enumerate(angles.tolist(), 1)
    ]
    (tmp_path / "grains.csv").write_text("\n".join(["id;phi1;Phi;phi2", *rows]))
    law = {k: v for k, v in POWER.items() if k != "euler"}
    entries = {
        "each": [law | {"id": i, "euler": row} for i, row in enumerate(angles, 1)],
        "table": [law | {"orientations": tmp_path / "grains.csv"}],
        "grid": [law | {"orientations": "grid"}],
    }
    grid = vm.Microstructure(ids, (1, 1, 1), dict(enumerate(map(tuple, angles), 1)))
    loading = {"steps": 3, "gradient": {"xy": 3e-3}}
    each, *others = (
        vm.Simulation(vm.Case(grid=grid, material=m, boundary=PERIODIC, loading=loading))
        .run()
        .field("stress")
        for m in entries.values()
    )
    assert np.ptp(each[..., 0, 1]) > 10
    for stress in others:
        assert stress == pytest.approx(each, abs=1e-9)


def test_thousands_of_random_grains_are_nearly_isotropic():
    material = CUBIC | {"law": "elastic", "orientations": vm.geometry.random_orientations(4096)}
    grid = {"ids": np.arange(4096).reshape(16, 16, 16), "size": [1, 1, 1]}
    constants = vm.homogenize(vm.Case(grid=grid, material=[material])).constants
    soft, stiff = (CUBIC["c11"] - CUBIC["c12"]) / 2, CUBIC["c44"]
    assert constants["bulk"] == pytest.approx((CUBIC["c11"] + 2 * CUBIC["c12"]) / 3, rel=1e-9)
    assert 5 / (2 / soft + 3 / stiff) < constants["shear"] < (2 * soft + 3 * stiff) / 5
    assert constants["young_x"] == pytest.approx(constants["young_z"], rel=0.02)


def test_angles_that_look_like_radians_draw_a_warning():
    with pytest.warns(UserWarning, match="radians"):
        vm.Simulation(uniform(POWER | {"euler": [0.611, 1.065, 0.297]}, {}))
