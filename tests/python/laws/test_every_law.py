"""What all laws with lists of terms or systems must do: tangents, energy, and refusals."""

import numpy as np
import pytest
from law_support import (
    CYCLIC,
    EYE,
    HEXAGONAL,
    KINEMATICS,
    METAL,
    MOONEY,
    OGDEN,
    POLYMER,
    ROCK,
    TABULATED,
    TITANIUM,
    TWINS,
    derivative,
    deviator,
)
from scipy.spatial.transform import Rotation

import voxmech as vm
from nonlinear.constitutive import DISLOCATION, ELASTIC, PERIODIC, POWER, Points, point, uniform

LAWS = {
    "curve": TABULATED,
    "cyclic": CYCLIC,
    "viscous": CYCLIC | {"norton": {"drag": 100, "exponent": 8, "rate": 1e-3}},
    "creep": ELASTIC | {"law": "j2", "norton": {"drag": 1000, "exponent": 5}},
    "viscoelastic": POLYMER,
    "ogden": OGDEN,
    "mooney_rivlin": MOONEY,
    "cone": ROCK,
    "hardening_cone": ROCK | {"hardening": 3000, "dilatancy": 0.3},
    "hcp": TITANIUM | {"backstress": [5e3, 200]},
    "twins": TITANIUM | {"twinning": TWINS},
    "bcc48": POWER | {"lattice": "bcc", "families": ["110", "112", "123"]},
    "dislocation": DISLOCATION
    | HEXAGONAL
    | {"families": ["basal", "pyramidal_ca1"], "kappa": [20, 30], "backstress": [3e3, 150]},
}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
both = pytest.mark.parametrize("kinematics", KINEMATICS)
every = pytest.mark.parametrize("name", LAWS)


@both
@every
def test_tangent_matches_finite_differences(name, kinematics):
    rng = np.random.default_rng(1)
    p, gradient = point(LAWS[name], kinematics), np.zeros((3, 3))
    elastic = np.abs(p.stress(1e-9 * EYE)).max() / 3e-9
    for size, swelling in ((1e-5, 0), (3e-3, -1e-3), (1e-2, 0), (1e-3, 0), (0.05, 0), (1e-4, 5e-3)):
        gradient = gradient + size * deviator(rng.normal(size=(3, 3))) + swelling * EYE
        for direction in rng.normal(size=(3, 3, 3)):
            expected = derivative(p.stress, gradient, direction, 1e-8)
            p.stress(gradient)
            assert p.tangent(direction) == pytest.approx(expected, abs=3e-6 * elastic)
        p.commit()


@every
def test_finite_stress_turns_with_the_body(name):
    p, turn = point(LAWS[name], "finite"), Rotation.random(random_state=5).as_matrix()
    gradient = 2e-3 * np.random.default_rng(6).normal(size=(3, 3))
    turned = p.stress(turn @ (EYE + gradient) - EYE)
    assert turned == pytest.approx(turn @ p.stress(gradient), abs=1e-7)


@every
def test_work_is_stored_or_dissipated(name):
    loading = {"steps": 60, "duration": 5, "gradient": {"xx": -0.004, "yy": 0.002, "xy": 0.003}}
    run = vm.Simulation(uniform(LAWS[name], loading, kinematics="finite")).run()
    history = {key: column[-1] for key, column in run.history.items()}
    kept = history["stored_energy"] + history["dissipated_energy"]
    assert kept == pytest.approx(history["external_work"], rel=0.01)
    assert run.field("stress").ravel()[0] == pytest.approx(history["stress_xx"], rel=1e-9)


@pytest.mark.parametrize("name", ["viscous", "viscoelastic", "ogden", "hardening_cone", "twins"])
def test_laws_that_share_a_pack_do_not_mix(name):
    laws = [LAWS[name], LAWS["cyclic"], LAWS["hcp"]]
    gradient = 4e-3 * np.random.default_rng(2).normal(size=(3, 3))
    case = vm.Case(
        grid={"ids": np.arange(27).reshape(3, 3, 3) % 3, "size": [1, 1, 1]},
        material=[law | {"id": k} for k, law in enumerate(laws)],
        boundary=PERIODIC,
        solver={"kinematics": "finite"},
    )
    expected = np.mean([point(law, "finite").stress(gradient) for law in laws], axis=0)
    assert Points(case).stress(gradient) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("increment", [1e-4, 3e-3, 2e-2])
@pytest.mark.parametrize("name", ["twins", "bcc48", "dislocation"])
def test_any_orientation_integrates_without_a_cutback(name, increment):
    angles = np.vstack([vm.geometry.random_orientations(30), [[0, 0, 0], [0, 90, 0]]])
    material = {k: v for k, v in LAWS[name].items() if k != "euler"} | {"orientations": angles}
    case = vm.Case(
        grid={"ids": np.arange(32).reshape(32, 1, 1), "size": [1, 1, 1]},
        material=[material],
        boundary=PERIODIC,
        solver={"kinematics": "finite", "scheme": "hex1"},
    )
    points, f = Points(case), EYE
    for direction in np.random.default_rng(0).normal(size=(3, 3, 3)).repeat(2, axis=0):
        f = (EYE + increment * direction / np.linalg.norm(direction)) @ f
        f = f / np.cbrt(np.linalg.det(f))
        assert np.abs(points.stress(f - EYE)).max() < 5 * 280  # a Taylor factor times a strength
        points.commit()


def without(law, *keys):
    return {key: value for key, value in law.items() if key not in keys}


MISTAKES = [
    (TABULATED | {"yield_stress": 200}, "either yield_stress or flow_curve"),
    (TABULATED | {"flow_curve": {"p": [0.001, 0.1], "stress": [200, 300]}}, "rise from 0"),
    (TABULATED | {"flow_curve": {"p": [0, 0.1], "stress": [200]}}, "stress"),
    (TABULATED | {"flow_curve": {"p": [], "stress": []}}, "flow_curve"),
    (TABULATED | {"flow_curve": {"p": [0, 1e-6], "stress": [200, 100]}}, "softens"),
    (TABULATED | {"flow_curve": "absent.csv"}, "absent.csv"),
    (METAL | {"hardening": -2e5, "voce": [-100, 1e3]}, "softens"),
    (METAL | {"voce": [[1, 2, 3]]}, r"terms \[Q, b\]"),
    (METAL | {"voce": [50, -1]}, "negative"),
    (METAL | {"backstress": [[1, 1]] * 9}, "at most 8"),
    (without(CYCLIC, "yield_stress"), "yield_stress"),
    (METAL | {"norton": {"drag": 100, "exponent": 0.2}}, "at least 1"),
    (METAL | {"norton": {"exponent": 5}}, "drag"),
    (METAL | {"norton": 5}, "norton"),
    (without(POLYMER, "prony"), "prony"),
    (POLYMER | {"prony": [[0.7, 0, 1], [0.7, 0, 2]]}, "sum to at most 1"),
    (POLYMER | {"prony": [0.5, 0, 0]}, "positive times"),
    (OGDEN | {"alpha": [2]}, "as many mu as alpha"),
    (OGDEN | {"mu": [-1, 0.1, 0.1]}, "shear modulus must be positive"),
    (OGDEN | {"mu": [], "alpha": []}, "mu|shear modulus"),
    (without(MOONEY, "bulk"), "bulk"),
    (ROCK | {"cohesion": 3}, "or cohesion and friction_angle"),
    (ROCK | {"yield_tension": 400}, "below yield_compression"),
    (ROCK | {"dilatancy": 30}, "between 0 and 1"),
    (without(TITANIUM, "c33"), "c33"),
    (without(TITANIUM, "families"), "needs families"),
    (POWER | {"c_over_a": 1.6}, "hcp"),
    (TITANIUM | {"families": ["basel"]}, "basal"),
    (TITANIUM | {"tau0": [1, 2]}, "each of the 3 families"),
    (TITANIUM | {"tau0": [1, 2, -3]}, "tau0"),
    (TITANIUM | {"interaction": np.ones((3, 3))}, "either latent or interaction"),
    (without(TITANIUM, "latent") | {"interaction": np.ones((2, 2))}, "interaction"),
    (TITANIUM | {"backstress": [[1, 1], [1, 1]]}, "one for each family"),
    (TITANIUM | {"twinning": {"families": ["10-12"]}}, "tau0"),
    (TITANIUM | {"twinning": {"tau0": 50}, "c_over_a": 1.732}, "no shear"),
    (TITANIUM | {"twinning": {"tau0": 50}, "exponent": [5, 6, 7]}, "exponent"),
    (TITANIUM | {"twinning": {"tau0": 50, "families": []}}, "families"),
    (DISLOCATION | {"twinning": {"tau0": 50}}, "twinning"),
    (POWER | {"systems": [[[1, 1, 0], [1, 1, 1]]]}, "not a plane with a direction in it"),
    (POWER | {"systems": [[1, -1, 0, 1, 1, 1]]}, "pairs"),
    (POWER | {"systems": [[[1, -1, 0], [1, 1, 1]]] * 61}, "the most is 60"),
]


@pytest.mark.parametrize(("material", "message"), MISTAKES, ids=[m for _, m in MISTAKES])
def test_bad_parameters_are_refused(material, message):
    with pytest.raises(vm.InputError, match=message):
        vm.Simulation(uniform(material, {}))
