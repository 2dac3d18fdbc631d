"""However a run is stopped, it goes on to the same history."""

import errno
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from cli_support import BAR, PLASTIC, VOXMECH, assert_same_history, read_table, write_case

import voxmech
from launch import mpirun
from voxmech._loading.mechanics import Mechanics
from voxmech._loading.path import Path as LoadPath
from voxmech._loading.stepper import Stepper
from voxmech._output.results import Results
from voxmech._solvers.system import SolveError

HERE = Path(__file__).parent
ITERATION = "voxmech._output.progress.Progress.iteration"


@pytest.fixture
def whole():
    return voxmech.Simulation(write_case(PLASTIC)).run().history


def stop(ranks, *how):
    return mpirun(ranks, sys.executable, HERE / "stopping_driver.py", *how, "run", "case.toml")


def before_calls(monkeypatch, owner, name, numbers, action):
    original, calls = getattr(owner, name), itertools.count(1)

    def wrapped(*args, **keys):
        if next(calls) in numbers:
            action()
        return original(*args, **keys)

    monkeypatch.setattr(owner, name, wrapped)


def raiser(error):
    def action():
        raise error

    return action


def interrupt():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("ranks", "call", "count"),
    [(1, "os.replace", 1), (1, "os.replace", 6), (2, "os.pwrite", 12), (1, ITERATION, 150)],
)
def test_kill(command, whole, ranks, call, count):
    assert stop(ranks, call, count, "SIGKILL").returncode in (-signal.SIGKILL, 128 + signal.SIGKILL)
    command("run", "case.toml", "--resume")
    assert_same_history(read_table(), whole)
    assert not list(Path("case-results").glob("*.part"))


def test_termination_of_one_rank_saves_on_all(command, whole):
    write_case(PLASTIC.replace("checkpoint_every = 1", ""))
    done = stop(2, "voxmech._output.results.Results.record", 2, "SIGTERM")
    assert done.returncode == 128 + signal.SIGTERM
    assert done.stderr.count("go on with --resume") == 1
    assert "resuming after step 2" in command("run", "case.toml", "--resume").stdout
    assert_same_history(read_table(), whole)


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGXCPU, signal.SIGUSR1])
def test_other_signals_save_and_say_what(command, whole, monkeypatch, request, number):
    inherited = signal.signal(number, signal.SIG_DFL)  # nohup has SIGHUP ignored
    request.addfinalizer(lambda: signal.signal(number, inherited))
    write_case(PLASTIC.replace("checkpoint_every = 1", ""))
    before_calls(monkeypatch, Stepper, "step", [1, 4], lambda: signal.raise_signal(number))
    assert "nothing is saved" in command("run", "case.toml", status=128 + number).stderr
    done = command("run", "case.toml", "--resume", status=128 + number)
    assert "the state after step 2 is saved" in done.stderr
    assert "resuming after step 2" in command("run", "case.toml", "--resume").stdout
    assert_same_history(read_table(), whole)


@pytest.mark.parametrize("method", ["begin_step", "end_step"])
def test_ctrl_c_without_a_folder_loses_no_row(whole, monkeypatch, method):
    simulation = voxmech.Simulation("case.toml")
    before_calls(monkeypatch, LoadPath, method, [3], interrupt)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulation.run()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert_same_history(simulation.run().history, whole)


def test_ctrl_c_then_three_ranks(command, whole, monkeypatch):
    write_case(PLASTIC.replace("checkpoint_every = 1", ""))
    before_calls(monkeypatch, Stepper, "step", [6], interrupt)
    assert "SIGINT" in command("run", "case.toml", status=130).stderr
    done = mpirun(3, *VOXMECH, "run", "case.toml", "--resume")
    assert "resuming after step 5" in done.stdout, done.stderr
    assert_same_history(read_table(), whole)


def test_a_signal_during_output_stops_a_drivers_loop(monkeypatch):
    simulation = voxmech.Simulation(write_case(PLASTIC), output="out")
    before_calls(monkeypatch, Results, "record", [1], interrupt)
    with pytest.raises(KeyboardInterrupt):
        simulation.step()
    assert voxmech.Simulation("case.toml", output="out", resume=True).step()["step"] == 2


@pytest.mark.parametrize("writes", [1, 2, 4, 9, 23, 38, 52, 70])
def test_full_disk(command, whole, monkeypatch, writes):
    with monkeypatch.context() as patch:
        full = raiser(OSError(errno.ENOSPC, "No space left on device"))
        before_calls(patch, os, "pwrite", range(writes, 10**6), full)
        (line,) = command("run", "case.toml", status=4).stderr.splitlines()
    assert "No space left" in line
    command("run", "case.toml", "--resume")
    assert_same_history(read_table(), whole)


@pytest.mark.parametrize("step", [1, 3, 4, 7])
def test_stop_within_a_step_that_was_cut_back(command, monkeypatch, step):
    write_case(PLASTIC + "fields_every = 1")
    for folder, stops in (("whole", []), ("case-results", [step + 2])):
        with monkeypatch.context() as patch:
            before_calls(patch, Mechanics, "_equilibrate", [step], raiser(SolveError("too far")))
            before_calls(patch, Mechanics, "_solve", stops, interrupt)
            command("run", "case.toml", "--output", folder, status=130 if stops else 0)
    assert not command("run", "case.toml", "--resume").stderr
    found, expected = read_table(), read_table("whole/history.csv")
    assert_same_history(found, expected)
    assert found["iterations"].tolist() == expected["iterations"].tolist()
    assert Path("case-results/fields.pvd").read_text() == Path("whole/fields.pvd").read_text()


@pytest.mark.parametrize("stop_after", [2, 3, 4])
def test_a_driver_that_changed_loads(stop_after):
    moves = [
        {},
        {},
        {"stress": {"xx": np.float32(-2)}},
        {"gradient": {"xx": 0.005}, "steps": 2},
        {},
    ]

    def drive(last, **options):
        simulation = voxmech.Simulation(write_case(PLASTIC), **options)
        for move in moves[len(simulation.history.get("step", ())) : last]:
            simulation.step(**move)
        return simulation.history

    drive(stop_after, output="out")
    resumed = drive(5, output="out", resume=True)
    assert_same_history(resumed, drive(5))
    assert_same_history(read_table("out/history.csv"), resumed)


@pytest.mark.parametrize("kinematics", ["small", "finite"])
def test_a_resumed_state_has_the_same_fields(kinematics):
    case = voxmech.read_case(write_case(PLASTIC))
    case.solver["kinematics"], case.material[0]["eigenstrain"] = kinematics, 0.002
    first = voxmech.Simulation(case, output="out").run(
        gradient={"xy": 0.01}, eigenstrain={"grain": 0.01}
    )
    second = voxmech.Simulation(case, output="out", resume=True)
    assert first.field("p").max() > 1e-3
    for name in ("displacement", "stress", "p"):
        np.testing.assert_allclose(second.field(name), first.field(name), atol=1e-12)


def test_run_writes_the_fields_that_a_driver_has_reached():
    simulation = voxmech.Simulation(write_case(BAR), output="out")
    simulation.step(factor=0.5)
    simulation.step(factor=2)
    assert simulation.run().history["xmax_fx"] == pytest.approx([4.5, 18])
    assert [path.name for path in Path("out").glob("*.vti")] == ["fields_000002.vti"]


@pytest.mark.parametrize("setting", ["checkpoint_every = 3", ""])
def test_resume_of_a_finished_run(command, whole, setting):
    command("run", write_case(PLASTIC.replace("checkpoint_every = 1", setting)))
    command("run", "case.toml", "--resume", "--profile")
    assert_same_history(read_table(), whole)
    assert Path("case-results/fields_000008.vti").exists()


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [("100.0", "101.0", "material"), ("-3.0", "-2.0", "loading"), ("4.0,", "5.0,", "grid")],
)
def test_a_changed_case_is_named(command, old, new, part):
    voxmech.Simulation(write_case(PLASTIC), output="case-results").step()
    done = command("run", write_case(PLASTIC.replace(old, new)), "--resume", status=2)
    assert f"has changed in {part} since" in done.stderr


def test_changed_voxels_are_named_and_a_changed_spelling_is_not(command):
    voxmech.Simulation(write_case(PLASTIC), output="case-results").step()
    np.save("ids.npy", np.roll(np.load("ids.npy"), 1, 1))
    assert "changed in grid" in command("run", "case.toml", "--resume", status=2).stderr
    write_case("# a note\n" + PLASTIC.replace("young = 1000.0", "Young = 1000"))
    assert "after step 1" in command("run", "case.toml", "--resume").stdout


def test_a_damaged_checkpoint_is_named(command, whole):
    def damage(step):
        path = Path(f"case-results/checkpoint_{step:06d}.bin")
        data = bytearray(path.read_bytes())
        data[500] ^= 1
        path.write_bytes(data)

    command("run", "case.toml")
    damage(8)
    done = command("run", "case.toml", "--resume")
    assert "checkpoint_000008.bin is damaged" in done.stderr
    assert_same_history(read_table(), whole)
    damage(7)
    damage(8)
    assert "000007.bin is damaged" in command("run", "case.toml", "--resume", status=2).stderr


def test_a_failed_run_resumes_to_the_same_failure(command):
    write_case(BAR.replace('"elastic"', '"j2"\nyield_stress = 1.2') + "[loading]\nsteps = 4")
    command("run", "case.toml", status=3)
    assert "step 3" in command("run", "case.toml", "--resume", status=3).stderr
    assert read_table()["step"].tolist() == [1, 2]


@pytest.mark.parametrize("version", ["format1", "format2"])
def test_a_checkpoint_of_each_format_resumes(command, version):
    """The stored run is a bar of E = 1000, yield 2 and hardening 100, stopped after step 2."""
    shutil.copytree(HERE / "data" / version, ".", dirs_exist_ok=True)
    done = command("run", "case.toml", "--output", "saved", "--resume")
    assert "resuming after step 2" in done.stdout
    assert not done.stderr
    history = read_table("saved/history.csv")
    assert history["stress_xx"] == pytest.approx([1.5, 3, 1.5, 0], abs=1e-7)
    assert history["grad_xx"] == pytest.approx([0.0015, 0.013, 0.0115, 0.01], abs=1e-9)
