"""Threads, pipes, launchers and limits around a run."""

import re
import subprocess
import sys

import pytest
from cli_support import BAR, PLASTIC, VOXMECH, read_table, write_case

from launch import MPI_ENV, mpirun

THREADS = """
import concurrent.futures, subprocess, sys, voxmech
def job(_):
    return voxmech.Simulation("case.toml").run().history["stress_xx"].tolist()
with concurrent.futures.ThreadPoolExecutor(4) as pool:
    assert list(pool.map(job, range(8))) == 8 * [job(0)]
sys.exit(subprocess.call(["mpirun", "-n", "2", sys.executable, "-m", "voxmech", "info"]))
"""


def test_a_thread_pool_and_then_a_launcher():
    write_case(PLASTIC)
    done = mpirun(1, sys.executable, "-c", THREADS)
    assert done.returncode == 0, done.stderr
    assert "2 ranks" in done.stdout


def test_a_run_goes_on_when_its_reader_has_left():
    line = [*VOXMECH, "run", write_case(PLASTIC)]
    with subprocess.Popen(line, env=MPI_ENV, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 0)
    assert len(read_table()["step"]) == 8


@pytest.mark.parametrize("arguments", [["info"], ["check", "case.toml"]])
def test_an_interactive_slurm_shell(arguments):
    write_case(BAR)
    names = ("JOBID", "JOB_ID", "STEP_ID", "STEPID", "STEP_NUM_TASKS", "NTASKS", "PTY_PORT")
    done = mpirun(1, *VOXMECH, *arguments, env={f"SLURM_{name}": "4" for name in names})
    assert done.returncode == 0, done.stderr


def test_the_memory_estimate_respects_the_limit_on_addresses():
    write_case(BAR.replace("[4, 3, 3]", "[400, 400, 400]"))
    limited = ["sh", "-c", 'ulimit -v 3000000 && exec "$@"', "sh"]
    done = mpirun(1, *limited, *VOXMECH, "check", "case.toml")
    assert done.returncode == 2
    assert "needs about" in done.stderr


def test_a_message_names_a_material_as_its_user_does(command):
    done = command("check", write_case(BAR.replace("200.0", '"stiff"')), status=2)
    assert "material(id 0).young" in done.stderr
    done = command("check", write_case(PLASTIC.replace("1000.0", '"stiff"', 1)), status=2)
    assert "material('matrix').young" in done.stderr


def test_homogenize_reports_each_load_and_prints_no_dust(command):
    porous = PLASTIC[: PLASTIC.index("[[material]]")] + (
        '[[material]]\nid = 0\nlaw = "elastic"\nyoung = 1\npoisson = 0.3\n'
        '[[material]]\nid = 1\nlaw = "void"\n'
    )
    text = command("homogenize", write_case(porous), "--boundary", "dirichlet").stdout
    assert "dirichlet xy  iterations" in text
    assert not re.search(r"\de-\d", text)
