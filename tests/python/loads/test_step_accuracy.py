"""Substeps chosen to an accuracy, and the warning of a step that is too long."""

import numpy as np
import pytest
from loaded_bodies import ELASTIC, METAL, ROLLERS, YOUNG, solve

pytestmark = pytest.mark.filterwarnings("error")
#: Under a held stress of 2, p rises as (1 - exp(-t)) / 100.
CREEPING = METAL | {"hardening": 100.0, "norton": {"drag": 100.0, "exponent": 1, "rate": 1.0}}


def creep(steps, **solver):
    stages = [{"duration": 1e-9}, {"duration": 2, "steps": steps}]
    run = solve([2, 2, 2], [CREEPING], ROLLERS | {"zmax": {"tz": 2}}, {"stage": stages}, **solver)
    return (run.history["zmax_uz"][-1] - 2 / YOUNG) / ((1 - np.exp(-2)) / 100), run.history


@pytest.mark.parametrize("accuracy", [0.02, 0.002])
def test_creep_in_one_step_reaches_the_accuracy(accuracy):
    share, history = creep(1, accuracy=accuracy)
    assert share == pytest.approx(1, abs=accuracy)
    assert len(history["step"]) == 2


def test_one_long_step_warns_and_keeps_backward_eulers_answer():
    with pytest.warns(UserWarning, match="step 2 is too long.*solver.accuracy"):
        share, _ = creep(1)
    assert share == pytest.approx(2 / 3 / (1 - np.exp(-2)), rel=1e-6)


def test_short_steps_draw_no_warning():
    assert creep(40)[0] == pytest.approx((1 - 1.05**-40) / (1 - np.exp(-2)), rel=1e-6)


def test_relaxation_reaches_the_accuracy():
    stages = [{"duration": 1e-9}, {"duration": 0.2}]
    faces = ROLLERS | {"zmax": {"uz": 0.01}}
    history = solve([2, 2, 2], [CREEPING], faces, {"stage": stages}, accuracy=0.005).history
    final = 10 - YOUNG * 9 / 1100 * (1 - np.exp(-11 * 0.2))
    assert history["stress_zz"][-1] == pytest.approx(final, abs=0.005 * (10 - final))


def test_a_bend_in_a_plastic_path_is_followed():
    """Perfectly plastic, sheared after tension: the normal stress decays as 1 / cosh."""
    stages = [{"gradient": {"xx": 0.01, "yy": -0.01}}, {"strain": {"xy": 0.001}}]
    metal, periodic = METAL | {"hardening": 0}, {"periodic": ["x", "y", "z"]}
    history = solve([2, 2, 2], [metal], periodic, {"stage": stages}, accuracy=0.002).history
    limit, shear = 1 / np.sqrt(3), YOUNG / (2 + 2 * ELASTIC["poisson"])
    expected = limit / np.cosh(2 * shear * 0.001 / limit)
    assert history["stress_xx"][-1] == pytest.approx(expected, abs=0.004 * limit)
