"""What a law costs per voxel and sweep, beside another installation of voxmech if one is given."""

import argparse
import statistics
import sys

from probe import measure


def cost(name: str, n: int, python: str) -> tuple[float, float]:
    """Microseconds per voxel: of a sweep, and of the whole run over its sweeps."""
    run = measure(name, n, python=python)
    whole = run["seconds"] / sum(run["history"]["law_sweeps"])
    return 1e6 * run["per_sweep"] / run["voxels"], 1e6 * whole / run["voxels"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before", help="the Python of the other installation")
    parser.add_argument("--repeat", type=int, default=5)
    options = parser.parse_args()
    for name, n in (("plastic", 32), ("polycrystal", 16), ("hexagonal", 16)):
        pythons = [sys.executable, *[options.before] * bool(options.before and name != "hexagonal")]
        rounds = [[cost(name, n, python) for python in pythons] for _ in range(options.repeat)]
        for python, runs in zip(pythons, zip(*rounds, strict=True), strict=True):
            sweep, whole = map(statistics.median, zip(*runs, strict=True))
            print(f"{name}, {python}: {sweep:.3g} µs a sweep, {whole:.3g} with all other work")


if __name__ == "__main__":
    main()
