"""The paper's porous cell at three constant triaxialities, beside Gurson's yield condition."""

from pathlib import Path

import numpy as np
import study

import voxmech

TRIAXIALITIES = (0.4, 1, 3)  # the mean Cauchy stress over its von Mises equivalent
YOUNG, POISSON, YIELD = 200e3, 0.3, 200  # MPa
SHADES = ("#8fb4d9", "#3f7cb8", "#143c66")


def case(ids: np.ndarray, triaxiality: float, strain: float) -> voxmech.Case:
    lateral = (3 * triaxiality - 1) / (3 * triaxiality + 2)
    metal = {"id": 0, "law": "j2", "young": YOUNG, "poisson": POISSON, "yield_stress": YIELD}
    return voxmech.Case(
        grid={"ids": ids, "size": [1, 1, 1]},
        material=[metal, study.VOID],
        boundary={axis + side: {"u" + axis: 0} for axis in "xyz" for side in ("min", "max")},
        loading={
            "steps": max(round(strain / 0.005), 2),
            "gradient": {"xx": strain},
            "stress_ratio": {"xx": 1, "yy": lateral, "zz": lateral},
        },
        solver={"kinematics": "finite", "scheme": "hex1s", "tolerance": 1e-4},
    )


def measures(history: dict, porosity: float) -> dict[str, np.ndarray]:
    """The matrix changes its volume only elastically; the rest is the void's."""
    stretch = 1 + np.array([history["grad_" + axis * 2] for axis in "xyz"])
    volume = stretch.prod(0)
    stress = np.array([history["stress_" + axis * 2] for axis in "xyz"]) * stretch / volume
    matrix = 1 - porosity + 3 * (1 - 2 * POISSON) / YOUNG * stress.mean(0) * volume
    equivalent = stress[0] - stress[1]
    return {
        "strain": 2 / 3 * np.log(stretch[0] / stretch[1]),
        "stress": equivalent,
        "triaxiality": stress.mean(0) / equivalent,
        "porosity": 1 - matrix / volume,
    }


def gurson(triaxiality: float, porosity: np.ndarray) -> np.ndarray:
    """The von Mises stress at which Gurson's hollow sphere yields."""
    q = np.linspace(0, 1, 1000)
    conditions = (q**2 + 2 * f * np.cosh(1.5 * triaxiality * q) - 1 - f**2 for f in porosity)
    return YIELD * np.array([np.interp(0, condition, q) for condition in conditions])


def draw(curves: list[dict], cell: voxmech.Simulation, path: Path) -> None:
    figure, (stress, growth, shape) = study.panels(4, 4, 3.4)
    for triaxiality, curve, colour in zip(TRIAXIALITIES, curves, SHADES, strict=True):
        strain = study.from_rest(curve["strain"])
        stress.plot(strain, study.from_rest(curve["stress"]), c=colour)
        stress.plot(curve["strain"], gurson(triaxiality, curve["porosity"]), ":", c=colour)
        growth.plot(curve["strain"], curve["porosity"], c=colour, label=f"T = {triaxiality}")
    stress.set(xlabel="equivalent strain", ylabel="von Mises stress (MPa)")
    stress.set_title("Softening; dotted: Gurson at that porosity")
    growth.set(xlabel="equivalent strain", ylabel="porosity", title="The void's growth")
    growth.legend()
    study.draw_half_cell(shape, cell)
    shape.set_title(f"Half the cell at T = {TRIAXIALITIES[-1]}")
    study.save(figure, path)


def main() -> None:
    parser = study.options(__doc__, 10, "along an edge")
    parser.add_argument("--strain", type=float, default=0.03, help="the last F11 - 1")
    args = parser.parse_args()
    ids = voxmech.geometry.spheres([args.resolution] * 3, 0.4)
    study.report("porosity", ids.mean())
    curves = []
    for triaxiality in TRIAXIALITIES:
        run = study.solve(case(ids, triaxiality, args.strain), f"T = {triaxiality}")
        curves.append(curve := measures(run.history, ids.mean()))
        study.report(f"T = {triaxiality} drift", np.abs(curve["triaxiality"] - triaxiality).max())
        study.report(f"T = {triaxiality} peak stress", curve["stress"].max())
        study.report(f"T = {triaxiality} last porosity", curve["porosity"][-1])
    if args.output:
        draw(curves, run, args.output)


if __name__ == "__main__":
    main()
