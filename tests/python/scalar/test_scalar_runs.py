"""Heat and cracks on several ranks, through checkpoints, and from the command line."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scalar_ranks import quenched_plate

import voxmech as vm
from launch import mpirun

WALL = """
grid = { shape = [6, 3, 2], size = [3, 1, 1] }
material = [{ id = 0, conductivity = [2, 5, 7] }]

[heat]
xmin = { temperature = 0 }
xmax = { flux = 2.0 }
"""


def half_way(folder):
    case = quenched_plate()
    case.output = {"checkpoint_every": 2}
    simulation = vm.Simulation(case, output=folder)
    simulation.step()
    simulation.step()
    return simulation


def test_any_rank_count_gives_the_same_and_resumes(tmp_path):
    half_way(tmp_path)
    here = Path(__file__).parent
    script = here / "scalar_ranks.py"
    done = mpirun(
        4,
        sys.executable,
        "-m",
        "mpi4py",
        script,
        tmp_path,
        env={"PYTHONPATH": str(here.parent)},
    )
    assert done.returncode == 0, done.stderr


def test_a_resumed_run_is_the_same_to_the_last_digit(tmp_path):
    half_way(tmp_path)
    resumed = vm.Simulation(quenched_plate(), output=tmp_path, resume=True).run()
    whole, stored = vm.Simulation(quenched_plate()).run(), vm.read_results(tmp_path)
    for name in ("damage", "temperature", "heat_flux", "stress"):
        np.testing.assert_array_equal(resumed.field(name), whole.field(name))
        np.testing.assert_allclose(stored.field(name), whole.field(name), rtol=1e-6)
    assert stored.case.heat == quenched_plate().heat
    assert vm.plot(tmp_path).exists()


def test_a_folder_of_format_2_goes_on(tmp_path):
    shutil.copytree(Path(__file__).parent / "format2", tmp_path / "kept")
    resumed = vm.Simulation(quenched_plate(), output=tmp_path / "kept", resume=True)
    assert len(resumed.history["step"]) == 2
    whole = vm.Simulation(quenched_plate()).run()
    for name in ("damage", "temperature"):
        np.testing.assert_allclose(resumed.run().field(name), whole.field(name), 1e-4, 1e-5)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("conductivity", 2.0),
        ("capacity", 1.0),
        ("fracture", {"energy": 1, "length": 2}),
        ("initial", 1),
    ],
)
def test_a_changed_case_is_not_resumed(key, value, tmp_path):
    half_way(tmp_path)
    case = quenched_plate()
    (case.heat if key == "initial" else case.material[0])[key] = value
    with pytest.raises(vm.InputError, match="the case has changed"):
        vm.Simulation(case, output=tmp_path, resume=True)


def test_the_commands_on_a_thermal_case(tmp_path):
    def command(*words):
        done = mpirun(1, "voxmech", *words, cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    (tmp_path / "wall.toml").write_text(WALL)
    assert "xmax: flux = 2\n  ymin: insulated" in command("check", "wall.toml", "--plot", "a.png")
    command("run", "wall.toml", "--profile")
    command("run", "wall.toml", "--resume")
    command("plot", "wall-results")
    results = vm.read_results(tmp_path / "wall-results")
    assert results.history["xmax_temperature"] == pytest.approx([3])
    assert results.history["xmin_heat"] == pytest.approx([-2])
    assert results.field("temperature")[:, 0, 0] == pytest.approx(np.linspace(0, 3, 7))
    assert vm.Simulation(results.case).run().history["xmax_heat"] == pytest.approx([2])
    assert "k_yy" in command("homogenize", "wall.toml", "--property", "conductivity")
    for kind in ("", "-dirichlet", "-neumann", "-mixed"):
        found = np.loadtxt(tmp_path / "wall-results" / f"conductivity{kind}.csv", delimiter=",")
        assert found == pytest.approx(np.diag([2, 5, 7]), abs=1e-4)
    with pytest.raises(vm.InputError, match="needs materials with a law"):
        vm.homogenize(tmp_path / "wall.toml")
