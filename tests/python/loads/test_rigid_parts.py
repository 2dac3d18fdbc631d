"""A platen or grip under a total force is the same as one moved until it carries that force."""

import numpy as np
import pytest
from loaded_bodies import CLAMPED, ELASTIC, METAL, ROLLERS, VOID, YOUNG, holed, solve

import voxmech

pytestmark = pytest.mark.filterwarnings("error")


def test_two_columns_share_a_platens_force_by_their_stiffness():
    ids = np.zeros((4, 4, 4), int)
    ids[2:] = 1
    columns = [ELASTIC, ELASTIC | {"id": 1, "young": 5 * YOUNG}]
    history = solve(ids, columns, ROLLERS | {"zmax": {"fz": -6.0}}, size=(2, 1, 3)).history
    assert history["zmax_uz"][-1] == pytest.approx(-6 * 3 / (2 * 3 * YOUNG), rel=1e-7)
    assert history["zmax_fz"][-1] == pytest.approx(-6, rel=1e-7)
    assert history["zmin_fz"][-1] == pytest.approx(6, rel=1e-7)


@pytest.mark.parametrize(
    ("matrix", "solver"),
    [
        (ELASTIC, {}),
        (ELASTIC, {"scheme": "hex8", "preconditioner": "multilevel"}),
        (ELASTIC, {"method": "anderson"}),
        (METAL, {"scheme": "hex1s"}),
        (METAL, {"kinematics": "finite", "preconditioner": "multilevel"}),
    ],
)
@pytest.mark.parametrize("part", ["face", "nodes"])
def test_the_force_of_a_moved_part_moves_it_as_far(matrix, solver, part):
    def run(load):
        top = {"name": "top", "box": [[0, 0, 0.8], [0.5, 1, 1]], "rigid": "fz" in load}
        faces, nodes = ({"zmax": load | {"ux": 0}}, []) if part == "face" else ({}, [top | load])
        return solve(holed(), [matrix, VOID], faces | {"zmin": CLAMPED}, None, nodes, **solver)

    name = "zmax" if part == "face" else "top"
    moved = run({"uz": -0.002})
    force = moved.history[name + "_fz"][-1]
    pushed = run({"fz": force})
    assert pushed.history[name + "_fz"][-1] == pytest.approx(force, rel=1e-6)
    assert pushed.history[name + "_uz"][-1] == pytest.approx(-0.002, rel=1e-6)
    assert pushed.field("stress") == pytest.approx(moved.field("stress"), abs=1e-5)
    assert pushed.history["external_work"] == pytest.approx(moved.history["external_work"], 1e-5)
    if matrix is ELASTIC and "method" not in solver:
        assert pushed.history["iterations"][-1] <= 2 * moved.history["iterations"][-1]


def test_a_platen_unloads_in_a_stage():
    loading = {"stage": [{"steps": 2}, {"boundary": {"zmax": {"fz": 0}}}]}
    history = solve([2, 2, 2], [METAL], ROLLERS | {"zmax": {"fz": 1.5}}, loading).history
    assert history["zmax_uz"][-1] == pytest.approx(0.5 / METAL["hardening"], rel=1e-6)


def test_two_platens_hold_a_free_body_if_their_forces_balance():
    faces = {"zmin": {"fz": -2.0}, "zmax": {"fz": 2.0}}
    history = solve([3, 3, 3], [ELASTIC], faces).history
    assert (history["zmax_uz"] - history["zmin_uz"])[-1] == pytest.approx(2 / YOUNG, rel=1e-7)
    with pytest.raises(voxmech.InputError, match="balance"):
        solve([3, 3, 3], [ELASTIC], {"zmax": {"fz": 2.0}})


def test_a_platen_cannot_share_an_edge_with_a_held_face():
    with pytest.raises(voxmech.InputError, match="zmax"):
        solve([3, 3, 3], [ELASTIC], {"xmin": CLAMPED, "zmax": {"fz": 1.0}})
