"""Small bodies for the tests of loads."""

import numpy as np

import voxmech

YOUNG, POISSON = 1000.0, 0.3
ELASTIC = {"id": 0, "law": "elastic", "young": YOUNG, "poisson": POISSON}
RUBBER = {"id": 0, "law": "neo_hooke", "shear": 1.0, "bulk": 10.0}
METAL = ELASTIC | {"law": "j2", "yield_stress": 1.0, "hardening": 20.0}
VOID = {"id": 1, "law": "void", "name": "pore"}
PERIODIC = {"periodic": ["x", "y", "z"]}
ROLLERS = {axis + "min": {"u" + axis: 0} for axis in "xyz"}
CLAMPED = {"ux": 0, "uy": 0, "uz": 0}
TENSOR = [i + j for i in "xyz" for j in "xyz"]


def holed(n=6):
    """A cube with a box-shaped pore off its centre."""
    ids = np.zeros((n, n, n), int)
    ids[1:3, 2:5, 2:4] = 1
    return ids


def solve(ids, material, boundary, loading=None, nodes=(), size=(1, 1, 1), **solver):
    grid = {"shape": ids} if isinstance(ids, list) else {"ids": ids}
    case = voxmech.Case(
        grid=grid | {"size": list(size)},
        material=material,
        boundary=boundary,
        nodes=list(nodes),
        loading=loading or {},
        solver={"tolerance": 1e-9} | solver,
    )
    return voxmech.Simulation(case).run()


def tensor(history, name, step=-1):
    return np.array([history[f"{name}_{ij}"][step] for ij in TENSOR]).reshape(3, 3)


def cauchy(history, step=-1):
    stretch = np.eye(3) + tensor(history, "grad", step)
    return tensor(history, "stress", step) @ stretch.T / np.linalg.det(stretch)
