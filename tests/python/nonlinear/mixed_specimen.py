"""Prints the stress of a bar that mixes every built-in law with voids, after unloading."""

import json

import numpy as np
from constitutive import CLAMP, CUBIC, DISLOCATION, ELASTIC, J2, POWER

import voxmech as vm

laws = [J2, POWER, DISLOCATION, ELASTIC | {"law": "neo_hooke", "eigenstrain": 1e-4}]
laws += [CUBIC | {"law": "elastic"}, {"law": "void"}]
ids = np.random.default_rng(0).integers(0, 5, (7, 4, 5))
ids[2:4, 1, 2] = 5
case = vm.Case(
    grid={"ids": ids, "size": [7, 4, 6]},
    material=[law | {"id": i} for i, law in enumerate(laws)],
    boundary={"xmin": CLAMP, "xmax": {"ux": 0.01, "ty": 2}},
    loading={"steps": 4, "stage": [{}, {"factor": 0}]},
    solver={"kinematics": "finite", "tolerance": 1e-11},
)
stress = vm.Simulation(case).run().field("stress")

from mpi4py import MPI  # noqa: E402

if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(stress.ravel().tolist()))
