"""voxmech beside itself: faces, schemes, ranks, grid sizes, memory, laws and methods."""

import argparse
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cases
from comparing import in_turn
from probe import measure, sweep_cost

import voxmech as vm
from voxmech._native import core


def iteration(name: str, n: int | str, **solver: object) -> float:
    """Nanoseconds per voxel."""
    run = measure(
        name,
        n,
        max_iterations=8 if isinstance(n, int) and n > 150 else 20,
        tolerance=1e-12,
        **solver,
    )
    return 1e9 * run["per_iteration"] / run["voxels"]


def seconds(name: str, n: int, **options: object) -> float:
    """In the load steps, without set-up."""
    green = "b0" if name == "l_beam" else "auto"  # porous.py measures the multilevel preconditioner
    return sum(measure(name, n, preconditioner=green, **options)["history"]["seconds"])


def faces() -> None:
    for n in (128, 100):
        names = {
            "periodic": "elastic",
            "two clamped faces": "clamped",
            "one clamped face": "cantilevered",
        }
        in_turn(
            {f"{n}^3, {label}": partial(iteration, name, n) for label, name in names.items()}, "ns"
        )


def schemes() -> None:
    names = ("tetra2", "hex1", "hex8", "hex1s")
    for name, n in (("elastic", 128), ("plastic", 64)):
        in_turn({f"{name}, {s}": partial(iteration, name, n, scheme=s) for s in names}, "ns", 9)
    in_turn({f"crystal sweep, {s}": partial(crystal_sweep, s) for s in names}, "us")


def crystal_sweep(scheme: str) -> float:
    return sweep_cost(measure("polycrystal", 24, steps=12, scheme=scheme))


def sizes() -> None:
    for name, edges in (("elastic", (64, 128, 256)), ("clamped", (128, 97, 150, 175, 250))):
        in_turn({f"{n}^3, {name}": partial(iteration, name, n) for n in edges}, "ns")


def side_by_side(name: str, n: int, steps: int | None) -> float:
    """What two ranks would take at best here: half the slower of two separate runs at once."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: seconds(name, n, steps=steps), range(2))) / 2


def ranks() -> None:
    for name, n, steps in (("elastic", 128, None), ("plastic", 64, None), ("l_beam", 20, 10)):
        solve = partial(seconds, name, n, steps=steps)
        runs = {"2 ranks": partial(solve, ranks=2), "1 rank": solve}
        runs["2 ranks at best"] = partial(side_by_side, name, n, steps)
        in_turn({f"{name} {n}, {label}": run for label, run in runs.items()}, "s", repeats=15)


def transposes() -> None:
    """heFFTe's are measured where the build has them."""

    def by(kind: str, n: int) -> float:
        os.environ["VOXMECH_TRANSPOSES"] = kind
        nanoseconds = iteration("elastic", n, ranks=2)
        del os.environ["VOXMECH_TRANSPOSES"]
        return nanoseconds

    kinds = ["shared", "messages", *["heffte"] * bool(core().heffte_version())]
    for n in (64, 128):
        in_turn({f"{n}^3, {kind}": partial(by, kind, n) for kind in kinds}, "ns", repeats=5)


def homogenize() -> None:
    def timed(work: Callable[[vm.Case], object], loads: int) -> float:
        case, start = cases.elastic(128), time.perf_counter()
        work(case)
        return (time.perf_counter() - start) / loads

    runs = {
        "one solve": partial(timed, lambda case: vm.Simulation(case).run(), 1),
        "homogenize, per load": partial(timed, vm.homogenize, 6),
    }
    in_turn(runs, "s", repeats=5)


def methods() -> None:
    for name, n in (("elastic", 64), ("plastic", 32), ("polycrystal", 12), ("l_beam", 4)):
        solve = partial(seconds, name, n, **{"scheme": "tetra2"} if name == "l_beam" else {})
        runs = {f"{name} {n}, {m}": partial(solve, method=m) for m in ("auto", "anderson")}
        in_turn(runs, "s")


def memory(n: int = 256, ranks: int = 1) -> None:
    run = measure("elastic", n, ranks)
    print(
        f"  {n}^3 on {ranks} ranks: a peak of {run['bytes'] / run['voxels']:.1f} bytes per voxel, "
        f"{run['bytes'] / 2**30:.1f} GiB, {run['iterations']} iterations in {run['seconds']:.0f} s"
    )


MEASURES = {
    f.__name__: f for f in (faces, schemes, sizes, ranks, transposes, methods, memory, homogenize)
}

if __name__ == "__main__":
    choices = MEASURES | {"large": partial(memory, 512, 2)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", default=MEASURES, help=f"among: {' '.join(choices)}")
    for chosen in parser.parse_args().measures:
        print(chosen)
        choices[chosen]()
