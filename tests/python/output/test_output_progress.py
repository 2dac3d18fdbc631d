"""The bar on a terminal, and the lines in a log."""

import io
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from launch import MPI_ENV, command, mpirun
from voxmech._output import progress
from voxmech._output.progress import Progress

PROGRAM = """
import os
from voxmech._output.progress import Progress
rank = os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", "0"))
progress = Progress(2, rank == "0")
for step in (1, 2):
    progress.iteration(step, 1, 0.5)
    progress.step_done(dict(step=step, time=step / 2, iterations=7, residual=1e-6, seconds=90.0))
    progress.note("saved")
progress.close()
"""


def row(step):
    return {"step": step, "time": step / 4, "iterations": 7, "residual": 1e-6, "seconds": 2.0}


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    return now


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_terminal_gets_one_bar(ranks):
    screen, terminal = pty.openpty()
    line, env = command(ranks, sys.executable, "-c", PROGRAM), MPI_ENV | {"TERM": "xterm"}
    subprocess.run(line, stdin=subprocess.DEVNULL, stdout=terminal, env=env, timeout=60, check=True)
    os.close(terminal)
    data = b""
    with suppress(OSError):
        while chunk := os.read(screen, 4096):
            data += chunk
    os.close(screen)
    text = data.decode()
    assert "step 1/2  iterations 7  residual 1.00e-06  1 min 30 s left" in text
    lines = [line.rstrip("\r").split("\r")[-1].replace("\x1b[K", "") for line in text.split("\n")]
    assert lines[:2] == ["saved", "saved"] and "step 2/2" in lines[2] and lines[3:] == [""]


def test_a_batch_log_gets_plain_lines_through_the_launcher():
    done = mpirun(2, sys.executable, "-c", PROGRAM, env={"TERM": "xterm"})
    assert done.stdout.splitlines() == [
        "step 1/2  time 0.5  iterations 7  residual 1.00e-06  took 1 min 30 s  1 min 30 s left",
        "saved",
        "step 2/2  time 1  iterations 7  residual 1.00e-06  took 1 min 30 s",
        "saved",
    ]


def test_quick_steps_are_thinned_out_but_the_last_is_shown(clock):
    log = io.StringIO()
    report = Progress(None, True, log)
    for step in range(1, 5001):
        clock[0] += 0.001
        report.step_done(row(step))
    report.close()
    lines = log.getvalue().splitlines()
    assert 50 < len(lines) < 60 and lines[-1].startswith("step 5000 ")


def test_a_long_step_gives_signs_of_life(clock):
    log = io.StringIO()
    report = Progress(3, True, log)
    for count in range(1, 71):
        clock[0] += 1
        report.iteration(1, count, 0.25)
    assert log.getvalue().splitlines() == [
        f"step 1/3  iteration {count}  residual 2.50e-01" for count in (30, 60)
    ]


def test_silence_when_disabled_or_when_the_stream_fails():
    quiet, closed = io.StringIO(), io.StringIO()
    reports = [Progress(1, False, quiet), Progress(1, True, closed)]
    closed.close()
    for report in reports:
        report.iteration(1, 1, 0.5)
        report.step_done(row(1))
        report.note("text")
        report.close()
    assert quiet.getvalue() == ""
