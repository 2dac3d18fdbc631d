"""Materials, and ways to drive one point, that the tests of the laws share."""

import numpy as np

import voxmech as vm
from nonlinear.constitutive import ELASTIC, POWER, point, uniform

EYE = np.eye(3)
KINEMATICS = ["small", "finite"]
METAL = ELASTIC | {"law": "j2", "yield_stress": 200.0}
CYCLIC = METAL | {"voce": [[80, 15], [-20, 90]], "backstress": [[6e4, 600], [4e3, 30], [500, 0]]}
CURVE = {"p": [0, 0.002, 0.01, 0.05], "stress": [200, 260, 250, 400]}
TABULATED = ELASTIC | {"law": "j2", "flow_curve": CURVE}
POLYMER = ELASTIC | {"law": "viscoelastic", "prony": [[0.3, 0.1, 0.5], [0.4, 0.0, 6.0]]}
OGDEN = {"law": "ogden", "mu": [0.4095, 0.003, 0.01], "alpha": [1.3, 5.0, -2.0], "bulk": 20.0}
MOONEY = {"law": "mooney_rivlin", "c10": 0.3, "c01": 0.1, "bulk": 20.0}
ROCK = ELASTIC | {"law": "drucker_prager", "yield_compression": 300.0, "yield_tension": 150.0}
HEXAGONAL = {"lattice": "hcp", "c_over_a": 1.587, "c11": 162e3, "c12": 92e3, "c44": 47e3}
HEXAGONAL |= {"c13": 69e3, "c33": 181e3}
TITANIUM = POWER | HEXAGONAL | {"families": ["basal", "prismatic", "pyramidal_ca1"], "exponent": 10}
TITANIUM |= {"tau0": [60, 40, 100], "tau_sat": [160, 120, 280], "h0": [300, 500, 800]}
TWINS = {"families": ["10-12", "11-22"], "tau0": [45, 70], "exponent": 6, "rate0": 2e-3}
TWINS |= {"h_slip_twin": 150, "h_twin_slip": 60, "h_twin_twin": 100}


def deviator(a):
    return a - EYE * a.trace() / 3


def mises(a):
    return np.sqrt(1.5 * np.sum(deviator(a) ** 2))


def derivative(function, at, direction, step):
    return (function(at + step * direction) - function(at - step * direction)) / (2 * step)


def gradient_of(function, at):
    return np.reshape(
        [derivative(function, at, d, 1e-6) for d in np.eye(9).reshape(9, 3, 3)], (3, 3)
    )


def strain_of(gradient, kinematics):
    """The small strain, or Hencky's."""
    if kinematics == "small":
        return (gradient + gradient.T) / 2
    squares, axes = np.linalg.eigh((EYE + gradient).T @ (EYE + gradient))
    return axes * np.log(squares) / 2 @ axes.T


def nominal(conjugate, gradient, kinematics):
    """The stress that does the same work on the gradient as this one does on the strain."""
    return gradient_of(lambda h: np.sum(conjugate * strain_of(h, kinematics)), gradient)


def drive(material, kinematics, path, duration, steps):
    """The last stress along a gradient that is a function of time."""
    p = point(material, kinematics)
    for time in np.linspace(0, duration, steps + 1)[1:]:
        stress = p.stress(path(time), duration / steps)
        p.commit()
    return stress


def extrapolated(material, kinematics, path, duration, steps):
    """Richardson's limit of a first-order integration."""
    coarse, fine = (drive(material, kinematics, path, duration, n) for n in (steps, 2 * steps))
    return 2 * fine - coarse


def bar(material, kinematics, strains, steps=1):
    """Uniaxial stress, through these small or logarithmic strains. With its conjugate stresses."""
    gradients = np.expm1(strains) if kinematics == "finite" else np.array(strains, float)
    stages = [{"gradient": {"xx": value}} for value in gradients.tolist()]
    loading = {"steps": steps, "stress": {"yy": 0, "zz": 0}, "stage": stages}
    run = vm.Simulation(uniform(material, loading, kinematics=kinematics)).run()
    stretches = 1 + gradients * (kinematics == "finite")
    return run, run.history["stress_xx"][steps - 1 :: steps] * stretches
