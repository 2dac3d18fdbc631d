"""A flat, frictionless platen shortens a polycrystalline copper pillar by 10 %. Units: µm, MPa."""

from pathlib import Path

import numpy as np
import study

import voxmech
from voxmech import geometry

DIAMETER, HEIGHT, GRAINS = 5, 10, 60
SIZE = [DIAMETER, DIAMETER, HEIGHT]
CRYSTAL = study.COPPER | {
    "law": "crystal_power",
    "orientations": geometry.random_orientations(GRAINS),
    "rate0": 1e-3,
    "exponent": 20,
    "tau0": 30,
    "tau_sat": 120,
    "h0": 300,
    "hardening_exponent": 2.25,
    "latent": 1.4,
}


def case(resolution: int, steps: int = 20) -> voxmech.Case:
    """The base is clamped and the sides are free. The voxels around the pillar are void."""
    shape = [resolution, resolution, 2 * resolution]
    grains = geometry.voronoi(shape, GRAINS, size=SIZE, periodic=False)
    inside = geometry.fibres(shape, DIAMETER / 2, size=SIZE)
    return voxmech.Case(
        grid={"ids": np.where(inside, grains, GRAINS), "size": SIZE},
        material=[CRYSTAL, {"id": GRAINS, "law": "void"}],
        boundary={"zmin": study.CLAMP, "zmax": {"uz": -0.1 * HEIGHT}},
        loading={"steps": steps, "duration": 100},
        solver={"kinematics": "finite"},
    )


def draw(pillar: voxmech.Simulation, strain: np.ndarray, stress: np.ndarray, path: Path) -> None:
    figure, (before, after, curve) = study.panels(2.5, 2.7, 3.4, height=4.4)
    ids, view = pillar.field("id"), {"eye": (1, -0.7, 0.45), "up": (0, 0, 1)}
    solid, turn = ids < GRAINS, np.linalg.norm(pillar.field("lattice_rotation"), axis=-1)
    at_rest, moved = (study.positions(pillar, SIZE, scale) for scale in (0, 1))
    study.draw_body(before, at_rest, ids % 20, solid, None, colours="tab20", **view)
    study.draw_body(after, moved, turn, solid, "lattice rotation (°)", colours="plasma", **view)
    after.sharey(before)
    before.set_title(f"{len(np.unique(ids[solid]))} grains", loc="center")
    after.set_title("Shortened by 10 %", loc="center")
    curve.plot(*map(study.from_rest, (100 * strain, stress)), color=study.COLOURS["tetra2"])
    curve.set(xlabel="shortening (%)", ylabel="nominal stress (MPa)", title="Load curve")
    study.save(figure, path)


def main() -> None:
    parser = study.options(__doc__, 8, "across the pillar")
    parser.add_argument("--results", type=Path, help="a folder to keep the run in and resume from")
    args = parser.parse_args()
    pillar = study.solve(case(args.resolution), f"pillar-{args.resolution}", args.results)
    history, area = pillar.history, DIAMETER**2 * np.mean(pillar.field("id") < GRAINS)
    strain, stress = -history["zmax_uz"] / HEIGHT, -history["zmax_fz"] / area
    study.report("shortening", strain[-1])
    study.report("stress at 1 %", np.interp(0.01, strain, stress))
    study.report("last stress", stress[-1])
    study.report("last stress on the base", history["zmin_fz"][-1] / area)
    study.report("iterations", history["iterations"].sum())
    if args.output:
        draw(pillar, strain, stress, args.output)


if __name__ == "__main__":
    main()
