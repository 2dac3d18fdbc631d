"""Flow curves, Voce's and Chaboche's hardening and Norton's creep, against their definitions."""

import numpy as np
import pytest
from law_support import (
    CURVE,
    CYCLIC,
    EYE,
    KINEMATICS,
    METAL,
    TABULATED,
    bar,
    deviator,
    extrapolated,
    mises,
    nominal,
    strain_of,
)
from scipy.integrate import solve_ivp

import voxmech as vm
from nonlinear.constitutive import BULK, ELASTIC, J2, SHEAR, YOUNG, point, uniform

pytestmark = pytest.mark.parametrize("kinematics", KINEMATICS)


def voce(p):
    return 200 + sum(gain * -np.expm1(-speed * p) for gain, speed in CYCLIC["voce"])


def test_a_flow_curve_is_followed_and_is_level_beyond_its_end(kinematics):
    p = np.array([0.001, 0.002, 0.007, 0.03, 0.2])
    expected = np.interp(p, CURVE["p"], CURVE["stress"])
    run, stress = bar(TABULATED, kinematics, p + expected / YOUNG)
    assert stress == pytest.approx(expected, rel=1e-8)
    assert run.field("p").item() == pytest.approx(0.2, rel=1e-8)


@pytest.mark.parametrize(
    "text", ["p,stress\n0,200\n0.1,400\n", "0;200\n0,1;400\n", "200,0\n400,0.1\n"]
)
def test_a_straight_curve_in_a_file_is_linear_hardening(text, kinematics, tmp_path):
    (tmp_path / "curve.csv").write_text(text)
    table = point(TABULATED | {"flow_curve": str(tmp_path / "curve.csv")}, kinematics)
    plain = point(J2, kinematics)
    for gradient in 5e-3 * np.random.default_rng(0).normal(size=(4, 3, 3)):
        assert table.stress(gradient) == pytest.approx(plain.stress(gradient), abs=1e-9)
        table.commit()
        plain.commit()


def test_back_stresses_are_exact_in_one_step_out_and_one_back(kinematics):
    def back(start, sense, p):
        return np.array(
            [
                x + sense * c * p
                if g == 0
                else sense * c / g + (x - sense * c / g) * np.exp(-g * p)
                for x, (c, g) in zip(start, CYCLIC["backstress"], strict=True)
            ]
        )

    out = back(np.zeros(3), 1, 0.01)
    home = back(out, -1, 0.015)
    expected = np.array([out.sum() + voce(0.01), home.sum() - voce(0.025)])
    run, stress = bar(CYCLIC, kinematics, [0.01, -0.005] + expected / YOUNG)
    assert stress == pytest.approx(expected, rel=1e-8)
    assert run.field("backstress").reshape(3, 6)[:, 0] == pytest.approx(2 / 3 * home, rel=1e-7)


def test_the_stabilised_loop(kinematics):
    peak = 200 + 6e4 / 600 * np.tanh(600 * 0.003)
    strains = (0.003 + peak / YOUNG) * np.array([1, -1] * 4)
    _, stress = bar(METAL | {"backstress": [6e4, 600]}, kinematics, strains)
    assert stress[-2:] == pytest.approx([peak, -peak], rel=1e-8)


@pytest.mark.parametrize("threshold", [0.0, 60.0])
@pytest.mark.parametrize("exponent", [1, 5, 40])
def test_norton_flow_at_a_steady_rate(exponent, threshold, kinematics):
    law = ELASTIC | {"law": "j2", "norton": {"drag": 150, "exponent": exponent, "rate": 1e-2}}
    law |= {"yield_stress": threshold} if threshold else {}
    p = point(law, kinematics)
    for time in range(1, 31):
        strain = 4e-3 * time * np.array([1, -0.5, -0.5])
        stretch = np.exp(strain) if kinematics == "finite" else 1
        stress = p.stress(np.diag(stretch - 1 if kinematics == "finite" else strain)) * stretch
        p.commit()
    assert mises(stress) == pytest.approx(threshold + 150 * 0.4 ** (1 / exponent), rel=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_creep_under_a_held_stress(kinematics):
    law = ELASTIC | {"law": "j2", "norton": {"drag": 1000, "exponent": 5}}
    stages = [{"duration": 1e-9}, {"duration": 10, "steps": 2}]
    loading = {"stress": {"xx": 100, "yy": 0, "zz": 0}, "stage": stages}
    run = vm.Simulation(uniform(law, loading, kinematics=kinematics)).run()
    # In finite strain the true stress is larger by the stretch, of less than 1.0006.
    assert run.field("p").item() == pytest.approx(1e-4, rel=1e-7 if kinematics == "small" else 4e-3)


def test_a_turning_path_against_the_rate_equations(kinematics):
    law = CYCLIC | {"hardening": 300, "norton": {"drag": 100, "exponent": 3, "rate": 1e-2}}
    c, gamma = np.transpose(law["backstress"])[:, :, None, None]
    first, second = 0.02 * np.random.default_rng(1).normal(size=(2, 3, 3))

    def path(t):
        return deviator(first * np.sin(2 * t) + second * t**2)

    def conjugate(t, y):
        elastic = strain_of(path(t), kinematics) - y[1:10].reshape(3, 3)
        return 2 * SHEAR * deviator(elastic) + BULK * elastic.trace() * EYE

    def rates(t, y):
        back = y[10:].reshape(3, 3, 3)
        relative = deviator(conjugate(t, y)) - back.sum(0)
        size = max(mises(relative), 1e-9)
        rate = 1e-2 * (max(size - voce(y[0]) - 300 * y[0], 0) / 100) ** 3
        flow = 1.5 * rate * relative / size
        return np.concatenate([[rate], flow.flat, (2 / 3 * c * flow - gamma * rate * back).flat])

    end = solve_ivp(rates, (0, 1), np.zeros(37), "LSODA", rtol=1e-8, atol=1e-11).y[:, -1]
    expected = nominal(conjugate(1, end), path(1), kinematics)
    stress = extrapolated(law, kinematics, path, 1, 500)
    assert stress == pytest.approx(expected, abs=1e-4 * mises(expected))
