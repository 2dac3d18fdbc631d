"""This voxmech beside another release of it, in whole runs with their set-up.

On the spheres, each gets the loosest tolerance that brings the mean stress within 1e-5 of the
converged one. Elsewhere both have the same tolerance.
"""

import argparse
import os
import sys
from functools import partial

from comparing import in_turn, loosest
from probe import measure
from ratios import iteration


def seconds(*arguments: object, **options: object) -> float:
    return measure(*arguments, **options)["seconds"]


def sphere(name: str, n: int, start: float, pythons: dict[str, str]) -> None:
    def stress(python: str, tolerance: float) -> float:
        return measure(name, n, python=python, tolerance=tolerance)["history"]["stress_xx"][-1]

    converged, runs = stress(sys.executable, 1e-7), {}
    for label, python in pythons.items():
        tolerance = loosest(partial(stress, python), converged, start)
        run = partial(seconds, name, n, python=python, tolerance=tolerance)
        runs[f"{label}, tolerance {tolerance:g}"] = run
    in_turn(runs, "s", repeats=15)


def clamped(pythons: dict[str, str]) -> None:
    for n in (150, 175, 250):
        in_turn(
            {f"{n}^3, {k}": partial(seconds, "clamped", n, python=p) for k, p in pythons.items()},
            "s",
        )


def avx2(pythons: dict[str, str]) -> None:
    os.environ["VOXMECH_ISA"] = "avx2"
    in_turn({k: partial(iteration, "elastic", 128, python=p) for k, p in pythons.items()}, "ns", 15)
    del os.environ["VOXMECH_ISA"]


def polycrystal(pythons: dict[str, str]) -> None:
    for schemes in (("hex1", "hex1"), ("hex1s", "tetra2")):
        runs = {
            f"{label}, {scheme}": partial(seconds, "polycrystal", 32, python=python, scheme=scheme)
            for (label, python), scheme in zip(pythons.items(), schemes, strict=True)
        }
        in_turn(runs, "s")


MEASURES = {
    "elastic": partial(sphere, "elastic", 128, 3e-3),
    "plastic": partial(sphere, "plastic", 64, 1e-4),
} | {f.__name__: f for f in (clamped, avx2, polycrystal)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter that has the other release installed")
    parser.add_argument("measures", nargs="*", default=MEASURES, help=" ".join(MEASURES))
    arguments = parser.parse_args()
    for chosen in arguments.measures:
        print(chosen)
        MEASURES[chosen]({"this": sys.executable, "the other": arguments.python})
