"""An installed voxmech runs outside the checkout.

Each installation compiles the core, so only those named in VOXMECH_INSTALL_FROM are tried;
`make test-install` names both.
"""

import csv
import os
import sys
from pathlib import Path

import pytest

from launch import mpirun

CHECKOUT = Path(__file__).resolve().parents[2]
# One instruction set, not optimised.
CHEAP = ("-Ccmake.build-type=None", "-Ccmake.define.VOXMECH_ISAS=generic")


def run(*args, cwd):
    done = mpirun(1, *args, cwd=cwd, timeout=900, env={"PYTHONPATH": ""})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def sdist(folder):
    run(sys.executable, "-m", "build", "--sdist", "--outdir", folder, CHECKOUT, cwd=folder)
    (archive,) = folder.glob("voxmech-*.tar.gz")
    return archive


@pytest.mark.parametrize("source", ["sdist", "git"])
def test_an_installation_solves_the_cantilever(source, tmp_path):
    if source not in os.environ.get("VOXMECH_INSTALL_FROM", "").split():
        pytest.skip("run by `make test-install`")
    requirement = sdist(tmp_path) if source == "sdist" else f"git+{CHECKOUT.as_uri()}"
    programs = tmp_path / "venv" / "bin"
    run(sys.executable, "-m", "venv", programs.parent, cwd=tmp_path)
    run(programs / "pip", "install", "pip>=23.1", cwd=tmp_path)
    run(programs / "pip", "install", *CHEAP, requirement, cwd=tmp_path)

    show = "import voxmech._native.generic._core as core; print(core.__file__)"
    assert Path(run(programs / "python", "-c", show, cwd=tmp_path)).is_relative_to(tmp_path)
    listed = run(programs / "voxmech", "example", cwd=tmp_path).splitlines()
    starters = (CHECKOUT / "src/python/voxmech/_cli/starters").glob("*.toml")
    assert {line.split()[0] for line in listed} == {path.stem for path in starters}

    run(programs / "voxmech", "example", "cantilever", cwd=tmp_path)
    run(programs / "voxmech", "run", "cantilever.toml", cwd=tmp_path)
    with (tmp_path / "cantilever-results" / "history.csv").open() as history:
        (row,) = csv.DictReader(history)
    assert float(row["xmax_uy"]) == pytest.approx(-0.72115, rel=0.01)  # beam theory
