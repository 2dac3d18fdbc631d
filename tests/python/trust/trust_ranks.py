"""Run under a launcher: prints each case's last row, warnings or error."""

import json
import warnings

import numpy as np

import voxmech as vm
from bodies import CLAMP, PERIODIC, SOLID, STEEL, case, foam, largest_piece

rough = largest_piece(foam((7, 8, 9), 1, solid=0.6))
loose = (~foam((7, 8, 9), 4, solid=0.3, smoothing=0.7)).astype(np.uint8)
bar = np.ones((6, 7, 4), np.uint8)
bar[1:4, 3:5] = 0
weight, finite = {"body_force": {"z": -1}}, {"kinematics": "finite", "tolerance": 1e-9}
crushed = {"boundary": {"zmin": CLAMP, "zmax": {"uz": -0.05}}, "loading": {"steps": 2}}
line = {"name": "p", "box": [[5, 1, 1], [5, 3, 1]], "fy": 1}
CASES = [
    case(rough, STEEL | {"hardening": 2e3}, "hex1s", solver=finite, **crushed),
    case(rough, STEEL | {"hardening": 2e3}, "hex8", solver=finite, **crushed),
    case(rough, scheme="tetra2", boundary={"zmin": CLAMP}, loading=weight),
    case(loose, boundary={"zmin": CLAMP, "periodic": ["y"]}, loading=weight),
    case(bar, boundary={"zmin": CLAMP, "zmax": {"tz": 1}}, solver={"tolerance": 1e-9}),
    case(bar, boundary=PERIODIC, loading={"gradient": {"yy": 0.01, "zz": 0.01}}),
    case(
        (5, 4, 4),
        scheme="tetra2",
        boundary={"xmin": CLAMP},
        nodes=[line],
        solver={"tolerance": 1e-9},
    ),
    case((5, 4, 4), scheme="hex1", boundary={"xmin": CLAMP}, nodes=[line]),
    case(
        (2, 2, 30),
        SOLID,
        boundary={"zmin": CLAMP, "zmax": CLAMP | {"uz": -1}},
        loading={"steps": 4},
        solver=finite,
    ),
]

reports = []
for one in CASES:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            history = vm.Simulation(one).run().history
            numbers = [history[key][-1] for key in ("zmin_fz", "grad_zz", "stress_zz", "zmax_uz")]
        except vm.InputError as error:
            numbers, _ = [], warnings.warn(str(error), stacklevel=1)
    reports.append([numbers, [str(warning.message) for warning in said]])

from mpi4py import MPI  # noqa: E402

if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(reports))
