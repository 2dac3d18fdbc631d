"""The answer does not depend on how the grid is shared out."""

import sys
from pathlib import Path

import pytest

from launch import mpirun

HERE = Path(__file__).parent


@pytest.mark.parametrize("counts", [(2, 3), (4,), (6,)], ids=str)
def test_any_rank_count_and_communicator_agrees_with_the_direct_solve(counts):
    env = {"PYTHONPATH": str(HERE.parent), "OMP_NUM_THREADS": "1"}
    script = HERE / "linear_ranks.py"
    done = mpirun(max(counts), sys.executable, script, *counts, env=env, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [f"agreed on {n}" for n in counts]
