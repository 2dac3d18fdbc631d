"""Seeded porous bodies, and a view of the preconditioner as a matrix."""

import numpy as np

import voxmech as vm
from bodies import CLAMP, PERIODIC, SOLID, case, foam

MULTILEVEL = {"preconditioner": "multilevel"}
SCHEMES = ["tetra2", "hex8", "hex1s"]
PLATENS = {"zmin": CLAMP, "zmax": CLAMP | {"uz": -0.1}}
LOADS = {
    "platens": {"boundary": PLATENS},
    "periodic": {"boundary": PERIODIC, "loading": {"gradient": {"zz": 0.01, "xy": 0.004}}},
    "uniaxial stress": {
        "boundary": PERIODIC,
        "loading": {"gradient": {"zz": 0.01}, "stress": {"xx": 0, "yy": 0}},
    },
    "sliding, and periodic in one component": {
        "boundary": {
            "zmin": {"uz": 0},
            "zmax": {"uz": 0.1},
            "xmin": {"uy": "periodic"},
            "xmax": {"uy": "periodic"},
        }
    },
    "springs and a set": {
        "boundary": {"zmin": {"kx": 30, "ky": 200, "kz": 1e4}},
        "nodes": [{"name": "top", "box": [[0, 0, 4], [4, 3, 6]], "ux": 0.1, "uz": 0.05}],
    },
}


def foam_case(n, scheme, load="platens", solver=MULTILEVEL, material=SOLID, solid=0.3):
    ids = (~foam((n, n, n), 0, solid, smoothing=2.0)).astype(np.uint8)
    return case(ids, material, scheme, solver=solver, **LOADS[load])


def scrapyard(seed, shape=(9, 6, 6)):
    """Struts one voxel thick, and scattered voxels of two stiffnesses that are islands or hang on
    an edge or a corner. Void is 1."""
    rng = np.random.default_rng(seed)
    ids = rng.choice(3, shape, p=[0.08, 0.84, 0.08]).astype(np.uint8)
    for axis in (0, 1, 2, 2, 0, 1):
        line = [int(rng.integers(n)) for n in shape]
        line[axis] = slice(None)
        ids[tuple(line)] = 0
    ids[:3, :2, 4:] = ids[1, 1] = 0
    return ids


def asymmetry(problem, comm=None):
    """Of the preconditioner on random forces, and its least eigenvalue on them, both relative."""
    simulation = vm.Simulation(problem, comm=comm).run()
    domain, system = simulation._model.domain, simulation._model.system
    rng = np.random.default_rng(domain.comm.rank)
    forces, answers = ([domain.new_field() for _ in range(4)] for _ in range(2))
    for force, answer in zip(forces, answers, strict=True):
        answer.values[:] = rng.normal(size=answer.values.shape)
        domain.grid.fill_halo(answer)
        system.stiffness(answer, force)
        system.analyse(force, 1.0)
        system.synthesise(answer, keep=0)
    matrix = np.array([[system.work(force, answer) for force in forces] for answer in answers])
    size = np.abs(matrix).max()
    return np.abs(matrix - matrix.T).max() / size, np.linalg.eigvalsh(matrix).min() / size
