"""The tortuosity of a foam along x, beside TauFactor on one core.

The two differ in their discretisation: trilinear elements here, finite volumes there. So each gets
the loosest tolerance that brings it within 0.1 % of its own converged answer.
"""

import argparse
import json
import tempfile
import time
from functools import partial
from pathlib import Path

import cases
import numpy as np
from comparing import in_turn
from probe import launch

import voxmech as vm

TAUFACTOR = """
import json, sys, time, numpy, taufactor, torch
torch.set_num_threads(1)
ids, start = numpy.load(sys.argv[1]), time.perf_counter()
solver = taufactor.Solver(ids, device="cpu")
solver.solve(iter_limit=10**6, verbose=False, conv_crit=float(sys.argv[2]))
print(json.dumps([float(numpy.ravel(solver.tau)[0]), time.perf_counter() - start]))
"""
TOLERANCES = [3e-1, 1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4]


def theirs(python: str, file: Path, tolerance: float) -> list[float]:
    return json.loads(launch(1, python, "-c", TAUFACTOR, file, tolerance)[0].splitlines()[-1])


def ours(ids: np.ndarray, tolerance: float) -> list[float]:
    """The tortuosity and the seconds, with the set-up."""
    start = time.perf_counter()
    case = vm.Case(
        grid={"ids": ids, "size": [1, 1, 1]},
        material=[{"id": i, "conductivity": i} for i in (0, 1)],
        heat={"xmin": {"temperature": 1}, "xmax": {"temperature": 0}},
        solver={"tolerance": tolerance},
    )
    flow = vm.Simulation(case).run().history["xmin_heat"][-1]
    return [ids.mean() / flow, time.perf_counter() - start]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has TauFactor installed")
    parser.add_argument("--edge", type=int, default=128)
    arguments = parser.parse_args()
    foam, runs = cases.foam(arguments.edge, solid=0.3), {}
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "ids.npy"), foam)
        solvers = {
            "voxmech": partial(ours, foam),
            "TauFactor": partial(theirs, arguments.python, file),
        }
        for name, solve in solvers.items():
            converged = solve(TOLERANCES[-1 if name == "voxmech" else -3])[0]
            loosest = next(t for t in TOLERANCES if abs(solve(t)[0] / converged - 1) < 1e-3)
            print(f"{name}: a tortuosity of {converged:.4f}, at the tolerance {loosest:g}")
            runs[name] = lambda solve=solve, loosest=loosest: solve(loosest)[1]
        in_turn(runs, "s")
