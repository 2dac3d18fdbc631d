"""Stress ratios and rotated load frames."""

import numpy as np
import pytest
from loaded_bodies import (
    ELASTIC,
    METAL,
    PERIODIC,
    POISSON,
    RUBBER,
    TENSOR,
    VOID,
    YOUNG,
    cauchy,
    holed,
    solve,
    tensor,
)
from scipy.spatial.transform import Rotation

import voxmech

pytestmark = pytest.mark.filterwarnings("error")
RATIO = {"xx": 1, "yy": 0.6, "zz": 0.3}


@pytest.mark.parametrize("method", ["auto", "anderson"])
def test_a_ratio_in_hookes_law(method):
    loading = {"gradient": {"xx": 0.01}, "stress_ratio": RATIO}
    history = solve([2, 2, 2], [ELASTIC], PERIODIC, loading, method=method).history
    stress = YOUNG * 0.01 / (1 - POISSON * 0.9) * np.diag([1, 0.6, 0.3])
    assert tensor(history, "stress") == pytest.approx(stress, abs=1e-6)


@pytest.mark.parametrize(
    ("matrix", "strain", "solver"),
    [
        (ELASTIC, 0.01, {"preconditioner": "multilevel"}),
        (METAL, 0.01, {}),
        (METAL, 0.02, {"kinematics": "finite", "scheme": "hex1s"}),
        (RUBBER, 0.2, {"kinematics": "finite"}),
    ],
)
def test_a_porous_cell_keeps_the_ratio_in_every_step(matrix, strain, solver):
    loading = {"steps": 4, "gradient": {"xx": strain}, "stress_ratio": RATIO}
    history = solve(holed(), [matrix, VOID], PERIODIC, loading, **solver).history
    assert history["grad_xx"] == pytest.approx(np.linspace(0, strain, 5)[1:], rel=1e-12)
    for step in range(4):
        finite = "kinematics" in solver
        normal = (cauchy(history, step) if finite else tensor(history, "stress", step)).diagonal()
        assert normal / normal[0] == pytest.approx([1, 0.6, 0.3], abs=1e-6)


def test_a_ratio_with_shear_is_of_cauchys_stress():
    ratio = {"xx": 1, "yy": 0.5, "xy": 0.4}
    loading = {"steps": 3, "gradient": {"xx": 0.1}, "stress_ratio": ratio}
    stress = cauchy(solve([2, 2, 2], [RUBBER], PERIODIC, loading, kinematics="finite").history)
    assert stress[[1, 0], [1, 1]] / stress[0, 0] == pytest.approx([0.5, 0.4], abs=1e-6)


def test_a_later_stage_may_change_the_ratio_or_unload():
    stages = [{}, {"stress_ratio": {"xx": 1, "yy": -1, "zz": 0}}, {"stress": {"xx": 0}}]
    loading = {"gradient": {"xx": 0.01}, "stress_ratio": RATIO, "stage": stages}
    history = solve([2, 2, 2], [ELASTIC], PERIODIC, loading).history
    stress = YOUNG * 0.01 / (1 + POISSON) * np.diag([1, -1, 0])
    assert tensor(history, "stress", 1) == pytest.approx(stress, abs=1e-6)
    assert tensor(history, "grad") == pytest.approx(np.zeros((3, 3)), abs=1e-9)


@pytest.mark.parametrize(
    "loading",
    [{}, {"gradient": {"xx": 0.1, "yy": 0.1}}, {"gradient": {"xx": 0.1}, "stress": {"yy": 0}}],
)
def test_a_ratio_needs_one_driven_component_and_no_rival(loading):
    with pytest.raises(voxmech.InputError, match="stress_ratio"):
        solve([2, 2, 2], [ELASTIC], PERIODIC, loading | {"stress_ratio": RATIO})


@pytest.mark.parametrize("driven", ["xx", "xy"])
def test_a_ratio_of_both_shears_does_not_turn_the_cell(driven):
    ratio = {"xx": 1, "xy": 0.3, "yx": 0.3}
    loading = {"steps": 2, "strain": {driven: 0.005}, "stress_ratio": ratio}
    history = solve(holed(), [METAL, VOID], PERIODIC, loading, kinematics="finite").history
    assert history["grad_" + driven][-1] == pytest.approx(0.005)
    assert history["grad_xy"] == pytest.approx(history["grad_yx"], abs=1e-12)
    assert cauchy(history)[0, 1] / cauchy(history)[0, 0] == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize(
    ("faces", "loading"),
    [
        ({"periodic": ["x"]}, {"stress_ratio": RATIO}),
        (PERIODIC, {"stress_ratio": {"xx": 1, "xy": 0.3, "yx": 0.1}}),
        (PERIODIC, {"stress_ratio": {"xx": 1, "xy": 0.3}, "stress": {"yx": 0}}),
    ],
)
def test_a_ratio_that_no_stress_can_have_is_refused(faces, loading):
    with pytest.raises(voxmech.InputError, match=r"stress_ratio.*symmetric"):
        solve([2, 2, 2], [ELASTIC], faces, loading | {"gradient": {"xx": 0.01}})


@pytest.mark.parametrize("seed", range(3))
def test_tension_along_any_direction_of_a_cubic_crystal(seed):
    angles = np.random.default_rng(seed).uniform(10, 170, 3)
    axes = Rotation.from_euler("ZXZ", angles, degrees=True).as_matrix()
    c11, c12, c44 = 168.0, 121.0, 75.0
    crystal = {"id": 0, "law": "elastic", "c11": c11, "c12": c12, "c44": c44}
    free = {ij: 0 for ij in TENSOR[1:]}
    loading = {"frame": list(angles), "gradient": {"xx": 0.01}, "stress": free}
    history = solve([2, 2, 2], [crystal], PERIODIC, loading).history
    s11, s12 = np.linalg.inv(c12 + (c11 - c12) * np.eye(3))[0, :2]
    n = axes[:, 0]
    young = 1 / (s11 - (s11 - s12 - 0.5 / c44) * (1 - np.sum(n**4)))
    assert history["load_stress_xx"][-1] == pytest.approx(young * 0.01, rel=1e-7)
    assert history["load_grad_xx"][-1] == pytest.approx(0.01)
    assert tensor(history, "stress") == pytest.approx(young * 0.01 * np.outer(n, n), abs=1e-7)


def test_a_quarter_turn_of_the_frame_exchanges_the_axes():
    def run(ratio, **frame):
        loading = {"steps": 2, "gradient": {next(iter(ratio)): 0.01}, "stress_ratio": ratio}
        return solve(holed(), [METAL, VOID], PERIODIC, loading | frame, kinematics="finite").history

    turned, plain = run(RATIO, frame=[90, 0, 0]), run({"yy": 1, "xx": 0.6, "zz": 0.3})
    assert tensor(turned, "stress") == pytest.approx(tensor(plain, "stress"), abs=1e-6)
