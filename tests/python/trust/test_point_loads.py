"""Forces and pins on few nodes are right, or refused."""

import numpy as np
import pytest

import voxmech as vm
from bodies import BRICKS, CLAMP, SCHEMES, last, solve

pytestmark = pytest.mark.filterwarnings("error")
PICKS = {
    "one": {"box": [[40, 2, 2]] * 2},
    "diagonal": {"where": lambda x, y, z: (x == 40) & (y == z)},
    "far apart": {
        "where": lambda x, y, z: (x == 40) & (((y == 0) & (z == 2)) | ((y == 3) & (z == 2)))
    },
    "three": {"box": [[40, 2, 1], [40, 2, 3]]},
    "ball": {"where": lambda x, y, z: (x - 40) ** 2 + (y - 2) ** 2 + (z - 2) ** 2 < 1.01},
    "patch": {"box": [[40, 1, 1], [40, 3, 3]]},
}
REFUSED = {"tetra2": list(PICKS)[:3], "hex1": list(PICKS)[:5]}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", PICKS)
def test_a_force_at_the_tip_of_a_beam(name, scheme):
    loads = {"boundary": {"xmin": CLAMP}, "nodes": [{"name": "p", "fy": -1, **PICKS[name]}]}
    if name in REFUSED.get(scheme, ()):
        with pytest.raises(vm.InputError, match=r"'p' .*zero-energy mode.*hex1s"):
            solve((40, 4, 4), scheme=scheme, **loads)
        return
    simulation = solve((40, 4, 4), scheme=scheme, **loads)
    spread = solve((40, 4, 4), scheme=scheme, boundary={"xmin": CLAMP, "xmax": {"ty": -1 / 16}})
    assert last(spread, "xmax_uy") == pytest.approx(-1, rel=0.07)  # beam theory
    assert last(simulation, "p_uy") == pytest.approx(last(spread, "xmax_uy"), rel=0.03)
    assert np.ptp(simulation.field("displacement")[-1, ..., 1]) < 0.02


def pinned(scheme, n):
    pins = [([0, 0, 0], CLAMP), ([n, 0, 0], {"uy": 0, "uz": 0}), ([0, n, 0], {"uz": 0})]
    nodes = [{"name": f"p{k}", "box": [at, at], **held} for k, (at, held) in enumerate(pins)]
    return solve(
        (n, n, n), scheme=scheme, boundary={"xmin": {"tx": -1}, "xmax": {"tx": 1}}, nodes=nodes
    )


@pytest.mark.parametrize("scheme", BRICKS)
def test_three_two_one_pins_give_the_uniform_strain(scheme):
    expected = np.moveaxis(np.indices((9, 9, 9)), 0, -1) * [1e-3, -3e-4, -3e-4]
    np.testing.assert_allclose(pinned(scheme, 8).field("displacement"), expected, atol=1e-5)


@pytest.mark.parametrize("scheme", ["tetra2", "hex1"])
@pytest.mark.parametrize("n", [7, 8])
def test_the_papers_schemes_refuse_such_pins(n, scheme):
    with pytest.raises(vm.InputError, match=r"lone nodes, as at \(0, 0, 0\)"):
        pinned(scheme, n)


def test_one_lone_node_among_sound_ones_draws_a_warning():
    held = {
        "name": "p",
        "where": lambda x, y, z: (x == 0) | ((x == 4) & (y == 1) & (z == 1)),
        **CLAMP,
    }
    with pytest.warns(UserWarning, match=r"lone node at \(4, 1, 1\)"):
        solve((4, 3, 3), scheme="tetra2", nodes=[held])


def test_a_node_of_a_plane_layer_is_of_both_families():
    tip = {"name": "p", "box": [[40, 2, 0]] * 2, "fy": -0.25}
    boundary = {"xmin": CLAMP, "periodic": ["z"]}
    simulation = solve((40, 4, 1), scheme="tetra2", boundary=boundary, nodes=[tip])
    assert last(simulation, "p_uy") == pytest.approx(-0.91, rel=0.04)
