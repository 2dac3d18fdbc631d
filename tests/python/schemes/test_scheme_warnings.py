"""A scheme that locks or gives way says so, and one that suits its case stays quiet."""

import numpy as np
import pytest

import voxmech as vm
from bodies import CLAMP, PERIODIC, SCHEMES, SOLID, STEEL, solve

pytestmark = pytest.mark.filterwarnings("error")
BENT = {"xmin": CLAMP, "xmax": {"uy": 0.5}}
RUBBER = {"id": 0, "law": "elastic", "shear": 1.0, "bulk": 5000.0}


@pytest.mark.parametrize(
    ("scheme", "shape", "material", "fault"),
    [
        ("tetra2", (40, 4, 8), SOLID, "locks in flat voxels.* factor of 2"),
        ("tetra2", (40, 4, 40), SOLID, "locks in flat voxels"),
        ("tetra2", (8, 4, 4), SOLID, "locks in flat voxels"),
        ("tetra2", (40, 4, 4), RUBBER, "locks in the nearly incompressible"),
        ("hex8", (40, 4, 4), RUBBER, "locks in the nearly incompressible"),
        ("hex8", (10, 1, 1), SOLID, "locks in bending"),
        ("hex8", (8, 4, 4), SOLID, "locks in bending"),
        ("hex8", (40, 4, 4), STEEL | {"yield_stress": 50}, "locks in the plastic flow"),
        ("tetra2", (10, 1, 1), SOLID, "too soft"),
        ("hex1", (10, 1, 1), SOLID, "too soft"),
    ],
)
def test_a_wrong_stiffness_draws_one_warning(scheme, shape, material, fault):
    with pytest.warns(UserWarning, match=f'{scheme} .*{fault}.*"hex1s"') as said:
        solve(shape, material, scheme, [40, 4, 4], boundary=BENT, loading={"steps": 2})
    assert len(said) == 1


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("material", [RUBBER, STEEL])
def test_a_uniform_strain_is_exact_in_any_voxels_and_draws_none(scheme, material):
    loading = {"gradient": {"xy": 0.01}, "stage": [{}, {"factor": 0}]}
    history = solve(
        (4, 4, 4), material, scheme, [1, 1, 20], boundary=PERIODIC, loading=loading
    ).history
    assert history["stress_xy"][0] == pytest.approx(0.01 if material is RUBBER else 200 / 3**0.5)


@pytest.mark.parametrize("scheme", ["tetra2", "hex8"])
def test_a_resolved_beam_draws_none_when_loaded_or_released(scheme):
    loading = {"stage": [{}, {"factor": 0}]}
    history = solve((40, 4, 4), scheme=scheme, boundary=BENT, loading=loading).history
    assert history["xmax_fy"] == pytest.approx([0.5, 0], abs=0.03)


def test_homogenize_warns_too():
    materials = [RUBBER, {"id": 1, "law": "elastic", "young": 7e4, "poisson": 0.2}]
    grid = {"ids": vm.geometry.spheres((8, 8, 8), 0.4), "size": np.ones(3)}
    with pytest.warns(UserWarning, match="hex8 locks"):
        vm.homogenize(vm.Case(grid=grid, material=materials, solver={"scheme": "hex8"}))
