"""An actuator bends one arm of a copper single-crystal L and twists the other. Units: µm, MPa."""

import time
from pathlib import Path

import numpy as np
import study

import voxmech

WIDTH, SIZE = 20, [60, 20, 70]
PRESSURE, DIAMETER, DURATION = 60, 10, 330
TIP = (50, 70)  # x and z of the centre of the actuator's half circle
CRYSTAL = study.COPPER | {
    "id": 0,
    "law": "crystal_dislocation",
    "euler": [90, 35.26439, 225],  # [111] along x, the embedded arm
    "tau0": 30,
    "mu_h": 9400,
    "burgers": 2.54e-4,
    "a_self": 0.1,
    "a_latent": 0.12,
    "kappa": 20,
    "recovery": 10,
    "rho0": 1,
    "drag": 0.1,
    "exponent": 30,
}


def footprint(resolution: int) -> np.ndarray:
    """The share of each top cell under the actuator: sampled, then scaled to the exact area."""
    nx, nz = 3 * resolution, 7 * resolution // 2
    x, z = ((np.arange(8 * n) + 0.5) * edge / (8 * n) for n, edge in ((nx, SIZE[0]), (nz, SIZE[2])))
    covered = np.hypot(x[:, None] - TIP[0], z - TIP[1]) < DIAMETER / 2
    shares = covered.reshape(nx, 8, nz, 8).mean(axis=(1, 3))
    return shares * (np.pi * DIAMETER**2 / 8) / (shares.mean() * SIZE[0] * SIZE[2])


def case(resolution: int, steps: int = 100, scheme: str = "tetra2") -> voxmech.Case:
    """`resolution` voxels, an even number, span an arm: 50 gives the paper's 150×50×175."""
    study.require_multiple(2, resolution)
    ids = np.zeros((3 * resolution, resolution, 7 * resolution // 2), np.uint8)
    ids[: 2 * resolution, :, resolution:] = 1
    return voxmech.Case(
        grid={"ids": ids, "size": SIZE},
        material=[CRYSTAL, study.VOID],
        boundary={"xmin": study.CLAMP, "ymax": {"ty": -PRESSURE * footprint(resolution)}},
        loading={"steps": steps, "duration": DURATION},
        solver={"kinematics": "finite", "scheme": scheme},
    )


def press(resolution: int, steps: int, scheme: str) -> tuple[voxmech.Simulation, np.ndarray]:
    """The run, and the actuator's mean travel after each step that converged."""
    simulation, travel = voxmech.Simulation(case(resolution, steps, scheme)), []
    try:
        while not simulation.finished:
            simulation.step()
            top = simulation.field("displacement")[:, -1, :, 1]
            cells = (top[1:, 1:] + top[1:, :-1] + top[:-1, 1:] + top[:-1, :-1]) / 4
            travel.append(-np.average(cells, weights=footprint(resolution)))
    except voxmech.ConvergenceError as error:
        study.report(f"{scheme} stopped", str(error))
    return simulation, np.array(travel)


def draw(runs: dict[str, tuple[voxmech.Simulation, np.ndarray]], path: Path) -> None:
    figure, (curve, *shapes) = study.panels(4, *[3.4] * len(runs))
    for (scheme, (simulation, travel)), shape in zip(runs.items(), shapes, strict=True):
        pressure = PRESSURE * simulation.history["time"] / DURATION
        colour = study.COLOURS[scheme]
        curve.plot(*map(study.from_rest, (travel, pressure)), color=colour, label=scheme.upper())
        nodes, solid = study.positions(simulation, SIZE), simulation.field("id") == 0
        turn = np.linalg.norm(simulation.field("lattice_rotation"), axis=-1)
        study.draw_body(shape, nodes, turn, solid, "lattice rotation (°)", eye=(-0.8, 0.75, 1))
        shape.set_title(f"{scheme.upper()} at {pressure[-1]:.3g} MPa, true scale")
    curve.set(xlabel="actuator travel (µm)", ylabel="actuator pressure (MPa)", title="Load curve")
    curve.legend(loc="lower right")
    study.save(figure, path)


def main() -> None:
    parser = study.options(__doc__, 4, "across an arm; an even number")
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--scheme", nargs="+", choices=study.ALL_SCHEMES, default=["tetra2"])
    args = parser.parse_args()
    runs = {}
    for scheme in args.scheme:
        start = time.process_time()
        simulation, travel = runs[scheme] = press(args.resolution, args.steps, scheme)
        history = simulation.history
        study.report(f"{scheme} last pressure", PRESSURE * history["time"][-1] / DURATION)
        study.report(f"{scheme} clamp force", history["xmin_fy"][-1])
        study.report(f"{scheme} travel", travel[-1])
        study.report(f"{scheme} iterations", history["iterations"].sum())
        study.report(f"{scheme} law sweeps", history["law_sweeps"].sum())
        study.report(f"{scheme} CPU seconds of rank 0", round(time.process_time() - start, 1))
    if args.output:
        draw(runs, args.output)


if __name__ == "__main__":
    main()
