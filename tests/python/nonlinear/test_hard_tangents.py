"""Newton's method where the tangent is singular, softening or unsymmetric; and many ranks."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from constitutive import CLAMP, ELASTIC, J2, PERIODIC, SHEAR, YOUNG, tensor

import voxmech as vm
from launch import mpirun

HERE = Path(__file__).parent
REFERENCE = HERE.parents[3] / "shared" / "reference"
REFERENCE_CASES = sorted(
    str(path.parent.relative_to(REFERENCE))
    for folder in (REFERENCE, REFERENCE / "bricks")
    for path in folder.glob("*/expected.json")
)


def laminate(materials, loading, **solver):
    return vm.Case(
        grid={"ids": vm.geometry.laminate((8, 3, 3)), "size": [1, 1, 1]},
        material=[material | {"id": i} for i, material in enumerate(materials)],
        boundary=PERIODIC,
        loading=loading,
        solver={"tolerance": 1e-9} | solver,
    )


@pytest.mark.parametrize("hardening", [0.0, -1500.0])
def test_a_sheared_layer_that_is_perfectly_plastic_or_softens(hardening):
    case = laminate(
        [J2 | {"hardening": hardening}, ELASTIC], {"steps": 10, "gradient": {"yx": 0.04}}
    )
    stress = vm.Simulation(case).run().history["stress_yx"][-1]
    # In series: shear = stress / mu + sqrt(3) p / 2, with sqrt(3) stress = 200 + hardening p.
    expected = (200 + 2 * hardening * 0.04 / 3**0.5) / (3**0.5 + 2 * hardening / 3**0.5 / SHEAR)
    assert stress == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("odd", [0.05, 2.0])
def test_a_tangent_far_from_symmetric(odd):
    """Odd elasticity, in an inclusion. With the sign of its odd modulus flipped, the operator is
    the transpose, so by reciprocity the effective stiffness is too."""

    def law(points, odd):
        e = points.strain
        stress = YOUNG * e
        stress[:, 0, 0] += odd * YOUNG * e[:, 1, 1]
        stress[:, 1, 1] -= odd * YOUNG * e[:, 0, 0]
        return stress

    def mean_stress(odd, key):
        inclusion = {"law": law, "parameters": {"odd": odd}}
        case = laminate([ELASTIC | {"young": YOUNG / 10}, inclusion], {"gradient": {key: 1e-3}})
        case.grid["ids"] = vm.geometry.spheres((8, 9, 7), 0.4)
        history = vm.Simulation(case).run().history
        assert history["iterations"][0] < 400
        return tensor(history, "stress")

    forward, adjoint = mean_stress(odd, "xx")[1, 1], mean_stress(-odd, "yy")[0, 0]
    assert forward == pytest.approx(adjoint, rel=1e-6)
    assert abs(forward - mean_stress(odd, "yy")[0, 0]) > 1e-3 * abs(forward)


def test_void_voxels_cost_no_law_work():
    calls = []

    def counting(points):
        calls.append(len(points.strain))
        return points.strain, np.eye(9).reshape(3, 3, 3, 3)

    case = laminate([{"law": counting}, {"law": "void"}], {})
    case.boundary = {"ymin": CLAMP, "ymax": CLAMP}
    simulation = vm.Simulation(case)
    calls.clear()
    sweeps = simulation.run().history["law_sweeps"][0]
    assert sum(calls) == sweeps * 2 * 4 * 3 * 3


def specimen_history(ranks, **env):
    done = mpirun(ranks, sys.executable, HERE / "mixed_specimen.py", env=env)
    assert done.returncode == 0, done.stderr
    return np.array(json.loads(done.stdout))


def test_every_law_gives_the_same_on_any_ranks_and_instructions():
    alone = specimen_history(1)
    assert np.abs(alone).max() > 30
    for ranks, isa in ((3, "avx2"), (4, "generic")):
        assert specimen_history(ranks, VOXMECH_ISA=isa) == pytest.approx(alone, abs=1e-6)


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference cases are not here")
@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_reference_case(name, recwarn):
    expected = json.loads((REFERENCE / name / "expected.json").read_text())
    history = vm.Simulation(REFERENCE / name / "case.toml").run().history
    for step, values in expected["steps"].items():
        for kind in ("grad_", "stress_", "_u", "_f"):
            wanted = {column: value for column, value in values.items() if kind in column}
            slack = expected["tolerance"] * max(map(abs, wanted.values()), default=0)
            assert {c: history[c][int(step) - 1] for c in wanted} == pytest.approx(
                wanted, abs=slack
            )
    assert [str(w.message)[:10] for w in recwarn] == ["hex8 locks"] * name.endswith("hex8-rough-j2")
