"""A crack grows through a compact-tension specimen, against linear elastic fracture mechanics.

Both halves are modelled, in plane strain. The pins fill their holes, and cannot break.
Units: mm, N.
"""

from pathlib import Path

import numpy as np
import study
from compact_tension import (
    CRACK,
    LOAD_LINE,
    PIN_HEIGHT,
    PIN_RADIUS,
    PLANE,
    WIDTH,
    standard_compliance,
)

import voxmech

TOUGHNESS = 2.7
LENGTH = 2  # voxels
#: Voxels widen an AT1 crack, and so toughen it.
ON_THE_GRID = TOUGHNESS * (1 + 3 / (8 * LENGTH))


def case(resolution: int, steps: int) -> voxmech.Case:
    study.require_multiple(40, resolution)
    h = WIDTH / resolution
    shape = [round(PLANE[0] / h), 2 * round(PLANE[1] / h) + 1, 1]
    size = np.multiply(shape, h)
    pins = [[LOAD_LINE, size[1] / 2 + side * (PIN_HEIGHT + h / 2)] for side in (1, -1)]
    ids = 2 * voxmech.geometry.fibres(shape, PIN_RADIUS, pins, size=size)
    ids[: round((LOAD_LINE + CRACK) / h), shape[1] // 2] = 1
    steel = study.STEEL | {"fracture": {"energy": TOUGHNESS, "length": LENGTH * h, "model": "at1"}}
    upper, lower = ({"box": [[*pin, 0], [*pin, h]], "ux": 0} for pin in pins)
    travels = np.geomspace(0.06, 1.2, steps)
    return voxmech.Case(
        grid={"ids": ids, "size": size},
        material=[steel, study.VOID, study.STEEL | {"id": 2}],
        boundary={"periodic": ["z"]},
        nodes=[upper | {"name": "upper", "uy": 0}, lower | {"name": "lower", "uy": 0}],
        loading={"stage": [{"nodes": {"upper": {"uy": travel}}} for travel in travels]},
        solver={"scheme": "hex1s", "tolerance": 1e-4},
    )


def theory() -> tuple[np.ndarray, np.ndarray]:
    """The opening and the force per thickness at which each length of crack grows (ASTM E399)."""
    a = np.linspace(CRACK / WIDTH, 0.97, 200)
    shape = (2 + a) / (1 - a) ** 1.5 * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], a)
    force = np.sqrt(study.PLANE_YOUNG * ON_THE_GRID * WIDTH) / shape
    return force * standard_compliance(a) / study.PLANE_YOUNG, force


def draw(specimen: voxmech.Simulation, size: list[float], curve: np.ndarray, path: Path) -> None:
    figure, (shape, load) = study.panels(4.4, 4.8, height=4.6)
    damage = specimen.field("damage")
    cells = (damage[1:, 1:] + damage[1:, :-1] + damage[:-1, 1:] + damage[:-1, :-1]) / 4
    whole = (specimen.field("id") != 1) & (cells[..., :1] < 0.97)
    study.draw_section(shape, study.positions(specimen, size, 3), cells, whole, "damage", top=1)
    shape.set_title("At the end, displacement × 3")
    load.plot(
        *map(study.from_rest, theory()), color=study.COLOURS["theory"], lw=1, label="ASTM E399"
    )
    load.plot(*curve, "o", color=study.COLOURS["hex1s"], label="voxmech")
    load.set(xlabel="opening on the load line (mm)", ylabel="force (N/mm)", title="Load curve")
    load.set_xlim(0, 1.05 * curve[0].max())
    load.legend()
    study.save(figure, path)


def main() -> None:
    parser = study.options(__doc__, 40, "across the width W; a multiple of 40")
    parser.add_argument("--steps", type=int, default=36)
    args = parser.parse_args()
    specimen, rows = voxmech.Simulation(given := case(args.resolution, args.steps)), []
    while not specimen.finished:
        force = specimen.step()["upper_fy"] * args.resolution / WIDTH
        line = specimen.field("displacement")[args.resolution // 4, :, 0, 1]
        rows.append([line[len(line) // 2] - line[len(line) // 2 - 1], force])
    curve = np.transpose(rows)
    study.report("peak force", curve[1].max())
    study.report("standard peak force", theory()[1][0])
    study.report("force at an opening of 0.15", np.interp(0.15, *curve))
    study.report("standard force there", np.interp(0.15, *theory()))
    study.report("last force", curve[1, -1])
    if args.output:
        draw(specimen, given.grid["size"], curve, args.output)


if __name__ == "__main__":
    main()
