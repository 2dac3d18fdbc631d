"""Run by mpirun: each load on all ranks, stopped and resumed, against one rank in one go."""

import sys
from pathlib import Path

import numpy as np
from loaded_bodies import CLAMPED, METAL, PERIODIC, RUBBER, VOID, holed
from mpi4py import MPI

import voxmech

CREEPING = METAL | {"norton": {"drag": 10.0, "exponent": 2, "rate": 1.0}}
GRIP = {"name": "grip", "box": [[0, 0, 0.8], [1, 0.7, 1]], "rigid": True, "fx": 0.01, "fz": 0.05}
RATIO = {"gradient": {"xx": 0.01}, "stress_ratio": {"xx": 1, "yy": 0.5}, "frame": [20, 30, 40]}
CASES = {
    "ratio": {"material": [METAL, VOID], "boundary": PERIODIC, "loading": RATIO},
    "grip": {"material": [RUBBER, VOID], "boundary": {"zmin": CLAMPED}, "nodes": [GRIP]},
    "pore": {"material": [RUBBER, VOID | {"pressure": 0.5}], "boundary": PERIODIC},
    "face": {
        "material": [RUBBER, VOID | {"pressure": 0.1}],
        "boundary": {"ymin": CLAMPED, "zmax": {"pressure": 0.05}, "ymax": {"fy": 0.1}},
        "solver": {"preconditioner": "multilevel"},
    },
    "creep": {
        "material": [CREEPING, VOID],
        "boundary": {"zmin": CLAMPED, "zmax": {"fz": 1.0}},
        "solver": {"accuracy": 0.1, "kinematics": "small"},
    },
}

for name, parts in CASES.items():
    solver = {"kinematics": "finite", "scheme": "hex1s", "tolerance": 1e-8}
    changes = {
        "grid": {"ids": np.roll(holed(), 2, axis=2), "size": [1, 1, 1]},
        "loading": parts.get("loading", {}) | {"steps": 2},
        "solver": solver | parts.get("solver", {}),
    }
    case, folder = voxmech.Case(**parts | changes), Path(sys.argv[1]) / name
    alone = voxmech.Simulation(case, comm=MPI.COMM_SELF).run().history
    case.output["checkpoint_every"] = 1
    voxmech.Simulation(case, output=folder).step()
    shared = voxmech.Simulation(case, output=folder, resume=True).run().history
    for column in alone.keys() - {"iterations", "law_sweeps", "residual", "seconds"}:
        np.testing.assert_allclose(
            shared[column], alone[column], rtol=1e-4, atol=1e-6, err_msg=f"{name} {column}"
        )
print("agree")
