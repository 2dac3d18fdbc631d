"""voxmech beside FANS on the elastic, the plastic and the conducting sphere, at equal accuracy.

Both solve the same discrete problem: HEX1 is FANS's HEX8R. Each gets the loosest tolerance on a
ladder that brings its final mean stress or flux within 1e-5 of the converged value.
"""

import argparse
import csv
import json
import re
import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cases
import h5py
import numpy as np
from comparing import loosest, ratio
from probe import launch

STARTS = {"elastic": {"FANS": 3e-3, "voxmech": 3e-3}, "plastic": {"FANS": 7e-2, "voxmech": 2e-4}}
STARTS["thermal"] = STARTS["elastic"]
PROBLEMS = ("elastic:128:hex1", "elastic:128:hex8", "plastic:64:hex1", "thermal:128:hex8")


class Run(NamedTuple):
    stress: float
    iterations: int
    solve: float  # the load steps alone
    process: float  # start-up, reading, set-up and writing too


def run_fans(program: str, name: str, n: int, scheme: str, tolerance: float, ranks: int) -> Run:
    case = getattr(cases, name)(n)
    steps, strain = case.loading.get("steps", 1), case.loading.get("gradient", {})
    final = np.array([strain.get(key, 0) for key in ("xx", "yy", "zz", "xy", "xz", "yz")])
    if case.heat:
        final = -np.array([case.heat["gradient"].get(axis, 0) for axis in "xyz"])
    # FANS takes a group of phases for each model, and its HEX8R stalls in a box of length 1.
    groups = [case.material] if name != "plastic" else [[material] for material in case.material]
    settings = {
        "microstructure": {"filepath": "ids.h5", "datasetname": "/ms", "L": [1e-4] * 3},
        "problem_type": "thermal" if case.heat else "mechanical",
        "strain_type": "small",
        "materials": [_fans_materials(group) for group in groups],
        "FE_type": {"hex1": "HEX8R", "hex8": "HEX8"}[scheme],
        "method": "cg",
        "error_parameters": {"measure": "L2", "type": "relative", "tolerance": tolerance},
        "n_it": 1000,
        "macroscale_loading": [[(final * k / steps).tolist() for k in range(1, steps + 1)]],
        "results": ["stress_average"],
    }
    with tempfile.TemporaryDirectory() as folder:
        with h5py.File(Path(folder, "ids.h5"), "w") as file:
            file["ms"] = case.grid["ids"].T
        Path(folder, "case.json").write_text(json.dumps(settings))
        log, wall = launch(ranks, program, "case.json", "out.h5", cwd=folder)
    totals, each = (
        np.array(re.findall(rf"# {label} \.+ +(\S+)", log), float)
        for label in ("Total Time", "Total Time per iteration")
    )
    return Run(
        float(re.findall(r"Effective Stress \.+ \((\S+)", log)[-1]),
        round(sum(totals / each)),
        totals.sum(),
        wall,
    )


def _fans_materials(group: list[dict[str, Any]]) -> dict[str, Any]:
    if "conductivity" in group[0]:
        model = "LinearThermalIsotropic"
        properties = {"conductivity": [m["conductivity"] for m in group]}
    else:
        model = "LinearElasticIsotropic"
        properties = {
            "bulk_modulus": [m["young"] / (3 - 6 * m["poisson"]) for m in group],
            "shear_modulus": [m["young"] / (2 + 2 * m["poisson"]) for m in group],
        }
    if group[0].get("law") == "j2":
        model = "J2PlasticityNew_LinearIsotropicHardening"
        properties["yield_stress"] = [m["yield_stress"] for m in group]
        properties["isotropic_hardening_parameter"] = [m["hardening"] for m in group]
    return {
        "phases": [m["id"] for m in group],
        "matmodel": model,
        "material_properties": properties,
    }


def run_voxmech(name: str, n: int, scheme: str, tolerance: float, ranks: int) -> Run:
    case = getattr(cases, name)(n)
    sections = {
        "grid": {"file": "ids.npy", "size": case.grid["size"]},
        "material": case.material,
        "boundary": case.boundary,
        "heat": case.heat,
        "loading": case.loading,
        "solver": case.solver | {"scheme": scheme, "tolerance": tolerance},
        "output": {"fields": []},
    }
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "ids.npy"), case.grid["ids"])
        toml = [
            f"{key} = {json.dumps(value, separators=(', ', ' = '))}\n"
            for key, value in sections.items()
        ]
        Path(folder, "case.toml").write_text("".join(toml))
        wall = launch(ranks, "voxmech", "run", "case.toml", "--output", "out", cwd=folder)[1]
        rows = list(csv.DictReader(Path(folder, "out", "history.csv").read_text().splitlines()))
    iterations, seconds = (
        sum(float(row[key]) for row in rows) for key in ("iterations", "seconds")
    )
    return Run(
        float(rows[-1]["heat_flux_x" if case.heat else "stress_xx"]), int(iterations), seconds, wall
    )


def compare(program: str, problem: str, repeats: int) -> None:
    name, edge, scheme = problem.split(":")
    n = int(edge)
    converged = run_voxmech(name, n, scheme, 1e-7, 2).stress
    solvers = {
        "FANS": partial(run_fans, program, name, n, scheme),
        "voxmech": partial(run_voxmech, name, n, scheme),
    }
    tolerances = {
        key: loosest(lambda t, run=run: run(t, 2).stress, converged, STARTS[name][key])
        for key, run in solvers.items()
    }
    print(f"\n{name} sphere, {n}^3, {scheme}, converged stress {converged:.9g}")
    for ranks in (1, 2):
        rounds = [
            [run(tolerances[key], ranks) for key, run in solvers.items()] for _ in range(repeats)
        ]
        medians = [
            Run(*map(statistics.median, zip(*runs, strict=True)))
            for runs in zip(*rounds, strict=True)
        ]
        for key, run in zip(solvers, medians, strict=True):
            print(
                f"  {ranks} ranks, {key:8} tolerance {tolerances[key]:<7g} error "
                f"{abs(run.stress / converged - 1):.0e} {run.iterations:5.0f} iterations, "
                f"solve {run.solve:6.2f} s, process {run.process:6.2f} s"
            )
        solve, process = (
            ratio(*zip(*([getattr(run, part) for run in pair] for pair in rounds), strict=True))
            for part in ("solve", "process")
        )
        print(f"  {ranks} ranks, FANS / voxmech: solve {solve}, process {process}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fans", help="the path of an installed FANS executable")
    parser.add_argument(
        "problems", nargs="*", default=PROBLEMS, help=f"default: {' '.join(PROBLEMS)}"
    )
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    for chosen in arguments.problems:
        compare(str(Path(arguments.fans).absolute()), chosen, arguments.repeats)
