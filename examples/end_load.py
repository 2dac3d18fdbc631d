"""A steel cantilever under a dead end load: small strain, finite strain and the elastica."""

from pathlib import Path

import numpy as np
import study
from cantilever import LENGTH, RIGIDITY, SIDE, beam

import voxmech

TRACTION = 1733.3  # MPa; it makes P L² / E I ten
METHODS = {"hex1": "anderson"}  # with HEX1, Newton's method stalls sooner


def elastica(tip_angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The traction and the deflection over L of an inextensible rod, from its first integral."""
    s, weights = np.polynomial.legendre.leggauss(200)
    s, tip = (s + 1) / 2, tip_angles[:, None]
    angle = tip * (1 - s**2)  # this substitution removes the singularity at the tip
    arc = weights * tip * s / np.sqrt(2 * (np.sin(tip) - np.sin(angle)))
    load = arc.sum(axis=1) ** 2 * RIGIDITY / LENGTH**2
    return load / SIDE**2, np.average(np.sin(angle), axis=1, weights=arc)


def draw(runs: dict[str, voxmech.Simulation], traction: float, path: Path) -> None:
    figure, (curve, *shapes) = study.panels(4.6, *[2.8] * (len(runs) - 1), height=4)
    curve.plot(*elastica(np.linspace(0.01, 1.57, 200))[::-1], "k", lw=0.8, label="elastica")
    for name, simulation in runs.items():
        history = simulation.history
        points = history["xmax_uy"] / LENGTH, traction * history["time"]
        if name == "small":
            curve.plot(*map(study.from_rest, points), "--", color="#8a8f98", label="small strain")
            continue
        study.mark(curve, *points, name, every=max(round(0.025 / history["time"][0]), 1))
        shape, solid = shapes.pop(0), simulation.field("id") == 0
        nodes = study.positions(simulation, [LENGTH, SIDE, SIDE])
        stress = simulation.field("von_mises") / 1e3
        study.draw_body(shape, nodes, stress, solid, "von Mises (GPa)", eye=(-0.3, 0.35, 1))
        shape.set(title=f"{name.upper()} at {points[1][-1]:.0f} MPa", xlim=(-3, 103), ylim=(-6, 96))
    curve.set(xlabel="tip deflection / L", ylabel="end traction (MPa)", title="Load curve")
    curve.set(xlim=(0, 1), ylim=(0, 1.04 * traction))
    curve.legend(loc="upper left")
    study.save(figure, path)


def main() -> None:
    parser = study.options(__doc__, 5, "across the beam")
    parser.add_argument("--traction", type=float, default=TRACTION)
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--scheme", nargs="+", choices=study.ALL_SCHEMES, default=["tetra2"])
    parser.add_argument("--method", choices=("auto", "anderson"), help="for every scheme")
    args = parser.parse_args()
    load = {"xmax": {"ty": args.traction}}
    cases = {"small": beam(args.resolution, load)}
    for scheme in args.scheme:
        solver = {"kinematics": "finite", "method": args.method or METHODS.get(scheme, "auto")}
        cases[scheme] = beam(args.resolution, load, args.steps, scheme=scheme, **solver)
    runs = {name: study.solve(case, name) for name, case in cases.items()}
    for name, simulation in runs.items():
        history = simulation.history
        study.report(f"{name} last traction", args.traction * history["time"][-1])
        study.report(f"{name} tip over length", history["xmax_uy"][-1] / LENGTH)
        study.report(f"{name} iterations", history["iterations"].sum())
    if args.output:
        draw(runs, args.traction, args.output)


if __name__ == "__main__":
    main()
