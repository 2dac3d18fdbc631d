"""Two micro-FE solvers on a binary scan: PETSc's CG with GAMG, and ParOSol.

`solid` is one connected body, indexed [x, y, z], of fully integrated bricks. Its z faces are glued
to platens and it is shortened by 1 %. Each solver runs on one core until its force is within the
relative `accuracy` of `force`. "seconds" is the wall time of set-up and solve, without assembly,
reading and writing; "bytes" is the peak memory of the whole process, which GNU time measures.
"""

import itertools
import json
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from probe import launch

YOUNG, POISSON, STRAIN = 1e4, 0.3, -0.01
CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
LADDER = (5e-6, 2e-6, 1e-6, 3e-7, 1e-7, 1e-8)
# The environment variable PETSC_OPTIONS overrides these.
GAMG_OPTIONS = {
    "ksp_type": "cg",
    "ksp_norm_type": "unpreconditioned",
    "pc_type": "gamg",
}


def gamg(
    python: str, solid: np.ndarray, spacing: float, force: float, accuracy: float = 1e-4
) -> dict[str, Any]:
    """`python` is an interpreter with petsc4py. Debian's may need PETSC_DIR to find it."""
    with tempfile.TemporaryDirectory() as folder:
        scan = Path(folder, "solid.npy")
        np.save(scan, solid)
        log, peak = _run(folder, python, __file__, scan, spacing, force, accuracy)
    return json.loads(re.findall(r"^\{.*\}$", log, re.MULTILINE)[-1]) | {"bytes": peak}


def parosol(
    executable: str, solid: np.ndarray, spacing: float, force: float, accuracy: float = 1e-4
) -> dict[str, Any]:
    """Goes down the ladder of tolerances, and reports the first run that is accurate."""
    import h5py

    nodes, height = _mesh(solid)[0], solid.shape[2]
    glued = nodes[nodes[:, 2] % height == 0]
    fixed = np.array([(z, y, x, axis) for x, y, z in glued for axis in range(3)], np.uint16)
    values = np.where(fixed[:, 3] == 2, STRAIN * spacing * fixed[:, 0], 0)
    for tolerance in LADDER:
        with tempfile.TemporaryDirectory() as folder:
            scan = Path(folder, "scan.h5")
            with h5py.File(scan, "w") as file:
                group = file.create_group("Image_Data")
                group["Image"] = (YOUNG * solid.T).astype(np.float32)
                group["Voxelsize"], group["Poisons_ratio"] = [float(spacing)], [POISSON]
                group["Fixed_Displacement_Coordinates"] = fixed
                group["Fixed_Displacement_Values"] = values.astype(np.float32)
            log, peak = _run(folder, executable, "--tol", tolerance, scan)
            with h5py.File(scan) as file:
                top = file["Mesh/Coordinates"][:, 2] > (height - 0.5) * spacing
                found = float(file["Solution/Nodal forces"][:, 2][top].sum())
        if abs(found / force - 1) <= accuracy:
            stages = "Building Preconditioner|Setting up the Problem|Solving time"
            return {
                "seconds": sum(map(float, re.findall(rf"(?:{stages}): avg: (\S+)", log))),
                "iterations": int(re.findall(r"Total iterations: (\d+)", log)[-1]),
                "force": found,
                "bytes": peak,
            }
    raise RuntimeError(f"ParOSol gives {found}, not {force}, at the tolerance {LADDER[-1]}")


def _run(folder: str, *command: object) -> tuple[str, int]:
    """A program's output and peak memory. A direct child would inherit this process's peak."""
    peak = Path(folder, "peak")
    log = launch(1, "time", "--format=%M", f"--output={peak}", *command)[0]
    return log, 1024 * int(peak.read_text())


def _mesh(solid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid indices of the body's nodes, and the eight nodes of each brick."""
    shape = np.add(solid.shape, 1)
    corners = np.ravel_multi_index((np.argwhere(solid)[:, None] + CORNERS).T, shape).T
    used, bricks = np.unique(corners, return_inverse=True)
    return np.column_stack(np.unravel_index(used, shape)), bricks.reshape(-1, 8)


def _stiffness(spacing: float) -> np.ndarray:
    """The 24 x 24 matrix of a brick, from its eight Gauss points."""
    shear, signs = YOUNG / (2 + 2 * POISSON), 2 * CORNERS - 1
    lame = 2 * shear * POISSON / (1 - 2 * POISSON)
    factors = (1 + signs[:, None] * signs / np.sqrt(3)) / 2
    gradients = signs * factors.prod(axis=2, keepdims=True) / factors
    products = np.einsum("gai,gbj->aibj", gradients, gradients) * spacing / 8
    laplacian = np.einsum("akbk,ij->aibj", products, np.eye(3))
    return (lame * products + shear * (products.swapaxes(1, 3) + laplacian)).reshape(24, 24)


def _assemble(solid: np.ndarray, spacing: float) -> tuple[Any, Any, float]:
    """The free nodes' matrix and load for a unit lift of the top, and its force if they stay."""
    from petsc4py import PETSc

    (nodes, bricks), stiffness = _mesh(solid), _stiffness(spacing)
    free = nodes[:, 2] % solid.shape[2] != 0
    count = int(free.sum())
    rows = np.where(free, free.cumsum() - 1, -1)[bricks]  # PETSc skips negative indices
    pairs = (rows[:, :, None] * count + rows[:, None])[
        free[bricks][:, :, None] & free[bricks][:, None]
    ]
    widths = np.repeat(3 * np.bincount(np.unique(pairs) // count), 3).astype(PETSc.IntType)
    matrix = PETSc.Mat().createAIJ(3 * count, bsize=3, nnz=widths)
    load, held = matrix.createVecLeft(), 0.0
    load.setOption(PETSc.Vec.Option.IGNORE_NEGATIVE_INDICES, True)
    lifted = nodes[bricks, 2] == solid.shape[2]
    for row, top in zip(rows.astype(PETSc.IntType), lifted, strict=True):
        matrix.setValuesBlocked(row, row, stiffness, addv=True)
        if top.any():
            forces = stiffness[:, 2::3] @ top
            load.setValuesBlocked(row, -forces, addv=True)
            held += forces[2::3] @ top
    matrix.assemble()
    load.assemble()
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    points = PETSc.Vec().createWithArray(spacing * nodes[free].ravel(), bsize=3)
    matrix.setNearNullSpace(PETSc.NullSpace().createRigidBody(points))
    return matrix, load, held


def _solve(solid: np.ndarray, spacing: float, force: float, accuracy: float) -> None:
    from petsc4py import PETSc

    matrix, load, held = _assemble(solid, spacing)
    options, solver, solution = PETSc.Options(), PETSc.KSP().create(), load.duplicate()
    for key, value in GAMG_OPTIONS.items():
        options[key] = options.getString(key, str(value))
    report = {"seconds": 0.0}

    # From a zero start this force is CG's energy, so it nears its limit monotonically.
    def accurate(_: Any, iteration: int, residual: float) -> bool:
        before = time.perf_counter()
        found = STRAIN * spacing * solid.shape[2] * (held - load.dot(solution))
        if not residual > 1e-12 * load.norm() and abs(found / force - 1) > accuracy:
            sys.exit(f"GAMG converges to {found}, not {force}")
        report.update(iterations=iteration, force=found)
        report["seconds"] -= time.perf_counter() - before
        return bool(abs(found / force - 1) <= accuracy)

    solver.setOperators(matrix)
    solver.setFromOptions()
    solver.setConvergenceTest(accurate)
    start = time.perf_counter()
    solver.solve(load, solution)
    report["seconds"] += time.perf_counter() - start
    if solver.getConvergedReason() <= 0:
        sys.exit(f"GAMG stops at {report['force']}, for the reason {solver.getConvergedReason()}")
    print(json.dumps(report))


if __name__ == "__main__":
    _solve(np.load(sys.argv[1]), *map(float, sys.argv[2:]))
