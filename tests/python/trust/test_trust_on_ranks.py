"""Answers, refusals and warnings do not depend on the ranks, and each warning is said once."""

import json
import sys
from pathlib import Path

import pytest

from launch import mpirun

HERE = Path(__file__).parent
IDLE = """
grid = { shape = [2, 2, 2], size = [1, 1, 1] }
material = [
    { id = 0, law = "elastic", c11 = 3, c12 = 1, c44 = 1, euler = [0.1, 0.2, 0.3] },
    { id = 1, law = "void" },
]
loading = { steps = 3, strain = { xx = 0.01 } }
output = { checkpoint_every = 1 }
"""


def reports(ranks):
    done = mpirun(
        ranks, sys.executable, HERE / "trust_ranks.py", env={"PYTHONPATH": str(HERE.parent)}
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_any_rank_count_says_the_same():
    alone = reports(1)
    assert [len(said) for _, said in alone] == [0, 1, 1, 1, 0, 1, 0, 1, 1]
    for ranks in (3, 4):
        for (numbers, said), (expected, also) in zip(reports(ranks), alone, strict=True):
            assert numbers == pytest.approx(expected, rel=1e-5, abs=1e-7)
            assert said == also


def test_a_warning_is_one_line_from_check_and_run_and_is_kept(tmp_path):
    (tmp_path / "idle.toml").write_text(IDLE)
    for command in (["check"], ["run"], ["run", "--resume"]):
        done = mpirun(2, sys.executable, "-m", "voxmech", *command, "idle.toml", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        said = [line.removeprefix("voxmech: warning: ") for line in done.stderr.splitlines()]
        assert len(said) == done.stderr.count("voxmech: warning: ") == 3
    assert json.loads((tmp_path / "idle-results" / "run.json").read_text())["warnings"] == said
