"""Search directions in single precision: they steer as well as doubles, and limit no answer."""

import numpy as np
import pytest

import voxmech as vm
from bodies import CLAMP, PERIODIC, SCHEMES, SOLID, STEEL, VOID, last, solve
from voxmech._native import core

PULLED = {"xmin": CLAMP, "xmax": CLAMP | {"ux": 0.05, "uy": 0.03}}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", [(19, 4, 5), (7, 6, 1), (1, 5, 4), (16, 1, 3)])
@pytest.mark.parametrize(
    ("scheme", "yields"),
    [(s, y) for s in SCHEMES for y in (False, True) if (s, y) != ("hex8", True)],
)
def test_the_stiffness_is_that_in_double_precision(shape, scheme, yields):
    rng = np.random.default_rng(sum(shape))
    ids = rng.choice(3, shape, p=[0.6, 0.05, 0.35]).astype(np.uint8)
    graded = {"id": 2, "law": "elastic", "young": rng.uniform(1e5, 3e5, shape), "poisson": 0.2}
    simulation = solve(
        ids,
        [STEEL | {"hardening": 5e3} if yields else SOLID, VOID, graded],
        scheme,
        size=np.multiply(shape, [0.7, 1.3, 0.9]),
        boundary=PERIODIC,
        loading={"gradient": {"xx": 1e-3, "yz": 2e-3}},
        solver={"precision": "single"},
    )
    assert not yields or last(simulation, "dissipated_energy") > 0
    system, domain = simulation._model.system, simulation._model.domain
    change, force = system.scratch(1), system.scratch(2)
    domain.write(change, rng.normal(size=(3, *[n + 1 for n in shape[::-1]])), 0)
    change.combine([(1e-3, change), (1, simulation._stepper.u)])
    single_change, single_force = system.directions(1.0)
    assert isinstance(single_change, core().SingleField)
    single_change.values[:], single_change.macro[:] = change.values, change.macro
    single_force.values[:] = 0
    work = system.stiffness(change, force)
    assert system.stiffness(single_change, single_force) == pytest.approx(work, rel=1e-5)
    assert single_force.values == pytest.approx(force.values, abs=1e-5 * np.abs(force.values).max())


def both(*arguments, solver, **keys):
    return [
        solve(*arguments, solver=solver | {"precision": precision}, **keys)
        for precision in ("single", "double")
    ]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("matrix", [SOLID, STEEL | {"hardening": 2e4}], ids=["elastic", "j2"])
def test_the_tightest_tolerance_is_reached(scheme, matrix):
    ids = vm.geometry.spheres((10, 9, 8), 0.3)
    materials = [matrix, SOLID | {"id": 1, "young": 4e5}]
    single, double = both(ids, materials, scheme, boundary=PULLED, solver={"tolerance": 1e-12})
    assert last(single, "residual") <= 1e-12
    stress = double.field("stress")
    assert single.field("stress") == pytest.approx(stress, abs=1e-9 * np.abs(stress).max())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("shape", "contrast", "poisson"),
    [
        ((16, 16, 16), 1e3, 0.3),
        ((16, 16, 16), 1e7, 0.3),
        ((12, 12, 12), 10, 0.4999),
        ((400, 4, 4), 10, 0.3),
    ],
    ids=["stiff", "rigid", "incompressible", "slender"],
)
def test_an_ill_conditioned_body_takes_hardly_more_iterations(shape, contrast, poisson):
    materials = [SOLID | {"poisson": poisson}, SOLID | {"id": 1, "young": 1e3 * contrast}]
    single, double = both(
        vm.geometry.spheres(shape, 0.3),
        materials,
        boundary={"xmin": CLAMP, "xmax": {"ty": 1e-3}},
        solver={"preconditioner": "b0"},
    )
    assert last(single, "xmax_uy") == pytest.approx(last(double, "xmax_uy"), rel=1e-4)
    assert last(single, "iterations") < 1.3 * last(double, "iterations")
