"""Run under a launcher: compare the first N ranks with one, for each N given."""

import sys
import warnings

import numpy as np
import pytest
from mpi4py import MPI
from porous import LOADS, MULTILEVEL, PLATENS, SCHEMES, asymmetry, foam_case, scrapyard

import voxmech as vm
from bodies import SOLID, STEEL, VOID, case, last

warnings.simplefilter("ignore", UserWarning)


def small_cases():
    exact = MULTILEVEL | {"tolerance": 1e-11}
    for seed, load in enumerate(LOADS):
        materials = [SOLID, VOID, SOLID | {"id": 2, "young": 3e4}]
        yield case(scrapyard(seed), materials, SCHEMES[seed % 3], solver=exact, **LOADS[load])
    yield case((9, 1, 2), solver=exact, boundary=PLATENS)  # most ranks are empty
    corner = np.ones((6, 12, 4), np.uint8)
    corner[:, 0] = 0
    yield case(corner, solver=exact, boundary=PLATENS)  # most ranks have no matter
    finite = exact | {"kinematics": "finite", "tolerance": 1e-9}
    yield foam_case(10, "tetra2", "platens", finite, STEEL | {"hardening": 1e4}, 0.7)


def compare(problem, comm, accuracy):
    """Returns the iterations over those of one rank."""
    shared = vm.Simulation(problem, comm=comm).run()
    stress, ratio = shared.field("stress"), None
    if comm.rank == 0:
        alone = vm.Simulation(problem, comm=MPI.COMM_SELF).run()
        expected = alone.field("stress")
        np.testing.assert_allclose(stress, expected, atol=accuracy * np.abs(expected).max())
        assert shared._model.domain.preconditioner == "multilevel"
        ratio = last(shared, "iterations") / last(alone, "iterations")
    return comm.bcast(ratio)


world = MPI.COMM_WORLD
for ranks in map(int, sys.argv[1:]):
    comm = world.Split(world.rank < ranks, -world.rank)
    if world.rank < ranks:
        for problem in small_cases():
            compare(problem, comm, 1e-6)
        for scheme, load in (("hex1s", "platens"), ("tetra2", "periodic")):
            assert compare(foam_case(48, scheme, load, {}, solid=0.5), comm, 1e-3) < 1.2
        rough = MULTILEVEL | {"tolerance": 1e-2}
        skew, least = asymmetry(foam_case(40, "tetra2", "periodic", rough, solid=0.7), comm)
        assert skew == pytest.approx(0, abs=1e-9)
        assert least > 0.1
    if world.rank == 0:
        print("agreed on", ranks)
