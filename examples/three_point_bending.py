"""A beam on two rollers with a force at midspan, in plane strain, against Timoshenko's beam.

The rollers and the loading nose are node sets. Units: mm, N.
"""

from pathlib import Path

import numpy as np
import study

import voxmech

DEPTH, SPAN, OVERHANG, FORCE = 10, 80, 10, 100  # the force is per unit thickness
LENGTH = SPAN + 2 * OVERHANG


def case(resolution: int) -> voxmech.Case:
    study.require_multiple(2, resolution)
    h = DEPTH / resolution

    def line(x: float, y: float) -> list[list[float]]:
        return [[x, y, 0], [x, y, h]]

    return voxmech.Case(
        grid={"shape": [round(LENGTH / h), resolution, 1], "size": [LENGTH, DEPTH, h]},
        material=[study.STEEL],
        boundary={"periodic": ["z"]},
        nodes=[
            {"name": "left", "box": line(OVERHANG, 0), "uy": 0},
            {"name": "right", "box": line(OVERHANG + SPAN, 0), "uy": 0},
            {"name": "nose", "box": line(LENGTH / 2, DEPTH), "fy": -FORCE * h},
        ],
    )


def timoshenko(x: np.ndarray) -> np.ndarray:
    """The sag at a distance x from the left roller, with a shear factor of 5/6."""
    x = np.minimum(x, SPAN - x)
    bending = x * (3 * SPAN**2 - 4 * x**2) / (4 * study.PLANE_YOUNG * DEPTH**3)
    return FORCE * (bending + x / (2 * 5 / 6 * study.SHEAR * DEPTH))


def axis_sag(beam: voxmech.Simulation, resolution: int) -> np.ndarray:
    """Between the rollers, and from the axis above them: beam theory knows no indentation."""
    first = resolution * OVERHANG // DEPTH
    axis = beam.field("displacement")[first:-first, resolution // 2, 0, 1]
    return (axis[0] + axis[-1]) / 2 - axis


def draw(beam: voxmech.Simulation, sag: np.ndarray, path: Path) -> None:
    figure, (shape, curve) = study.panels(5.4, 4.2, height=3.2)
    nodes = study.positions(beam, [LENGTH, DEPTH, 1], scale=100)
    stress, solid = beam.field("von_mises"), beam.field("id") == 0
    study.draw_section(shape, nodes, stress, solid, "von Mises (MPa)")
    for x, y, marker in ((OVERHANG, -2, "^"), (OVERHANG + SPAN, -2, "^"), (LENGTH / 2, 6, "v")):
        shape.plot(x, y, marker, ms=10, color=study.COLOURS["theory"])
    shape.set(title="Displacement × 100", ylim=(-12, 20))
    x = np.linspace(0, SPAN, len(sag))
    curve.plot(x, -1e3 * timoshenko(x), color=study.COLOURS["theory"], lw=1, label="Timoshenko")
    every = max(len(x) // 16, 1)
    curve.plot(x, -1e3 * sag, "o", color=study.COLOURS["tetra2"], markevery=every, label="voxmech")
    curve.set(xlabel="distance from the left roller (mm)", ylabel="deflection (µm)", title="Axis")
    curve.legend(loc="upper center")
    study.save(figure, path)


def main() -> None:
    args = study.options(__doc__, [16, 32], "through the depth; even numbers").parse_args()
    study.report("beam theory sag", timoshenko(np.array(SPAN / 2)))
    for resolution, beam in study.refine(case, args.resolution):
        sag = axis_sag(beam, resolution)
        study.report(f"sag at {resolution}", sag[len(sag) // 2])
    if args.output:
        draw(beam, sag, args.output)


if __name__ == "__main__":
    main()
