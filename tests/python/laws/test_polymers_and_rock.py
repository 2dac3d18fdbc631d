"""Viscoelasticity, rubber, and Drucker and Prager's cone, against closed forms."""

import numpy as np
import pytest
from law_support import (
    EYE,
    KINEMATICS,
    MOONEY,
    OGDEN,
    POLYMER,
    ROCK,
    bar,
    deviator,
    drive,
    gradient_of,
    mises,
    nominal,
    strain_of,
)
from scipy.integrate import quad_vec

import voxmech as vm
from nonlinear.constitutive import BULK, ELASTIC, SHEAR, YOUNG, Points, point, uniform

both = pytest.mark.parametrize("kinematics", KINEMATICS)


def relaxed(strain, shares):
    """The stress of a strain, with these shares of each branch left."""
    g, k, _ = np.transpose(POLYMER["prony"])
    shear, bulk = SHEAR * (1 - g @ (1 - shares)), BULK * (1 - k @ (1 - shares))
    return 2 * shear * deviator(strain) + bulk * strain.trace() * EYE


@both
def test_relaxation_after_a_ramp_is_exact_for_any_step(kinematics):
    tau = np.transpose(POLYMER["prony"])[2]
    gradient = 0.1 * np.random.default_rng(0).normal(size=(3, 3))
    p, held = point(POLYMER, kinematics), -2.0
    for dt in (2.0, 1e-9, 0.3, 10.0, 1e5):
        held += dt
        shares = tau / 2 * -np.expm1(-2 / tau) * np.exp(-held / tau)
        expected = nominal(relaxed(strain_of(gradient, kinematics), shares), gradient, kinematics)
        assert p.stress(gradient, dt) == pytest.approx(expected, abs=1e-9 * BULK)
        p.commit()


@both
def test_a_turning_path_against_the_hereditary_integral(kinematics):
    tau = np.transpose(POLYMER["prony"])[2]
    first, second = 0.1 * np.random.default_rng(1).normal(size=(2, 3, 3))

    def path(t):
        return first * np.sin(t) + second * np.sin(t / 2) ** 2

    def remembered(t):
        rate = (
            strain_of(path(t + 1e-5), kinematics) - strain_of(path(t - 1e-5), kinematics)
        ) / 2e-5
        return relaxed(rate, np.exp((t - 4) / tau))

    expected = nominal(quad_vec(remembered, 0, 4, epsrel=1e-7)[0], path(4), kinematics)
    stress = drive(POLYMER, kinematics, path, 4, 500)
    assert stress == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


def ogden_energy(f):
    volume, stretches = np.linalg.det(f), np.linalg.svd(f, compute_uv=False)
    terms = zip(OGDEN["mu"], OGDEN["alpha"], strict=True)
    shape = sum(2 * mu / a**2 * (np.sum((stretches / np.cbrt(volume)) ** a) - 3) for mu, a in terms)
    return shape + 10 * (volume - 1) ** 2


def mooney_energy(f):
    volume = np.linalg.det(f)
    c = f.T @ f / volume ** (2 / 3)
    second = (c.trace() ** 2 - np.sum(c * c)) / 2
    return 0.3 * (c.trace() - 3) + 0.1 * (second - 3) + 10 * (volume - 1) ** 2


@pytest.mark.parametrize(
    ("law", "energy"), [(OGDEN, ogden_energy), (MOONEY, mooney_energy)], ids=["ogden", "mooney"]
)
def test_rubber_stress_is_the_derivative_of_the_energy(law, energy):
    p = point(law, "finite")
    equal = [np.diag(d) - EYE for d in ([1, 1, 1], [1.1, 1.1, 1.1], [6, 0.4, 0.4], [2, 2, 0.25])]
    for gradient in (*equal, *0.25 * np.random.default_rng(2).normal(size=(5, 3, 3))):
        assert p.stress(gradient) == pytest.approx(gradient_of(energy, EYE + gradient), abs=1e-7)
    run = vm.Simulation(uniform(law, {"gradient": {"xx": 0.2, "xy": 1}}, kinematics="finite")).run()
    f = np.array([[1.2, 1, 0], [0, 1, 0], [0, 0, 1]])
    assert run.history["stored_energy"][-1] == pytest.approx(energy(f), rel=1e-10)


@pytest.mark.parametrize(
    ("law", "shear"),
    [(OGDEN, 0.4225), (MOONEY, 0.8), (MOONEY | {"c10": 0}, 0.2), (MOONEY | {"c01": 0}, 0.6)],
)
@both
def test_rubber_starts_as_hookes_law(law, shear, kinematics):
    gradient = 1e-12 * np.random.default_rng(3).normal(size=(3, 3))
    expected = shear * deviator(gradient + gradient.T) + 20 * gradient.trace() * EYE
    assert point(law, kinematics).stress(gradient) == pytest.approx(expected, abs=1e-20)


def test_a_rubber_term_may_vanish_in_some_voxels():
    c10 = np.repeat([0, 0.3], 16).reshape(2, 1, 16).repeat(16, axis=1)
    gradient = 0.2 * np.random.default_rng(5).normal(size=(3, 3))
    expected = point(MOONEY | {"c10": 0.15}, "finite").stress(gradient)
    for values in (c10, c10.T):
        mixed = Points(uniform(MOONEY | {"c10": values}, {}, values.shape, kinematics="finite"))
        assert mixed.stress(gradient) == pytest.approx(expected, abs=1e-11)


def test_nearly_incompressible_rubber_in_tension():
    _, stress = bar(MOONEY | {"bulk": 1e5}, "finite", [np.log(3)], steps=10)
    assert stress == pytest.approx(2 * (0.3 + 0.1 / 3) * (9 - 1 / 3), rel=1e-4)


@both
@pytest.mark.parametrize("dilatancy", [0, 0.4, 1])
@pytest.mark.parametrize("sense", [1, -1])
def test_the_cone_in_tension_and_compression(sense, dilatancy, kinematics):
    law = ROCK | {"dilatancy": dilatancy, "hardening": 1000}
    p, friction = 0.01, 1 / 3
    expected = (150 if sense > 0 else -300) * (1 + 1000 * p / 200)
    strain = expected / YOUNG + p * (sense + dilatancy * friction)
    run, stress = bar(law, kinematics, [strain], steps=10)
    assert stress == pytest.approx(expected, rel=1e-8)
    assert run.field("p").item() == pytest.approx(p, rel=1e-8)
    swelling = run.field("plastic_strain").ravel()[:3].sum()
    assert swelling == pytest.approx(3 * dilatancy * friction * p, abs=1e-10)


@pytest.mark.parametrize("confinement", [0, 50])
def test_triaxial_compression_meets_mohr_and_coulomb(confinement):
    law = ELASTIC | {"law": "drucker_prager", "cohesion": 20, "friction_angle": 30}
    stress = {"yy": -confinement, "zz": -confinement}
    loading = {"steps": 4, "gradient": {"xx": -0.005}, "stress": stress}
    history = vm.Simulation(uniform(law, loading)).run().history
    assert -history["stress_xx"][-1] == pytest.approx(3 * confinement + 40 * 3**0.5, rel=1e-8)


@both
@pytest.mark.parametrize("dilatancy", [0, 1])
def test_the_tip_of_the_cone_bounds_the_tension(dilatancy, kinematics):
    gradient = np.diag([0.01, 0.0101, 0.0102])
    stress = point(ROCK | {"dilatancy": dilatancy}, kinematics).stress(gradient)
    assert stress == pytest.approx(nominal(200 * EYE, gradient, kinematics), abs=1e-6)


def test_any_return_ends_on_the_cone():
    p = point(ROCK | {"dilatancy": 0.5}, "small")
    for gradient in 0.02 * np.random.default_rng(4).normal(size=(20, 3, 3)):
        stress = p.stress(gradient)
        assert mises(stress) + stress.trace() / 3 < 200 + 1e-8
        p.commit()
