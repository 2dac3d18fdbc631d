"""The loads that need sums over the ranks."""

import sys
from pathlib import Path

from launch import mpirun


def test_three_ranks_resume_to_the_history_of_one(tmp_path):
    script = Path(__file__).with_name("loads_on_ranks.py")
    done = mpirun(3, sys.executable, "-m", "mpi4py", script, tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("agree") == 3
