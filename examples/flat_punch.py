"""A row of rigid, frictionless flat punches on a thick layer, against the closed form.

The model is one period, in plane strain, and the punch is a node set. Units: mm, N.
"""

from pathlib import Path

import numpy as np
import study

import voxmech

PERIOD, HALF_WIDTH, TRAVEL = 8, 1, 0.002  # the layer is one period thick
EDGE = np.sin(np.pi * HALF_WIDTH / PERIOD)


def case(resolution: int) -> voxmech.Case:
    study.require_multiple(8, resolution)
    h = PERIOD / resolution
    contact = [[PERIOD / 2 - HALF_WIDTH, PERIOD, 0], [PERIOD / 2 + HALF_WIDTH, PERIOD, h]]
    return voxmech.Case(
        grid={"shape": [resolution, resolution, 1], "size": [PERIOD, PERIOD, h]},
        material=[study.STEEL],
        boundary={"periodic": ["x", "z"], "ymin": study.CLAMP},
        nodes=[{"name": "punch", "box": contact, "uy": -TRAVEL}],
    )


def exact_force() -> float:
    """Per unit thickness. The layer's uniform compression is in series with the indentation."""
    uniform = 1 / (study.STEEL["lame"] + 2 * study.SHEAR)
    return TRAVEL / (uniform - 2 * np.log(EDGE) / (np.pi * study.PLANE_YOUNG))


def exact_pressure(x: np.ndarray) -> np.ndarray:
    """At a distance x from the punch's centre."""
    phase = np.pi * x / PERIOD
    return exact_force() * np.cos(phase) / (PERIOD * np.sqrt(EDGE**2 - np.sin(phase) ** 2))


def draw(layer: voxmech.Simulation, pressure: np.ndarray, path: Path) -> None:
    figure, (shape, curve) = study.panels(4.2, 5, height=4.2)
    nodes = study.positions(layer, [PERIOD, PERIOD, 1], scale=300)
    stress, solid = layer.field("von_mises"), layer.field("id") == 0
    study.draw_section(shape, nodes, stress, solid, "von Mises (MPa)")
    left, base = PERIOD / 2 - HALF_WIDTH, PERIOD - 300 * TRAVEL
    shape.bar(left, 1, 2 * HALF_WIDTH, base, align="edge", color="#8a8f98")
    shape.set_title("Displacement × 300")
    x = (np.arange(len(pressure)) + 0.5) * PERIOD / len(pressure) - PERIOD / 2
    near, smooth = abs(x) < 1.3 * HALF_WIDTH, np.linspace(-0.999, 0.999, 999) * HALF_WIDTH
    curve.plot(smooth, exact_pressure(smooth), c=study.COLOURS["theory"], lw=1, label="closed form")
    curve.plot(x[near], pressure[near], "o", ms=2.5, c=study.COLOURS["tetra2"], label="top voxels")
    curve.set(xlabel="distance from the centre (mm)", ylabel="pressure (MPa)", title="Contact")
    curve.set_ylim(pressure.min() - 20, 1.1 * pressure.max())
    curve.legend(loc="upper center")
    study.save(figure, path)


def main() -> None:
    args = study.options(__doc__, [64, 128], "along a period; multiples of 8").parse_args()
    study.report("exact force", exact_force())
    study.report("exact central pressure", exact_pressure(np.array(0)))
    for resolution, layer in study.refine(case, args.resolution):
        pressure = -layer.field("stress")[:, -1, 0, 1, 1]
        study.report(f"force at {resolution}", -layer.history["punch_fy"][-1] * resolution / PERIOD)
        study.report(f"central pressure at {resolution}", pressure[resolution // 2])
    if args.output:
        draw(layer, pressure, args.output)


if __name__ == "__main__":
    main()
