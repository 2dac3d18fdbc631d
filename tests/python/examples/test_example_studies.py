"""Each study runs with its defaults, draws its picture, and agrees with theory."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from bodies import SCHEMES
from launch import mpirun

EXAMPLES = Path(__file__).parents[3] / "examples"
YOUNG, POISSON, SHEAR = 208e3, 0.3, 80e3
PLANE_YOUNG = YOUNG / (1 - POISSON**2)


@pytest.fixture
def run(tmp_path):
    def reported(name, *options, ranks=1):
        picture = tmp_path / f"{name}-{ranks}.png"
        script = EXAMPLES / f"{name}.py"
        done = mpirun(ranks, sys.executable, script, "--output", picture, *options, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert picture.read_bytes().startswith(b"\x89PNG")
        lines = [line.split(": ", 1) for line in done.stdout.splitlines()]
        assert len(dict(lines)) == len(lines)
        return {label: float(value) for label, value in lines}

    return reported


def extrapolated(results, name, coarse):
    """Richardson's limit. At a crack's tip or a punch's edge, the error is of first order."""
    return 2 * results[f"{name} at {2 * coarse}"] - results[f"{name} at {coarse}"]


def test_a_crack_grows_through_the_compact_tension_specimen_as_the_standard_says(run):
    results = run("cracking_compact_tension")
    growing = results["force at an opening of 0.15"]
    assert growing == pytest.approx(results["standard force there"], rel=0.1)
    assert results["peak force"] > results["standard peak force"]
    assert results["last force"] < 0.01 * results["peak force"]


def test_a_crack_parts_the_composite_by_a_detour(run):
    results = run("cracking_composite", ranks=2)
    assert results["last force"] < 0.05 * results["peak force"]
    assert 1.2 < results["crack area"] / results["ligament area"] < 2.2


def test_hex1s_is_the_scheme_nearest_to_beam_theory(run):
    results = run("schemes")
    for grid in ("20x2x2", "40x4x4", "40x4x40", "8x4x4"):
        errors = {s: abs(results[f"bending on {grid}, {s}"] - 1) for s in SCHEMES}
        assert errors["hex1s"] == min(errors.values()) < 0.03


def test_cantilever_follows_beam_theory(run):
    results = run("cantilever")
    tip = -10 * 100**4 / (8 * YOUNG * 10**4 / 12)
    assert results["beam theory tip"] == pytest.approx(tip)
    for scheme in ("tetra2", "hex1"):  # shear, which the formula leaves out, is 1 % of it
        assert results[f"{scheme} tip"] == pytest.approx(tip, rel=0.02)


def test_end_load_bends_the_beam_past_eight_tenths(run):
    results = run("end_load")
    assert results["small tip over length"] == pytest.approx(10 / 3, rel=0.02)
    # An independent NumPy solution on this 50×5×5 grid; the elastica gives 0.8106.
    assert results["tetra2 tip over length"] == pytest.approx(0.8241, abs=1e-4)
    assert results["tetra2 iterations"] <= 2400


def test_neo_hooke_bar_has_the_stress_of_its_energy(run):
    def energy(stretch):
        def density(lateral):
            volume = stretch * lateral**2
            shape = (stretch**2 + 2 * lateral**2) * volume ** (-2 / 3) - 3
            return SHEAR / 2 * shape + YOUNG / (6 * (1 - 2 * POISSON)) * (volume - 1) ** 2

        return minimize_scalar(density, bracket=(0.7, 0.8), tol=1e-12).fun

    results = run("neo_hooke_bar")
    stress = (energy(2.0001) - energy(1.9999)) / 0.0002
    for scheme in ("tetra2", "hex1"):
        assert results[f"{scheme} last stress"] == pytest.approx(stress, rel=1e-6)
        assert results[f"{scheme} largest error"] < 1e-6


def test_porous_cell_yields_between_the_limit_bounds_and_softens(run):
    results = run("porous_cell")
    net_section, solid_fraction = 1 - np.pi * 0.4**2, 1 - 4 / 3 * np.pi * 0.4**3
    assert net_section < results["tetra2-12 peak stress"] / 200 < solid_fraction
    assert results["tetra2-12 last strain"] == pytest.approx(0.1)
    assert results["tetra2-12 last stress"] < results["tetra2-12 peak stress"]


def test_l_beam_carries_the_full_actuator_force(run):
    results = run("l_beam")
    assert results["tetra2 last pressure"] == pytest.approx(60)
    assert results["tetra2 clamp force"] == pytest.approx(60 * np.pi * 10**2 / 8, rel=1e-3)


def test_l_beam_has_111_along_the_embedded_arm(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    case = importlib.import_module("l_beam").case(10)
    crystal_axes = Rotation.from_euler("ZXZ", case.material[0]["euler"], degrees=True)
    assert crystal_axes.apply([1, 1, 1]) == pytest.approx([3**0.5, 0, 0], abs=1e-6)
    assert case.grid["ids"].shape == (30, 10, 35)


def test_micropillar_flows_between_the_sachs_and_taylor_stresses(run):
    results = run("micropillar")
    sachs, taylor = 2.24, 3.06
    most_hardening = 1.4 * 300 * (1 - 30 / 120) ** 2.25 * taylor * 0.01
    assert sachs * 30 < results["stress at 1 %"] < taylor * (30 + most_hardening)
    assert results["shortening"] == pytest.approx(0.1)
    assert results["last stress on the base"] == pytest.approx(results["last stress"], rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 2])
def test_compact_tension_has_the_standard_compliance(run, ranks):
    results = run("compact_tension", ranks=ranks)
    assert results["standard compliance"] == pytest.approx(36.99, abs=0.005)
    assert extrapolated(results, "compliance", 40) == pytest.approx(36.99, rel=0.005)
    assert results["growth exponent"] < 0.5


def test_three_point_bending_follows_timoshenko(run):
    results = run("three_point_bending")
    sag = 100 * (80**3 / (48 * PLANE_YOUNG * 10**3 / 12) + 80 / (4 * 5 / 6 * SHEAR * 10))
    assert results["beam theory sag"] == pytest.approx(sag)
    assert results["sag at 32"] == pytest.approx(sag, rel=0.01)


def test_flat_punch_has_the_exact_force_and_pressure(run):
    results = run("flat_punch")
    for name in ("force", "central pressure"):
        assert extrapolated(results, name, 64) == pytest.approx(results[f"exact {name}"], rel=0.005)


def test_the_porous_cell_yields_between_two_limits_at_each_triaxiality(run):
    results = run("triaxiality", "--strain", 0.01)
    f = results["porosity"]
    for triaxiality in (0.4, 1, 3):
        assert results[f"T = {triaxiality} drift"] < 1e-3 * triaxiality
        q = results[f"T = {triaxiality} peak stress"] / 200
        # Gurson's condition is an upper bound; twice the porosity outdoes any void interaction.
        gurson = [q**2 + 2 * g * np.cosh(1.5 * triaxiality * q) - 1 - g**2 for g in (f, 2 * f)]
        assert gurson[0] < 0 < gurson[1]


def test_the_stable_loop_has_chaboches_amplitude(run):
    results = run("hysteresis")
    stress = results["dense amplitude"]
    plastic = 0.008 - stress / YOUNG
    back = 100 * np.tanh(600 * plastic) + 8e3 / 60 * np.tanh(60 * plastic)
    assert stress == pytest.approx(150 + 80 + back, rel=0.002)
    assert abs(results["porous change in the last cycle"]) < 0.002


def test_rolling_turns_titaniums_c_axes_from_the_rolling_direction_to_the_normal(run):
    results = run("titanium")
    turned = {
        a: results[f"last Kearns factor {a}"] - results[f"first Kearns factor {a}"] for a in "xz"
    }
    assert turned["x"] < -0.02 and turned["z"] > 0.02
    assert results["share of prismatic slip"] > results["share of basal slip"]
