"""Solves one benchmark problem in a process of its own, and reports what it took."""

import itertools
import json
import math
import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any


def launch(ranks: int, *command: object, cwd: str | None = None) -> tuple[str, float]:
    """Run a program on one thread per rank. Returns its output and its wall time."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if ranks > (os.cpu_count() or 1):  # for counts of iterations, not for times
        launcher.append("--oversubscribe")
    start = time.perf_counter()
    done = subprocess.run(
        [*launcher, *map(str, command)], env=env, cwd=cwd, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout, time.perf_counter() - start


def measure(
    name: str,
    n: int | str,
    ranks: int = 1,
    steps: int | None = None,
    python: str = sys.executable,
    **solver: Any,
) -> dict[str, Any]:
    """`steps` stops the run early, and so does `max_iterations`. `python` may be another one."""
    return json.loads(launch(ranks, python, __file__, json.dumps([name, n, steps, solver]))[0])


def sweep_cost(run: dict[str, Any]) -> float:
    """Microseconds per voxel and sweep of the law, with all other work of the steps."""
    history = run["history"]
    return 1e6 * sum(history["seconds"]) / sum(history["law_sweeps"]) / run["voxels"]


def peak_bytes() -> int:
    """Unlike `getrusage`, this does not count the peak of the process that started this one."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _solve(name: str, n: int | str, steps: int | None, solver: dict[str, Any]) -> None:
    import cases
    from mpi4py.MPI import COMM_WORLD

    import voxmech as vm
    from voxmech._native import core

    case, comm = getattr(cases, name)(n), COMM_WORLD
    case.solver |= solver
    comm.Barrier()
    start = time.perf_counter()
    simulation = vm.Simulation(case)
    domain, stamps, rows = simulation._model.domain, [], []
    try:
        while not simulation.finished and len(rows) != steps:
            before = time.perf_counter()
            row = simulation._stepper.step(
                lambda count, error: stamps.append(time.perf_counter()), lambda: None
            )
            rows.append(row | {"seconds": time.perf_counter() - before})
    except vm.ConvergenceError:
        if "max_iterations" not in solver:
            raise
    report = {
        "seconds": time.perf_counter() - start,
        "iterations": len(stamps),
        "per_iteration": statistics.median(b - a for a, b in itertools.pairwise([start, *stamps])),
        "voxels": math.prod(domain.shape),
        "parts": domain.parts,
        "multilevel": getattr(domain, "multilevel", False),
        "bytes": comm.allreduce(peak_bytes()),
        "traffic": comm.gather(core().read_traffic()),
        "history": {key: [float(row[key]) for row in rows] for key in (rows[0] if rows else ())},
    }
    if comm.rank == 0:
        print(json.dumps(report))


if __name__ == "__main__":
    _solve(*json.loads(sys.argv[1]))
