"""A compact-tension specimen pulled at its pins, against the load-line compliance of ASTM E1820.

The model is the upper half, in plane strain. One node set is the pin's bearing, and another holds
the ligament on the plane of symmetry, which leaves a sharp crack. Units: mm, N.
"""

from pathlib import Path

import numpy as np
import study

import voxmech

WIDTH, CRACK, FORCE = 50, 25, 100  # the force is per unit thickness
LOAD_LINE, PIN_HEIGHT, PIN_RADIUS = 0.25 * WIDTH, 0.275 * WIDTH, 0.125 * WIDTH
PLANE = [1.25 * WIDTH, 0.6 * WIDTH]


def case(resolution: int) -> voxmech.Case:
    study.require_multiple(20, resolution)
    h = WIDTH / resolution
    shape, size = [round(edge / h) for edge in PLANE] + [1], [*PLANE, h]
    hole = voxmech.geometry.fibres(shape, PIN_RADIUS, [LOAD_LINE, PIN_HEIGHT], size=size)
    bearing = {"id": 1, "where": lambda x, y, z: y - PIN_HEIGHT > abs(x - LOAD_LINE)}
    return voxmech.Case(
        grid={"ids": hole, "size": size},
        material=[study.STEEL, study.VOID],
        boundary={"periodic": ["z"]},
        nodes=[
            {"name": "pin", **bearing, "fy": FORCE * h},
            {"name": "ligament", "box": [[LOAD_LINE + CRACK, 0, 0], [PLANE[0], 0, h]], "uy": 0},
        ],
    )


def standard_compliance(a: float) -> float:
    """E' B v / P, with v the opening on the load line and `a` the crack's length over W."""
    fit = np.polyval([-9.9314, 20.609, -0.9925, -20.065, 12.219, 2.1630], a)
    return ((1 + a) / (1 - a)) ** 2 * fit


def draw(specimen: voxmech.Simulation, compliances: dict[int, float], path: Path) -> None:
    figure, (shape, curve) = study.panels(4.6, 4.6, height=4.2)
    upper = study.positions(specimen, [*PLANE, 1], scale=100)
    nodes = np.concatenate([upper[:, ::-1] * [1, -1, 1], upper], axis=1)
    stress, solid = (
        np.concatenate([half[:, ::-1], np.zeros_like(half[:, :1]), half], axis=1)
        for half in (specimen.field("von_mises"), specimen.field("id") == 0)
    )
    study.draw_section(shape, nodes, stress, solid, "von Mises (MPa)")
    shape.set_title("Both halves, displacement × 100")
    standard = standard_compliance(CRACK / WIDTH)
    curve.axhline(standard, color=study.COLOURS["theory"], lw=1, label="ASTM E1820")
    sizes = [1 / resolution for resolution in compliances]
    curve.plot(sizes, compliances.values(), "o-", color=study.COLOURS["tetra2"], label="voxmech")
    curve.set_xlim(left=0)
    curve.legend(loc="lower left")
    curve.set(xlabel="voxel size / W", ylabel="E′ B v / P", title="Load-line compliance")
    study.save(figure, path)


def main() -> None:
    args = study.options(__doc__, [40, 80], "across the width W; multiples of 20").parse_args()
    study.report("standard compliance", standard_compliance(CRACK / WIDTH))
    compliances = {}
    for resolution, specimen in study.refine(case, args.resolution):
        opening = 2 * specimen.field("displacement")[resolution // 4, 0, 0, 1]
        compliances[resolution] = study.PLANE_YOUNG * opening / FORCE
        study.report(f"compliance at {resolution}", compliances[resolution])
    if args.output:
        draw(specimen, compliances, args.output)


if __name__ == "__main__":
    main()
