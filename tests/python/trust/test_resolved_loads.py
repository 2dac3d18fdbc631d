"""A load that cannot be carried never converges, and a small one is never lost."""

import numpy as np
import pytest

import voxmech as vm
from bodies import CLAMP, PERIODIC, SCHEMES, SOLID, STEEL, case, last, solve

pytestmark = pytest.mark.filterwarnings("error")
BAR = {"xmin": CLAMP, "xmax": CLAMP}
COOLED = SOLID | {"young": 200e3, "expansion": 1.2e-5}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("method", ["auto", "anderson"])
@pytest.mark.parametrize(
    "loads",
    [
        {"boundary": PERIODIC, "loading": {"stress": {"xx": 210.0, "yy": 0, "zz": 0}}},
        {"boundary": PERIODIC, "loading": {"stress": {"xy": 125.0, "yx": 125.0}}},
        {"boundary": {"xmin": {"ux": 0}, "xmax": {"tx": 210.0}}, "loading": {}},
        {"boundary": {"xmin": {"kx": 1e3}, "xmax": {"tx": 210.0}}, "loading": {}},
    ],
)
def test_nothing_converges_past_the_limit_load(loads, method, scheme):
    loads = loads | {"loading": loads["loading"] | {"steps": 10}}
    solver = {"method": method, "max_iterations": 1500}
    simulation = vm.Simulation(case((2, 2, 2), STEEL, scheme, solver=solver, **loads))
    with pytest.raises(vm.ConvergenceError, match="step 10"):
        simulation.run()
    assert np.abs(simulation.field("strain")).max() < 0.01


def test_a_body_that_only_moves_on_its_springs_converges():
    simulation = solve((3, 3, 3), boundary={"xmin": {"kx": 1e-3, "tx": 1.0}})
    assert last(simulation, "xmax_ux") == pytest.approx(1000)


@pytest.mark.parametrize("method", ["auto", "anderson"])
@pytest.mark.parametrize(
    "loading",
    [
        {"stage": [{}, {"body_force": {"y": -7.7e-5}}]},
        {"body_force": {"y": -7.7e-5}},
        {"body_force": {"y": {"time": [1, 2], "value": [0, -7.7e-5]}}, "stage": [{}, {}]},
    ],
)
def test_weight_on_a_prestressed_bar_makes_it_sag(loading, method):
    loading = loading | {"temperature": -100}
    simulation = solve((80, 4, 4), COOLED, boundary=BAR, loading=loading, solver={"method": method})
    weight = 7.7e-5 * 16
    theory = weight * 80**4 / (384 * 200e3 * 4**4 / 12) + weight * 80**2 / (
        8 * 5 / 6 * 16 * 200e3 / 2.6
    )
    assert -simulation.field("displacement")[40, 2, 2, 1] == pytest.approx(theory, rel=0.02)
    reactions = last(simulation, "xmin_fy") + last(simulation, "xmax_fy")
    assert reactions == pytest.approx(80 * weight, rel=3e-3)


def test_a_small_displacement_of_a_prestressed_bar_gives_its_force():
    boundary = {"xmin": CLAMP, "xmax": {"ux": 0.8, "uy": 0}}
    stages = [{}, {"boundary": {"xmax": {"uy": 1e-5}}}]
    simulation = solve((80, 4, 4), boundary=boundary, loading={"stage": stages})
    guided = 12 * 1000 * 4**4 / 12 / 80**3
    assert last(simulation, "xmax_fy") == pytest.approx(1e-5 * guided, rel=0.02)


def test_a_small_change_of_a_large_load_is_resolved():
    ty = {"time": [0, 1, 2], "value": [0, 1, 1 + 1e-6]}
    boundary = {"xmin": CLAMP, "xmax": {"ty": ty, "tz": 1.0}}
    history = solve((20, 4, 4), boundary=boundary, loading={"steps": 2, "duration": 2}).history
    assert history["xmin_fy"][1] + 16 == pytest.approx(-16e-6, rel=3e-3)


def test_a_load_that_a_noisy_law_drowns_draws_a_warning():
    def noisy(points):
        stress = 1000 * points.strain
        return stress * (1 + 1e-7 * np.sin(1e13 * stress)), 1000 * np.eye(9).reshape(3, 3, 3, 3)

    boundary = {"xmin": CLAMP, "xmax": {"tx": 1.0, "ty": 1e-9}}
    with pytest.warns(UserWarning, match="xmax.ty changes too little"):
        simulation = solve((6, 3, 3), {"id": 0, "law": noisy}, "tetra2", boundary=boundary)
    assert last(simulation, "xmin_fx") == pytest.approx(-9, rel=1e-4)


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "neumann", "mixed"])
@pytest.mark.parametrize("bulks", [(2e9, 2e9), (2e9, 6e9)])
def test_every_modulus_of_a_nearly_incompressible_solid_is_resolved(boundary, bulks):
    tissue = [
        {"id": i, "law": "elastic", "bulk": bulk, "shear": shear}
        for i, (bulk, shear) in enumerate(zip(bulks, (1e3, 1e4), strict=True))
    ]
    ids = (
        vm.geometry.laminate((4, 3, 3))
        if boundary == "dirichlet"
        else vm.geometry.spheres((6, 6, 6), 0.4)
    )
    usual, tight = (
        vm.homogenize(
            case(ids, tissue, solver={"tolerance": t, "max_iterations": 10**5}), boundary
        ).constants
        for t in (1e-5, 1e-9)
    )
    assert usual == pytest.approx(tight, rel=1e-3)
    assert 3e3 < usual["young_x"] < 3e4 or boundary == "dirichlet"


def test_the_soft_shear_of_an_oblique_laminate_is_resolved():
    """All six unit strains stretch its stiff layers, which hide the shear between them."""
    x, y, _ = np.indices((8, 8, 1))
    layers = [SOLID | {"young": 1e6}, SOLID | {"id": 1, "young": 1.0}]
    usual, tight = (
        vm.homogenize(case((x + y) % 8 // 4, layers, solver={"tolerance": t})).constants
        for t in (1e-5, 1e-9)
    )
    assert usual["young_x"] == pytest.approx(tight["young_x"], rel=1e-3)
    assert usual["young_x"] < 10
