"""The multilevel preconditioner beside micro-FE solvers, the last release and Green's operator.

Every time includes the set-up.
"""

import argparse
import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import cases
import micro_fe_peers
import numpy as np
from probe import measure

ACCURACY = 1e-4  # in the force
LADDER = (1e-2, 5e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4, 1e-5)
FOLDER = tempfile.TemporaryDirectory()


def saved(ids: np.ndarray) -> str:
    path = Path(FOLDER.name, "ids.npy")
    np.save(path, ids)
    return str(path)


def force(run: dict[str, Any]) -> float:
    return run["force"] if "force" in run else run["history"]["zmax_fz"][-1]


def show(label: str, run: dict[str, Any], more: str = "") -> dict[str, Any]:
    figures = f"{run['iterations']:6} iterations {run['seconds']:8.1f} s"
    print(f"  {label:38}{figures} {run['bytes'] / 1e6:7.0f} MB  {more}", flush=True)
    return run


def typical(*arguments: Any, **keys: Any) -> dict[str, Any]:
    """The median of three runs."""
    return sorted((measure(*arguments, **keys) for _ in range(3)), key=lambda r: r["seconds"])[1]


def scan(options: argparse.Namespace) -> None:
    if not options.scan:
        print("  needs --scan")
        return
    data = np.load(options.scan)
    solid = (data if isinstance(data, np.ndarray) else data[data.files[0]]).T > 0
    file = saved(solid.astype(np.uint8))
    for scheme in ("tetra2", "hex1s", "hex8"):
        run = typical("scan", file, scheme=scheme)
        show(f"{scheme}, default tolerance", run, f"force {force(run):.6g}")
    exact = force(measure("scan", file, scheme="hex8", tolerance=1e-7))
    for tolerance in LADDER:
        solve = partial(measure, "scan", file, scheme="hex8", tolerance=tolerance)
        if abs(force(solve()) / exact - 1) <= ACCURACY:
            break
    ours = typical("scan", file, scheme="hex8", tolerance=tolerance)
    show(f"hex8, tolerance {tolerance:g}", ours, f"error {abs(force(ours) / exact - 1):.1e}")
    for name in ("gamg", "parosol"):
        if path := getattr(options, name):
            run = getattr(micro_fe_peers, name)(path, solid, 1.0, exact, ACCURACY)
            show(name, run, f"{run['seconds'] / ours['seconds']:.1f} times as long")
    if options.release:
        run = measure("scan", file, python=options.release)
        show("the other release, tetra2", run, f"force {force(run):.6g}")


def sizes(_: argparse.Namespace) -> None:
    for n in (64, 128, 256):
        file = saved(cases.foam(n))
        for scheme in ("hex8", "tetra2"):
            run = measure("scan", file, scheme=scheme)
            show(f"{n}^3, {scheme}", run, f"{run['bytes'] / run['voxels']:.0f} bytes per voxel")


def large(_: argparse.Namespace) -> None:
    run = measure("scan", saved(cases.sparse_foam(512)), scheme="hex1s")
    show("512^3, 12 % solid", run, f"{run['bytes'] / run['voxels']:.0f} bytes per voxel")


def ranks(_: argparse.Namespace) -> None:
    solve = partial(measure, "scan", saved(cases.foam(128)), scheme="hex8")
    pairs = [(solve(ranks=1), solve(ranks=2)) for _ in range(3)]
    gain = statistics.median(one["seconds"] / two["seconds"] for one, two in pairs)
    show("128^3, 1 rank", pairs[0][0])
    show("2 ranks", pairs[0][1], f"a median gain of {gain:.2f}")
    for count in (4, 8, 16):
        show(f"{count} ranks", solve(ranks=count))


def crushing(options: argparse.Namespace) -> None:
    """Green's operator may be given fewer steps, since it takes a quarter of an hour for all."""
    solve = partial(measure, "crushed", saved(cases.foam(64)), max_iterations=10**6)
    for kinematics in ("small", "finite"):
        ours = show(f"{kinematics} strain, multilevel", solve(kinematics=kinematics))
        green = solve(steps=options.green_steps, kinematics=kinematics, preconditioner="b0")
        steps = len(green["history"]["step"])
        ratio = green["seconds"] / (ours["seconds"] - sum(ours["history"]["seconds"][steps:]))
        show(f"Green, {steps} steps", green, f"{ratio:.1f} times as long for those")


def choice(_: argparse.Namespace) -> None:
    noise = cases.smooth_noise(64)
    greys = (24 * noise / noise.std()).clip(0, 40).round().astype(np.uint8)
    for name, size, green in (
        ("stiff_spheres", 64, "c0"),
        ("stiff_fibres", 64, "c0"),
        ("grey_scan", saved(greys), "b0"),
        ("compact_tension", 80, "b0"),
        ("compact_tension", 320, "b0"),
    ):
        label = f"{name} {size}" if isinstance(size, int) else name
        auto = measure(name, size, max_iterations=1)["multilevel"]
        for kind in (green, "multilevel"):
            chosen = auto == (kind == "multilevel")
            show(f"{label}, {kind}", measure(name, size, preconditioner=kind), "auto" * chosen)


MEASURES = {f.__name__: f for f in (scan, sizes, ranks, crushing, choice)}

if __name__ == "__main__":
    choices = MEASURES | {"large": large}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", default=MEASURES, help=f"among: {' '.join(choices)}")
    parser.add_argument("--scan", help=".npy or .npz, indexed [z, y, x]; one body, above 0")
    parser.add_argument("--gamg", metavar="PYTHON", help="an interpreter that has petsc4py")
    parser.add_argument("--parosol", metavar="PROGRAM")
    parser.add_argument("--release", metavar="PYTHON", help="one with another release of voxmech")
    parser.add_argument("--green-steps", type=int, help="of the ten that crush the foam")
    arguments = parser.parse_args()
    for chosen in arguments.measures:
        print(chosen)
        choices[chosen](arguments)
