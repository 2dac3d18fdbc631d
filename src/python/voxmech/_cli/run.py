"""`voxmech run`."""

import time
from pathlib import Path

import numpy as np

from .._drivers.simulation import Simulation
from .._native import core
from .._output.platens import describe_platens
from .._process.mpi import world


def results_folder(case: str, output: str | None) -> Path:
    return Path(output or f"{Path(case).stem}-results")


def main(case: str, output: str | None, resume: bool, overwrite: bool, profile: bool) -> None:
    comm, folder = world(), results_folder(case, output)
    start = time.perf_counter()
    simulation = Simulation(case, output=folder, resume=resume, overwrite=overwrite, progress=True)
    ready = time.perf_counter()
    done = len(simulation.history.get("step", ()))
    if resume and comm.rank == 0:
        print(
            f"resuming after step {done}" if done else "no step was saved, so starting from step 1",
            flush=True,
        )
    if profile:
        core().start_profile()
    simulation.run()
    end = time.perf_counter()
    if comm.rank == 0:
        model = simulation._model
        if model.problem.has_mechanics and (
            platens := describe_platens(
                model.problem, simulation.history, model.system.materials.linear
            )
        ):
            print(platens)
        print(f"done in {end - start:.3g} s; the results are in {folder}")
    if profile:
        solving = float(simulation.history["seconds"][done:].sum())
        seconds = core().read_profile()
        seconds["control"] = solving - sum(seconds.values())
        _print_profile({"set-up": ready - start, **seconds, "output": end - ready - solving})


def _print_profile(seconds: dict[str, float]) -> None:
    ranks = world().gather(list(seconds.values()))
    if ranks is None:
        return
    table = np.array(ranks)
    print(f"\n{'seconds in':<14} {'mean':>9} {'slowest':>9} {'share':>6}")
    for name, column in zip(seconds, table.T, strict=True):
        print(
            f"{name:<14} {column.mean():9.3f} {column.max():9.3f} {column.sum() / table.sum():6.0%}"
        )
