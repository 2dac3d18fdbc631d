"""Buckling loads from theory: the first state beyond them draws a warning, or is not reached."""

import re

import numpy as np
import pytest

from bodies import CLAMP, SOLID, STEEL, foam, largest_piece, last, solve

pytestmark = pytest.mark.filterwarnings("error")
FINITE = {"kinematics": "finite"}
EULER_STRAIN = 4 * np.pi**2 * 16 / 12 / 60**2  # of the clamped column


def first_unstable(*arguments, solver=(), **keys):
    with pytest.warns(UserWarning, match="unstable.*imperfection") as said:
        solve(*arguments, solver=FINITE | dict(solver), **keys)
    (warning,) = said
    return int(re.search(r"step (\d+)", str(warning.message))[1])


def shortened(factor):
    return {"xmin": CLAMP, "xmax": CLAMP | {"ux": -60 * factor * EULER_STRAIN}}


@pytest.mark.parametrize("scheme", ["tetra2", "hex8", "hex1s"])
@pytest.mark.parametrize(("steps", "expected"), [(1, 1), (7, 2), (17, 4)])
def test_a_perfect_column(steps, expected, scheme):
    loads = {"boundary": shortened(5), "loading": {"steps": steps}}
    assert first_unstable((60, 4, 4), scheme=scheme, **loads) == expected


def test_a_perfect_column_by_andersons_method():
    loads = {"boundary": shortened(2.4), "loading": {"steps": 3}}
    assert first_unstable((60, 4, 4), solver={"method": "anderson"}, **loads) == 2


def test_a_long_cantilever_and_a_floating_column_under_dead_loads():
    euler = np.pi**2 * 1000 * 4 / 12 / 100**2
    for boundary in (
        {"xmin": CLAMP, "xmax": {"tx": -2 * euler / 4}},
        {"xmin": {"tx": 2 * euler}, "xmax": {"tx": -2 * euler}},
    ):
        assert first_unstable((100, 2, 2), boundary=boundary, loading={"steps": 5}) == 3


def test_a_heated_plate():
    critical = 5.3 * np.pi**2 / (12 * 1.3 * 30**2)
    edges = dict.fromkeys(["xmin", "xmax", "ymin", "ymax"], CLAMP)
    loading = {"steps": 5, "temperature": 2 * critical}
    assert (
        first_unstable((30, 30, 1), SOLID | {"expansion": 1}, boundary=edges, loading=loading) == 3
    )


def test_a_deep_beam_that_tips_over_sideways():
    torsion = 1000 / 2.6 * 0.312 * 10
    critical = 4.013 * np.sqrt(1000 * 10 / 12 * torsion) / 100**2
    boundary = {"xmin": CLAMP, "xmax": {"ty": 2.2 * critical / 10}}
    assert first_unstable((100, 10, 1), boundary=boundary, loading={"steps": 5}) == 3


def test_a_stocky_column_as_soon_as_it_yields():
    boundary = {"xmin": {"ux": 0, "uy": 0, "uz": 0}, "xmax": CLAMP | {"ux": -40 * 3.6e-3}}
    assert first_unstable((40, 4, 4), STEEL, boundary=boundary, loading={"steps": 8}) == 3


@pytest.mark.parametrize("scheme", ["tetra2", "hex1s"])
@pytest.mark.parametrize("steps", [1, 2, 7])
@pytest.mark.parametrize("nudge", [1e-3, -1e-5, 1e-8])
def test_an_imperfect_column_buckles_the_way_it_is_pushed(nudge, steps, scheme):
    loading = {"steps": steps, "body_force": {"y": nudge}}
    column = SOLID | {"law": "neo_hooke"}
    simulation = solve(
        (60, 4, 4), column, scheme, boundary=shortened(5), loading=loading, solver=FINITE
    )
    assert -last(simulation, "xmax_fx") == pytest.approx(16e3 * EULER_STRAIN, rel=0.05)
    bow = 2 / np.pi * 60 * np.sqrt(4 * EULER_STRAIN)  # takes up the shortening beyond Euler's
    middle = simulation.field("displacement")[30, 2, 2, 1]
    assert middle == pytest.approx(np.sign(nudge) * bow, rel=0.03)


@pytest.mark.parametrize("scheme", ["tetra2", "hex1s"])
def test_stable_states_draw_no_warning(scheme):
    below = solve(
        (60, 4, 4), scheme=scheme, boundary=shortened(0.9), loading={"steps": 3}, solver=FINITE
    )
    assert -last(below, "xmax_fx") == pytest.approx(0.9 * 16e3 * EULER_STRAIN, rel=0.03)
    pressed = {"xmin": {"tx": 10}, "xmax": {"tx": -10}}
    floating = solve((8, 6, 6), scheme=scheme, boundary=pressed, solver=FINITE)
    assert last(floating, "grad_xx") == pytest.approx(-0.01, rel=0.02)


def test_a_foam_between_smooth_platens_is_not_taken_for_unstable():
    platens = {"zmin": {"uz": 0}, "zmax": {"uz": -0.3}}
    ids = largest_piece(foam((12, 12, 12), 2))
    forces = solve(ids, boundary=platens, loading={"steps": 12}, solver=FINITE).history["zmin_fz"]
    assert (np.diff(forces) > 0).all()
