"""A spherical void grows in a perfectly plastic cube, pulled between flat, frictionless faces."""

import itertools
from pathlib import Path

import numpy as np
import study

import voxmech

TABLE_STRAIN = 0.2479


def case(resolution: int, strain: float, **solver: str) -> voxmech.Case:
    """Every mean stress but xx is zero. A step adds about 0.005 to the strain."""
    metal = {"id": 0, "law": "j2", "young": 200e3, "poisson": 0.3, "yield_stress": 200}
    return voxmech.Case(
        grid={"ids": voxmech.geometry.spheres([resolution] * 3, 0.4), "size": [1, 1, 1]},
        material=[metal, study.VOID],
        boundary={axis + side: {"u" + axis: 0} for axis in "xyz" for side in ("min", "max")},
        loading={
            "steps": max(round(strain / 0.005), 1),
            "gradient": {"xx": strain},
            "stress": {i + j: 0 for i in "xyz" for j in "xyz" if i + j != "xx"},
        },
        solver={"kinematics": "finite", "tolerance": 1e-4, **solver},
    )


def count_iterations(resolution: int) -> None:
    solvers = [{"method": "anderson", "preconditioner": name} for name in ("c0", "2mu0", "b0")]
    for scheme, solver in itertools.product(study.SCHEMES, [*solvers, {"method": "auto"}]):
        name = " ".join([f"{resolution}³", scheme, *solver.values()])
        history = study.solve(case(resolution, TABLE_STRAIN, scheme=scheme, **solver), name).history
        study.report(f"{name} iterations", history["iterations"].sum())
        study.report(f"{name} law sweeps", history["law_sweeps"].sum())
        study.report(f"{name} last stress", history["stress_xx"][-1])


def draw(curves: dict[tuple[str, int], dict], cell: voxmech.Simulation, path: Path) -> None:
    figure, (curve, shape) = study.panels(5, 4.2)
    finest = max(resolution for _, resolution in curves)
    for (scheme, resolution), history in curves.items():
        curve.plot(
            study.from_rest(history["grad_xx"]),
            study.from_rest(history["stress_xx"]),
            "-" if resolution == finest else "--",
            color=study.COLOURS[scheme],
            label=f"{scheme.upper()}, {resolution}³",
        )
    curve.set(xlabel="⟨F₁₁⟩ − 1", ylabel="⟨P₁₁⟩ (MPa)", title="Mean stress")
    curve.legend(loc="lower center")
    study.draw_half_cell(shape, cell)
    shape.set_title(f"Half the {len(cell.field('id'))}³ cell at {cell.history['grad_xx'][-1]:.3g}")
    study.save(figure, path)


def main() -> None:
    parser = study.options(__doc__, [12], "along an edge")
    parser.add_argument("--strain", type=float, default=0.1, help="the last F11 - 1")
    parser.add_argument("--hex1", type=int, nargs="+", default=[], help="resolutions for HEX1")
    parser.add_argument("--results", type=Path, help="a folder to keep the runs in and resume from")
    parser.add_argument("--table", action="store_true", help="count iterations by Green operator")
    args = parser.parse_args()
    if args.table:
        for resolution in args.resolution:
            count_iterations(resolution)
        return
    runs = {}
    wanted = [("tetra2", n) for n in args.resolution] + [("hex1", n) for n in args.hex1]
    for scheme, resolution in wanted:
        name = f"{scheme}-{resolution}"
        run = study.solve(case(resolution, args.strain, scheme=scheme), name, args.results)
        study.report(f"{name} peak stress", np.max(run.history["stress_xx"]))
        study.report(f"{name} last strain", run.history["grad_xx"][-1])
        study.report(f"{name} last stress", run.history["stress_xx"][-1])
        runs[scheme, resolution] = run
    if args.output:
        curves = {key: run.history for key, run in runs.items()}
        draw(curves, runs["tetra2", max(args.resolution)], args.output)


if __name__ == "__main__":
    main()
