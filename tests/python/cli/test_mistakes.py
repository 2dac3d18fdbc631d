"""Bad input and failed steps end with one message and the right status, on any rank count."""

import sys
from pathlib import Path

import numpy as np
import pytest
from cli_support import BAR, PLASTIC, VOXMECH, read_table, write_case

from launch import mpirun
from voxmech._process import mpi

SHAPE, PULL = "shape = [4, 3, 3]", "xmax = { tx = 2.0 }"
VOID = '\n[[material]]\nid = 1\nlaw = "void"'
SET = PULL + '\n[[nodes]]\nname = "pin"\n'
MISTAKES = {
    "no material": (SHAPE, 'file = "corner.npy"', "no material is given for id 1"),
    "misspelt key": ("poisson", "poison", "did you mean 'poisson'"),
    "misspelt section": ("[boundary]", "[boundry]", "did you mean 'boundary'"),
    "misspelt law": ("elastic", "elastik", "did you mean 'elastic'"),
    "misspelt field": (PULL, PULL + '\n[output]\nfields = ["mises"]', "did you mean 'von_mises'"),
    "incompressible": ("0.25", "0.5", "poisson must be above -1 and below 0.5"),
    "negative modulus": ("200.0", "-200.0", "young must be a positive number"),
    "nan modulus": ("200.0", "nan", "young must be a finite number"),
    "decimal comma": ("0.25", "0,25", "line 9"),
    "no-break space": ("id = 0", "id =\xa00", r"'id =\xa00'"),
    "u and t": ("tx = 2.0", "tx = 2.0, ux = 0", "both ux and tx"),
    "half periodic": ("tx = 2.0", 'uy = "periodic"', "boundary.xmin.uy must be too"),
    "shared edge": ("tx = 2.0", "uy = 1.0", "disagree on their shared edge"),
    "c0": (PULL, PULL + '\n[solver]\npreconditioner = "c0"', '"c0" needs'),
    "net force": ("xmin = { ux = 0 }", "", "floating body along x, and the net force is 9"),
    "net moment": (BAR[BAR.index("xmin") :], "xmin.ty = -1\nxmax.ty = 1", "net moment"),
    "traction on void": (SHAPE, 'file = "gap.npy"', "xmax.tx acts on void alone"),
    "truncated file": (SHAPE, 'file = "cut.npy"', "cut.npy"),
    "missing file": (SHAPE, 'file = "none.npy"', "none.npy: No such file"),
    "huge grid": (SHAPE, "shape = [100000, 100000, 100000]", "PiB of memory"),
    "huge header": (SHAPE, 'file = "huge.npy"', "huge.npy"),
    "empty set": (PULL, SET + "box = [[9, 9, 9], [8, 8, 8]]", "'pin' has no node"),
    "set against face": (PULL, SET + "box = [[0, 1.5, 3], [0, 2, 3]]\nux = 1", "shared nodes"),
    "wrong array": ("2.0 }", "[[1, 2], [3, 4]] }", "shape [3, 3] or [4, 4]"),
    "two controls": (PULL, PULL + "\n[loading]\nstrain.xy = 1\nstress.yx = 1", "both control"),
}


def write_mistake(name):
    ids = np.zeros((4, 3, 3), np.uint8)
    ids[-1, -1, -1] = 1
    np.save("corner.npy", ids)
    ids[-1] = 1
    np.save("gap.npy", ids)
    Path("cut.npy").write_bytes(Path("gap.npy").read_bytes()[:-5])
    with open("huge.npy", "wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10**5,) * 3}
        np.lib.format.write_array_header_1_0(file, header)
    old, new, message = MISTAKES[name]
    write_case(BAR.replace(old, new) + VOID * (name == "traction on void"))
    return message


@pytest.mark.parametrize("subcommand", ["run", "check"])
@pytest.mark.parametrize("name", MISTAKES)
def test_mistake(command, name, subcommand):
    message = write_mistake(name)
    (line,) = command(subcommand, "case.toml", status=2).stderr.splitlines()
    assert line.startswith("voxmech: error: ")
    assert message in line
    assert not Path("case-results").exists()


@pytest.mark.parametrize("name", ["no material", "misspelt key", "set against face"])
def test_mistake_on_three_ranks(name):
    """Only the rank with the last corner sees the first and the last of these."""
    message = write_mistake(name)
    done = mpirun(3, *VOXMECH, "run", "case.toml")
    assert done.returncode == 2
    assert done.stderr.count("voxmech: error") == done.stderr.count(message) == 1
    assert "Traceback" not in done.stderr


def test_no_convergence_keeps_the_converged_steps(command):
    text = BAR.replace('"elastic"', '"j2"\nyield_stress = 1.2') + "[loading]\nsteps = 4"
    (line,) = command("run", write_case(text), status=3).stderr.splitlines()
    assert "step 3 did not converge beyond time 0.59" in line or "beyond time 0.6" in line
    assert read_table()["stress_xx"] == pytest.approx([0.5, 1.0], rel=1e-4)
    assert Path("case-results/fields.pvd").exists()


def test_the_iteration_limit_is_named_and_can_be_raised(command):
    write_case(PLASTIC.replace("[solver]", "[solver]\nmax_iterations = 2"))
    for subcommand in ("run", "homogenize"):
        assert "max_iterations = 2" in command(subcommand, "case.toml", status=3).stderr
    command("run", write_case(PLASTIC), "--resume")
    assert len(read_table()["step"]) == 8


@pytest.mark.parametrize("fails_in", ["function", "script"])
def test_an_exception_on_one_rank_ends_all(fails_in):
    write_case(BAR + "[loading]\nsteps = 2")
    Path("driver.py").write_text(f"""
import voxmech
from mpi4py import MPI

def fail(place):
    if place == "{fails_in}" and MPI.COMM_WORLD.rank == 1:
        raise KeyError("the user's own")
    return 1.0

case = voxmech.read_case("case.toml")
case.boundary["xmax"]["tx"] = lambda x, y, z, t: fail("function" if t == 0.5 else "")
simulation = voxmech.Simulation(case)
simulation.step()
fail("script")
simulation.step()
""")
    done = mpirun(2, sys.executable, "driver.py")
    assert done.returncode == 1
    assert "the user's own" in done.stderr


@pytest.fixture
def unchecked_mpi():
    mpi.world()
    mpi._start.cache_clear()


@pytest.mark.usefixtures("unchecked_mpi")
def test_another_mpi_under_mpi4py_is_explained(command, monkeypatch):
    monkeypatch.setattr("mpi4py.MPI.Get_library_version", lambda: "Other MPI 1.0, ident\n\0")
    assert "but mpi4py uses 'Other MPI 1.0'" in command("info", status=2).stderr


@pytest.mark.usefixtures("unchecked_mpi")
def test_a_launcher_of_another_mpi_is_explained(command, monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "4")
    assert "belongs to another MPI" in command("run", write_case(BAR), status=2).stderr
    monkeypatch.setenv("PMI_RANK", "1")
    assert not command("run", "case.toml").stderr
    assert not Path("case-results").exists()
