"""A notched block of mortar with hard particles is pulled apart. Its four sides are free.

The crack has to find its way around the particles, which are five times as tough. Units: mm, N.
"""

from pathlib import Path

import numpy as np
import study

import voxmech

SIZE, RADIUS, TOUGHNESS = np.array([20.0, 20.0, 10.0]), 2.2, 0.02
CENTRES = [[8, 10.8, 2], [8.5, 8.8, 7.6], [13.5, 11.4, 6.5], [14, 8.6, 1.5], [18.5, 9.4, 8.5],
           [4, 15.5, 6], [4.5, 4.5, 3], [11, 16, 2.5], [12, 4, 6.5], [17.5, 15.5, 5]]  # fmt: skip


def case(resolution: int) -> voxmech.Case:
    study.require_multiple(4, resolution)
    shape = (resolution, resolution, resolution // 2)
    x = (np.moveaxis(np.indices(shape), 0, -1) + 0.5) * SIZE / shape
    ids = 2 * (np.linalg.norm(x[..., None, :] - CENTRES, axis=-1) < RADIUS).any(-1).astype(np.uint8)
    ids[: resolution // 4, resolution // 2] = 1
    ids[:, :2] = ids[:, -2:] = 3  # the grips
    crack = {"length": 2 * SIZE[0] / resolution, "model": "at1"}
    mortar = {"id": 0, "young": 20e3, "fracture": crack | {"energy": TOUGHNESS}}
    particle = {"id": 2, "young": 70e3, "fracture": crack | {"energy": 5 * TOUGHNESS}}
    solid = {"law": "elastic", "poisson": 0.2}
    return voxmech.Case(
        grid={"ids": ids, "size": SIZE},
        material=[
            solid | mortar,
            study.VOID,
            solid | particle,
            solid | particle | {"id": 3, "young": 20e3},
        ],
        boundary={"ymin": study.CLAMP, "ymax": study.CLAMP | {"uy": 0.012}},
        loading={"steps": 24},
        solver={"scheme": "hex1s", "tolerance": 1e-4},
    )


def draw(block: voxmech.Simulation, path: Path) -> None:
    figure, (outside, surface, curve) = study.panels(3.8, 3.8, 3.8, height=4.2)
    ids, nodes, eye = block.field("id"), study.positions(block, SIZE), (-0.45, 0.6, 1)
    damage = np.lib.stride_tricks.sliding_window_view(block.field("damage"), (2, 2, 2)).mean(
        (3, 4, 5)
    )
    study.draw_body(outside, nodes, damage, ids != 1, "damage", eye)
    outside.set_title("The broken block")
    crack = (damage > 0.9) & (ids == 0)
    study.draw_body(surface, nodes, 1.0 * crack, crack | (ids == 2), None, eye, colours="coolwarm")
    surface.set_title("The crack among the particles")
    history = block.history
    curve.plot(
        *(study.from_rest(history[c]) for c in ("ymax_uy", "ymax_fy")),
        "o-",
        color=study.COLOURS["hex1s"],
    )
    curve.set(xlabel="displacement (mm)", ylabel="force (N)", title="Load curve")
    curve.locator_params(nbins=5)
    study.save(figure, path)


def main() -> None:
    args = study.options(__doc__, 24, "along the block; a multiple of 4").parse_args()
    block = voxmech.Simulation(case(args.resolution)).run()
    history = block.history
    study.report("peak force", history["ymax_fy"].max())
    study.report("last force", history["ymax_fy"][-1])
    study.report("crack area", history["crack_area"][-1])
    study.report("ligament area", 0.75 * SIZE[0] * SIZE[2])
    study.report("iterations", history["iterations"].sum())
    if args.output:
        draw(block, args.output)


if __name__ == "__main__":
    main()
