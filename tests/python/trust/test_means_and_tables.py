"""The history's means beside voids and periodic faces, and load tables at any step size."""

import numpy as np
import pytest

from bodies import PERIODIC, SCHEMES, STEEL, last, solve

pytestmark = pytest.mark.filterwarnings("error")
TABLE = {"time": [0, 1, 2, 3], "value": [0, 0.01, -0.01, 0]}


@pytest.mark.parametrize("scheme", ["tetra2", "hex1s"])
@pytest.mark.parametrize("radius", [3, 5])
def test_a_round_bar_in_void_has_the_strains_of_its_matter(radius, scheme):
    x = np.arange(12) - 5.5
    ids = np.repeat((x[:, None] ** 2 + x**2 > radius**2)[..., None], 8, 2).astype(np.uint8)
    simulation = solve(ids, scheme=scheme, boundary={"zmin": {"uz": 0}, "zmax": {"tz": 1.0}})
    assert last(simulation, "zmax_uz") == pytest.approx(0.008, rel=1e-4)
    strains = [last(simulation, f"grad_{a}{a}") for a in "xyz"]
    assert strains == pytest.approx([-3e-4, -3e-4, 1e-3], rel=1e-3)
    narrowing = last(simulation, "xmax_ux") - last(simulation, "xmin_ux")
    assert narrowing == pytest.approx(-3e-4 * 2 * radius, rel=1e-3)


def test_periodic_faces_with_different_pores_move_apart_by_the_gradient():
    ids = np.zeros((6, 5, 4), np.uint8)
    ids[0, :2] = ids[-1, 1:, 0] = 1
    gradient = {"xx": 0.01, "xy": 0.02}
    simulation = solve(ids, boundary=PERIODIC, loading={"gradient": gradient})
    assert last(simulation, "xmax_ux") - last(simulation, "xmin_ux") == pytest.approx(0.06)
    assert [last(simulation, "grad_" + key) for key in gradient] == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("box", "centre"),
    [([[4, 0, 0], [4, 4, 4]], (4, 2)), ([[0, 4, 4]] * 2, (0, 4)), ([[0, 0, 0], [4, 0, 4]], (2, 0))],
)
def test_a_probe_on_a_periodic_face_stays_where_it_was_put(box, centre, scheme):
    loading = {"gradient": {"xx": 0.01, "xy": 0.001}}
    probe = [{"name": "p", "box": box}]
    simulation = solve((4, 4, 4), scheme=scheme, boundary=PERIODIC, loading=loading, nodes=probe)
    assert last(simulation, "p_ux") == pytest.approx(0.01 * centre[0] + 0.001 * centre[1])


def cycled(**loading):
    loading |= {"gradient": {"xx": TABLE}, "stress": {"yy": 0, "zz": 0}}
    return solve((2, 2, 2), STEEL | {"hardening": 1e4}, boundary=PERIODIC, loading=loading).history


@pytest.mark.parametrize("steps", [1, 2, 4, 7, 30])
def test_substeps_land_on_the_corners_of_a_table(steps):
    stress = 200.0  # each leg first undoes the last stress, and yields again at its size
    for travel, undone in ((0.01, 1), (0.02, 2), (0.01, 2)):
        stress += (travel - undone * stress / 200e3) * 200e3 * 1e4 / 210e3
    history = cycled(duration=3, steps=steps)
    assert len(history["step"]) == steps
    assert history["stress_xx"][-1] == pytest.approx(stress, rel=1e-5)


def test_a_path_that_ends_before_its_table_draws_a_warning():
    with pytest.warns(UserWarning, match="runs to time 3, but the load path ends at 1"):
        cycled(steps=3)
