"""A result folder can be opened again, extended and read back, whichever release wrote it."""

import dataclasses
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from cli_support import assert_same_history, read_table

import voxmech as vm
from bodies import PERIODIC, SOLID, STEEL, case
from launch import mpirun

DATA = Path(__file__).parent / "data"
METAL = STEEL | {"hardening": 1e4}
FIELDS = ["displacement", "stress", "plastic_strain", "p"]


def sheared(shape=(2, 2, 2), **loading):
    loading = {"steps": 2, "strain": {"xy": 0.01}} | loading
    return case(shape, METAL, boundary=PERIODIC, loading=loading, output={"fields": FIELDS})


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_reopening_a_finished_run_changes_nothing():
    first = vm.Simulation(sheared(), output="out").run().run(steps=3, stress={"xy": 0, "yx": 0})
    before = contents("out")
    second = vm.Simulation(sheared(), output="out", resume=True)
    assert contents("out") == before
    np.testing.assert_equal(second.history, first.history)
    assert second.finished


def test_steps_beyond_the_checkpoint_are_kept_unless_they_are_reproduced():
    first = vm.Simulation(sheared(), output="out").run()
    first.step(factor=2)
    vm.Simulation(sheared(), output="out", resume=True).run(factor=-1)
    np.testing.assert_equal(vm.read_results("out/superseded-000001").history, first.history)
    vm.Simulation(sheared(), output="out", overwrite=True).run().step(factor=2)
    vm.Simulation(sheared(), output="out", resume=True).run(factor=2)
    assert not list(Path("out").glob("superseded*"))


def test_a_finished_run_takes_more_stages_and_other_tolerances():
    stages = [{}, {"factor": -1}, {"factor": 0.5}]
    vm.Simulation(sheared(stage=stages[:1]), output="out").run()
    for count, tolerance in ((2, 1e-7), (3, 1e-9)):
        longer = sheared(stage=stages[:count])
        longer.solver["tolerance"] = tolerance
        resumed = vm.Simulation(longer, output="out", resume=True)
        assert len(resumed.history["step"]) == 2 * count - 2
        resumed.run()
    assert_same_history(read_table("out/history.csv"), vm.Simulation(longer).run().history)
    for other in ([{}, {"factor": -2}, *stages[2:], {}], stages[:2]):
        with pytest.raises(vm.InputError, match="changed in loading"):
            vm.Simulation(sheared(stage=other), output="out", resume=True)


def test_a_stopped_run_of_format_1_is_extended():
    shutil.copytree(DATA / "format1", ".", dirs_exist_ok=True)
    longer = vm.read_case("case.toml")
    longer.loading["stage"].append({"factor": 1})
    longer.solver["tolerance"] = 1e-9
    history = vm.Simulation(longer, output="saved", resume=True).run().history
    assert history["stress_xx"] == pytest.approx([1.5, 3, 1.5, 0, 1.5, 3], abs=1e-6)


def test_a_finished_run_of_format_1_without_a_checkpoint_loses_nothing():
    shutil.copytree(DATA / "format1/finished", "out")
    before, stored = contents("out"), vm.read_results("out").case
    with pytest.warns(UserWarning, match="2 solved steps but no checkpoint"):
        simulation = vm.Simulation(stored, output="out", resume=True)
    assert contents("out") == before
    simulation.step()
    assert vm.read_results("out/superseded-000001").steps == [2]
    simulation.run()
    assert not list(Path("out").glob("superseded*"))


@pytest.mark.parametrize("version", ["format1", "format2"])
def test_stored_tensors_read_and_plot_in_the_python_order(version):
    """A shear strain of 0.01 in a von Mises solid with linear hardening."""
    results, shear = vm.read_results(DATA / version / "finished"), 200e3 / 2.6
    p = (2 * 3**0.5 * shear * 0.01 - 200) / (3 * shear + 1e4)
    expected = np.broadcast_to(3**0.5 / 2 * p * np.eye(6)[5], (2, 2, 2, 6))
    np.testing.assert_allclose(results.field("plastic_strain"), expected, atol=1e-9)
    assert results.history["stress_xy"][-1] == pytest.approx((200 + 1e4 * p) / 3**0.5)
    assert vm.plot(DATA / version / "finished", field="plastic_strain_5", output="a.png").exists()


def test_vtk_finds_each_shear_under_its_name():
    vtk = pytest.importorskip("vtk")
    strain = {"xy": 0.03, "yz": 0.02, "xz": 0.01}
    vm.Simulation(sheared(strain=strain), output="out").run()
    reader = vtk.vtkXMLImageDataReader()
    reader.SetFileName("out/fields_000002.vti")
    reader.Update()
    xy, yz, xz = reader.GetOutput().GetCellData().GetArray("plastic_strain").GetTuple(0)[3:]
    assert (xy / xz, yz / xz) == pytest.approx((3, 2))


def test_results_read_back_as_the_simulation_gives_them_and_run_again():
    ids = vm.geometry.spheres((12, 10, 9), 0.3)
    problem = dataclasses.replace(
        sheared(),
        grid=vm.Microstructure(ids, (1, 2, 3)),
        material=[METAL | {"name": "=metal"}, SOLID | {"id": 1}],
        output={"fields": FIELDS, "fields_every": 1},
    )
    simulation = vm.Simulation(problem, output="out")
    results = vm.read_results("out")
    assert (results.history, results.steps) == ({}, [])
    simulation.step()
    first = simulation.field("stress")
    simulation.run()
    np.testing.assert_equal(results.history, simulation.history)
    assert results.history["step"].dtype == simulation.history["step"].dtype == int
    for name in [*FIELDS, "id"]:
        np.testing.assert_array_equal(results.field(name.upper()), simulation.field(name))
    np.testing.assert_array_equal(results.field("stress", step=1), first)
    assert results.materials["=metal"]["volume_fraction"] == pytest.approx([np.mean(ids == 0)] * 2)
    assert_same_history(vm.Simulation(results.case).run().history, simulation.history)
    with pytest.raises(vm.InputError, match="stored field"):
        results.field("slip")
    with pytest.raises(vm.InputError, match="step 3 has no fields"):
        results.field("p", 3)
    with pytest.raises(vm.InputError, match="holds no results"):
        vm.read_results("nowhere")


def test_reading_needs_no_mpi():
    script = (
        "import sys, voxmech; r = voxmech.read_results(sys.argv[1]); "
        "r.history, r.materials, r.case, r.field('p'); sys.exit('mpi4py' in sys.modules)"
    )
    assert mpirun(1, sys.executable, "-c", script, DATA / "format2/finished").returncode == 0


def test_a_checkpoint_does_not_grow_with_the_steps():
    problem = sheared((1, 1, 1), steps=1, repeat=100, stage=[{}, {"factor": -1}])
    problem.output = {"checkpoint_every": 50, "fields": []}
    simulation, sizes = vm.Simulation(problem, output="out"), []
    for step in range(1, 151):
        simulation.step()
        sizes += [path.stat().st_size for path in Path("out").glob(f"checkpoint_{step:06d}.bin")]
    assert sizes[2] < sizes[0] + 200
    resumed = vm.Simulation(problem, output="out", resume=True).run()
    assert_same_history(resumed.history, vm.Simulation(problem).run().history)


def test_the_history_is_a_copy():
    simulation = vm.Simulation(sheared()).run()
    simulation.history["time"] *= 0
    assert simulation.history["time"].tolist() == [0.5, 1]


def test_a_first_stage_from_a_script_warns_of_the_loads_that_it_drops():
    problem = sheared(stress={"zz": 0})
    with pytest.warns(UserWarning, match=r"strain\.xy.*stress\.zz will not act"):
        dropped = vm.Simulation(problem).run(gradient={"xx": 1e-4})
    assert dropped.history["stress_xy"] == pytest.approx([0])
