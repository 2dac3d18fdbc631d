"""A steel cantilever under a uniform pressure, against beam theory. Units: mm, MPa."""

import numpy as np
import study

import voxmech

LENGTH, SIDE, PRESSURE = 100, 10, 1
RIGIDITY = study.YOUNG * SIDE**4 / 12


def beam(resolution: int, load: dict, steps: int = 1, **solver: str) -> voxmech.Case:
    """The beam, clamped at xmin, with `load` on its other faces."""
    return voxmech.Case(
        grid={"shape": [10 * resolution, resolution, resolution], "size": [LENGTH, SIDE, SIDE]},
        material=[study.STEEL],
        boundary={"xmin": study.CLAMP, **load},
        loading={"steps": steps},
        solver=solver,
    )


def euler_bernoulli(x: np.ndarray) -> np.ndarray:
    return -PRESSURE * SIDE / RIGIDITY * (LENGTH**2 * x**2 / 4 - LENGTH * x**3 / 6 + x**4 / 24)


def main() -> None:
    args = study.options(__doc__, 10, "across the beam").parse_args()
    x = np.linspace(0, LENGTH, 10 * args.resolution + 1)
    figure, (axes,) = study.panels(6.5)
    axes.plot(x, euler_bernoulli(x), color=study.COLOURS["theory"], lw=1, label="Euler–Bernoulli")
    study.report("beam theory tip", euler_bernoulli(x)[-1])
    for scheme in study.SCHEMES:
        case = beam(args.resolution, {"ymax": {"ty": -PRESSURE}}, scheme=scheme)
        simulation = voxmech.Simulation(case).run()
        sag = simulation.field("displacement")[..., 1].mean(axis=(1, 2))
        study.report(f"{scheme} tip", sag[-1])
        study.report(f"{scheme} iterations", simulation.history["iterations"].sum())
        study.mark(axes, x, sag, scheme, every=max(args.resolution // 2, 1))
    axes.set(xlabel="x (mm)", ylabel="deflection (mm)", title="Cantilever under a uniform pressure")
    axes.legend()
    study.save(figure, args.output)


if __name__ == "__main__":
    main()
