"""Run under a launcher: heat against the direct solve, and a run that changes its ranks midway."""

import sys

import numpy as np
from direct_heat import assert_matches_direct, random_heat_case
from mpi4py import MPI

import voxmech as vm
from bodies import SOLID, VOID, case, last


def quenched_plate():
    """Heat, time, expansion and a crack, with a grip inside the box."""
    ids = np.zeros((12, 9, 3), np.uint8)
    ids[:3, 4] = 1
    material = SOLID | {"conductivity": 1.0, "capacity": 0.1, "expansion": 1e-5}
    material["fracture"] = {"energy": 0.01, "length": 2.0, "model": "at1"}
    return case(
        ids,
        [material, VOID],
        heat={"initial": 150, "xmin": {"film": 2, "ambient": 0}},
        boundary={"ymin": {"ux": 0, "uy": 0, "uz": 0}},
        nodes=[{"name": "grip", "box": [[0, 8, 0], [12, 9, 3]], "uy": 0.012}],
        loading={"steps": 4},
        solver={"tolerance": 1e-8},
    )


if __name__ == "__main__":
    world = MPI.COMM_WORLD
    for seed, shape in enumerate([(5, 4, 3), (4, 5, 6), (9, 1, 4), (3, 3, 1)] * 2):
        given = random_heat_case(seed, shape, preconditioner=["auto", "multilevel"][seed // 4])
        assert_matches_direct(vm.Simulation(vm.Case(**given)).run(), given)
    brittle = SOLID | {
        "fracture": {"energy": 0.01, "length": 4},
        "conductivity": 1,
        "expansion": 1e-5,
    }
    held = {"xmin": {"ux": 0}, "xmax": {"ux": 0}}
    bar = case((3, 1, 1), brittle, boundary=held, heat={"xmin": {"temperature": -100}})
    damage = vm.Simulation(bar).run().field("damage")  # most ranks are empty
    np.testing.assert_allclose(damage, 0.4 / 1.4, atol=2e-4)
    resumed = vm.Simulation(quenched_plate(), output=sys.argv[1], resume=True).run()
    alone = vm.Simulation(quenched_plate(), comm=MPI.COMM_SELF).run()
    assert last(alone, "max_damage") > 0.2
    for name in ("damage", "temperature", "heat_flux", "stress"):
        expected = alone.field(name)
        np.testing.assert_allclose(
            resumed.field(name), expected, atol=1e-5 * np.abs(expected).max()
        )
    for name in ("crack_area", "xmin_heat", "grip_fy", "external_work", "dissipated_energy"):
        np.testing.assert_allclose(resumed.history[name], alone.history[name], 1e-5, 1e-12)
