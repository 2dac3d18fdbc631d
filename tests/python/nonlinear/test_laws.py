"""The built-in laws at one point, against their definitions."""

import numpy as np
import pytest
from constitutive import (
    BULK,
    CUBIC,
    DISLOCATION,
    ELASTIC,
    J2,
    POWER,
    SHEAR,
    point,
    tensor,
    uniform,
)
from scipy.linalg import logm
from scipy.spatial.transform import Rotation

import voxmech as vm

LAWS = {
    "elastic": ELASTIC,
    "cubic": CUBIC | {"law": "elastic", "euler": [20, 50, 70]},
    "neo_hooke": ELASTIC | {"law": "neo_hooke"},
    "j2": J2,
    "perfect": J2 | {"hardening": 0},
    "softening": J2 | {"hardening": -500},
    "power": POWER,
    "power_bcc": POWER | {"lattice": "bcc"},
    "dislocation": DISLOCATION,
}
EYE = np.eye(3)


def derivative(function, at, direction, step):
    return (function(at + step * direction) - function(at - step * direction)) / (2 * step)


def gradient_of(energy, at):
    return np.reshape([derivative(energy, at, d, 1e-6) for d in np.eye(9).reshape(9, 3, 3)], (3, 3))


def deviator(a):
    return a - EYE * a.trace() / 3


@pytest.mark.parametrize("kinematics", ["small", "finite"])
@pytest.mark.parametrize("name", LAWS)
def test_tangent_matches_finite_differences(name, kinematics):
    rng = np.random.default_rng(1)
    p, gradient = point(LAWS[name], kinematics), np.zeros((3, 3))
    for size in (1e-5, 3e-3, 1e-2, 1e-3):  # elastic, then plastic along a kinked path
        gradient = gradient + size * deviator(rng.normal(size=(3, 3)))
        for direction in rng.normal(size=(3, 3, 3)):
            expected = derivative(p.stress, gradient, direction, 1e-8)
            p.stress(gradient)
            assert p.tangent(direction) == pytest.approx(expected, abs=3e-6 * BULK)
        p.commit()


@pytest.mark.parametrize(
    "stretches", [(1, 1, 1), (1.1, 1.1, 1.1), (1.2, 0.9, 0.9), (1.2, 0.9, 0.9 + 1e-9), (2, 1, 0.5)]
)
def test_logarithm_is_smooth_where_stretches_meet(stretches):
    p, rng = point(J2 | {"yield_stress": 1e9}, "finite"), np.random.default_rng(2)
    axes = Rotation.random(random_state=3).as_matrix()
    gradient = axes @ np.diag(stretches) @ axes.T - EYE

    def energy(h):
        hencky = logm((EYE + h).T @ (EYE + h)).real / 2
        return BULK / 2 * hencky.trace() ** 2 + SHEAR * np.sum(deviator(hencky) ** 2)

    direction = rng.normal(size=(3, 3))
    expected = derivative(p.stress, gradient, direction, 1e-6)
    assert p.stress(gradient) == pytest.approx(gradient_of(energy, gradient), abs=1e-7 * BULK)
    assert p.tangent(direction) == pytest.approx(expected, abs=3e-6 * np.abs(expected).max())


def neo_hooke_energy(f):
    volume = np.linalg.det(f)
    return SHEAR / 2 * (np.sum(f**2) / volume ** (2 / 3) - 3) + BULK / 2 * (volume - 1) ** 2


def kirchhoff_energy(f):
    green = (f.T @ f - EYE) / 2
    return BULK / 2 * green.trace() ** 2 + SHEAR * np.sum(deviator(green) ** 2)


@pytest.mark.parametrize(
    ("name", "energy"), [("neo_hooke", neo_hooke_energy), ("elastic", kirchhoff_energy)]
)
def test_stress_is_the_derivative_of_the_energy(name, energy):
    p = point(LAWS[name], "finite")
    for gradient in 0.15 * np.random.default_rng(4).normal(size=(5, 3, 3)):
        expected = gradient_of(energy, EYE + gradient)
        assert p.stress(gradient) == pytest.approx(expected, abs=1e-8 * BULK)


@pytest.mark.parametrize("name", LAWS)
def test_finite_stress_turns_with_the_body(name):
    p, turn = point(LAWS[name], "finite"), Rotation.random(random_state=5).as_matrix()
    gradient = 2e-3 * np.random.default_rng(6).normal(size=(3, 3))
    turned = p.stress(turn @ (EYE + gradient) - EYE)
    assert turned == pytest.approx(turn @ p.stress(gradient), abs=1e-7)


@pytest.mark.parametrize("name", LAWS)
def test_a_tiny_finite_strain_keeps_its_digits(name):
    gradient = 1e-13 * np.random.default_rng(7).normal(size=(3, 3))
    small, finite = (point(LAWS[name], k).stress(gradient) for k in ("small", "finite"))
    assert finite == pytest.approx(small, abs=1e-11 * np.abs(small).max())


@pytest.mark.parametrize("hardening", [0.0, 2000.0])
def test_logarithmic_j2_in_uniaxial_tension(hardening):
    loading = {"steps": 10, "gradient": {"xx": 0.5}, "stress": {"yy": 0, "zz": 0}}
    run = vm.Simulation(uniform(J2 | {"hardening": hardening}, loading, kinematics="finite")).run()
    p = (np.log(1.5) - 200 / J2["young"]) / (1 + hardening / J2["young"])
    assert run.field("p").item() == pytest.approx(p, rel=1e-9)
    assert run.history["stress_xx"][-1] == pytest.approx((200 + hardening * p) / 1.5, rel=1e-9)


def test_j2_in_shear():
    history = vm.Simulation(uniform(J2, {"strain": {"xy": 0.01}})).run().history
    p = (2 * SHEAR * 0.01 * 3**0.5 - 200) / (3 * SHEAR + 2000)
    expected = (200 + 2000 * p) / 3**0.5 * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    assert tensor(history, "stress") == pytest.approx(expected, abs=1e-9)


def test_state_is_committed_only_by_a_converged_step():
    p = point(J2, "small")
    p.stress(np.diag([0.05, 0, 0]))
    assert p.stress(np.diag([1e-4, 0, 0]))[0, 0] == pytest.approx((BULK + 4 * SHEAR / 3) * 1e-4)
