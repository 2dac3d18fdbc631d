"""A neo-Hookean bar stretched to twice its length, against the closed form. Units: mm, MPa."""

import numpy as np
import study

import voxmech

SHEAR, BULK = study.SHEAR, study.STEEL["lame"] + 2 * study.SHEAR / 3


def case(resolution: int, scheme: str) -> voxmech.Case:
    return voxmech.Case(
        grid={"shape": [10 * resolution, resolution, resolution], "size": [100, 10, 10]},
        material=[study.STEEL | {"law": "neo_hooke"}],
        boundary={"xmin": {"ux": 0}, "ymin": {"uy": 0}, "zmin": {"uz": 0}, "xmax": {"ux": 100}},
        loading={"steps": 10},
        solver={"kinematics": "finite", "scheme": scheme, "tolerance": 1e-9},
    )


def closed_form(e: np.ndarray) -> np.ndarray:
    """P11 at the stretches `e`. Bisection finds the lateral stretch t at which P22 is zero."""
    low, high = np.zeros_like(e), np.ones_like(e)
    for _ in range(60):
        t = (low + high) / 2
        volume = e * t**2
        deviatoric, pressure = SHEAR / 3 * volume ** (-5 / 3) * (e**2 - t**2), BULK * (1 - volume)
        compressed = deviatoric + pressure > 0  # P22 is −e t times this sum
        low, high = np.where(compressed, t, low), np.where(compressed, high, t)
    return t**2 * (2 * deviatoric - pressure)


def main() -> None:
    args = study.options(__doc__, 4, "across the bar").parse_args()
    figure, (axes,) = study.panels(6.5)
    smooth = np.linspace(1, 2, 101)
    colour = study.COLOURS["theory"]
    axes.plot(smooth, closed_form(smooth) / 1e3, color=colour, lw=1, label="closed form")
    for scheme in study.SCHEMES:
        history = voxmech.Simulation(case(args.resolution, scheme)).run().history
        stretch, stress = 1 + history["grad_xx"], history["stress_xx"]
        study.report(f"{scheme} last stress", stress[-1])
        study.report(f"{scheme} largest error", np.abs(stress / closed_form(stretch) - 1).max())
        study.mark(axes, stretch, stress / 1e3, scheme)
    axes.set(xlabel="stretch", ylabel="P₁₁ (GPa)", title="Neo-Hookean bar in tension")
    axes.legend()
    study.save(figure, args.output)


if __name__ == "__main__":
    main()
