"""The preconditioner is symmetric and positive, and needs few iterations at any size."""

import sys
from pathlib import Path

import numpy as np
import pytest
from porous import LOADS, MULTILEVEL, PLATENS, SCHEMES, asymmetry, foam_case

import voxmech as vm
from bodies import STEEL, foam, last, solve
from launch import mpirun

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("load", "scheme"), list(zip(LOADS, [*SCHEMES, *SCHEMES], strict=False)))
def test_it_is_symmetric_and_positive(load, scheme):
    """The foam is large enough for cycles over several levels."""
    skew, least = asymmetry(
        foam_case(36, scheme, load, MULTILEVEL | {"tolerance": 1e-2}, solid=0.7)
    )
    assert skew < 1e-9
    assert least > 0.1


def test_it_is_so_on_a_plastic_tangent_in_finite_strain():
    solver = MULTILEVEL | {"kinematics": "finite", "tolerance": 1e-3}
    skew, least = asymmetry(foam_case(16, "tetra2", "platens", solver, STEEL | {"hardening": 1e4}))
    assert skew < 1e-6  # the tangent is stored in single precision
    assert least > 0.1


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_foam_takes_tens_of_iterations_where_green_takes_hundreds(scheme):
    small, large = (vm.Simulation(foam_case(n, scheme)).run() for n in (28, 56))
    green = vm.Simulation(foam_case(28, scheme, solver={"preconditioner": "b0"})).run()
    assert last(small, "zmax_fz") == pytest.approx(last(green, "zmax_fz"), 1e-4)
    assert 5 * last(small, "iterations") < last(green, "iterations")
    assert last(large, "iterations") < 100


def test_the_hinges_of_tetra2_in_thin_necks_cost_few_iterations():
    ids = (~foam((36, 36, 36), 1, 0.25, smoothing=1.5)).astype(np.uint8)
    hinged, stiff = (solve(ids, scheme=s, boundary=PLATENS) for s in ("tetra2", "hex8"))
    assert last(hinged, "iterations") < 1.5 * last(stiff, "iterations")


def test_any_rank_count_gives_the_same():
    env = {"PYTHONPATH": str(HERE.parent), "OMP_NUM_THREADS": "1"}
    done = mpirun(6, sys.executable, HERE / "multilevel_ranks.py", 2, 6, env=env, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == ["agreed on 2", "agreed on 6"]
