"""Small cases on which two descriptions of one law must agree."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import voxmech

HERE = Path(__file__).parent
YOUNG, POISSON, YIELD, HARDENING = 200e3, 0.3, 300.0, 5e3
BULK, SHEAR = YOUNG / (3 - 6 * POISSON), YOUNG / (2 + 2 * POISSON)
ELASTIC = {"law": "elastic", "young": YOUNG, "poisson": POISSON}
J2 = ELASTIC | {"law": "j2", "yield_stress": YIELD, "hardening": HARDENING}
STIFF = {"law": "elastic", "young": 3 * YOUNG, "poisson": 0.2}
CUBIC = {"c11": 170e3, "c12": 120e3, "c44": 75e3}
EULER = [25, 40, 70]


def composite(matrix, inclusion=STIFF, strain=0.004, **solver):
    """Loaded in every component, and then along another direction."""
    ids = np.zeros((5, 4, 4), int)
    ids[1:3, :2, 1:] = 1
    first = {"xx": strain, "xy": 0.8 * strain, "yz": -0.5 * strain, "zx": 0.3 * strain}
    return voxmech.Case(
        grid={"ids": ids, "size": [5, 4, 4]},
        material=[{"id": 0, **matrix}, {"id": 1, **inclusion}],
        boundary={"periodic": ["x", "y", "z"]},
        loading={
            "steps": 2,
            "stage": [{"gradient": first}, {"gradient": {"xx": 0.0, "zz": strain}}],
        },
        solver={"tolerance": 1e-9, **solver},
    )


def polycrystal(material, **solver):
    """Five grains, whose orientations come from a table."""
    random = np.random.default_rng(1)
    case = composite(material, **solver)
    case.grid = {"ids": random.integers(5, size=(5, 4, 4)), "size": [5, 4, 4]}
    case.material = [material | {"orientations": random.uniform(0, 180, (5, 3))}]
    return case


def voxel(material, kinematics="small", **loading):
    return voxmech.Case(
        grid={"shape": [1, 1, 1], "size": [1, 1, 1]},
        material=[{"id": 0, **material}],
        boundary={"periodic": ["x", "y", "z"]},
        loading=loading,
        solver={"kinematics": kinematics},
    )


def solve(case):
    return voxmech.Simulation(case).run()


def assert_same(own, built_in, as_fast=True):
    """The stresses agree to a thousand times the solver's tolerance, after as many sweeps."""
    expected = built_in.field("stress")
    np.testing.assert_allclose(
        own.field("stress"), expected, atol=1e-6 * abs(expected).max(), rtol=0
    )
    if as_fast:
        assert own.history["law_sweeps"].sum() <= 1.15 * built_in.history["law_sweeps"].sum()


def compiled(compiler, source, folder):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    library = folder / f"lib{Path(source).stem}.so"
    subprocess.run(
        [compiler, "-shared", "-fPIC", "-O1", HERE / source, "-o", library, "-lm"],
        check=True,
        cwd=folder,
    )
    return library
