"""The effective stiffness of a sample, under four kinds of faces."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._boundary.supports import Values
from .._case.case import Case
from .._case.faces import FACES, axis_of, read_faces
from .._case.loads import Key
from .._case.materials import Material, are_conductors
from .._case.moduli import VOIGT
from .._case.nodes import read_node_sets
from .._case.problem import Problem
from .._case.section import AXES, Section
from .._case.stages import Stage
from .._errors import InputError
from .._loading.mechanics import Mechanics
from .._loading.position import Position
from .._model import Model
from .._process.collective import together
from .unit_loads import require_solid_faces, unit_load

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_REFINEMENTS = 2


@dataclass(frozen=True, eq=False)
class Homogenized:
    """Matrices are 6x6, in the order xx, yy, zz, yz, xz, xy, and act on engineering shear strains.

    Attributes:
        stiffness: the effective one.
        voigt: the upper bound, from a uniform strain.
        reuss: the lower bound, from a uniform stress; zero where there are voids.
    """

    stiffness: np.ndarray
    voigt: np.ndarray
    reuss: np.ndarray

    @property
    def constants(self) -> dict[str, float]:
        """young_x, poisson_xy, shear_xy and their like, and Hill's isotropic bulk and shear."""
        return engineering_constants(self.stiffness)


def engineering_constants(stiffness: np.ndarray) -> dict[str, float]:
    """A direction in which the sample falls apart has a modulus of zero."""
    c = (stiffness + stiffness.T) / 2
    values, vectors = np.linalg.eigh(c)
    s = vectors / np.maximum(values, 1e-12 * values[-1] or 1e-300) @ vectors.T
    pairs = [(AXES[i] + AXES[j], i, j) for i, j in VOIGT[3:]]
    normal_c, normal_s = c[:3, :3].sum(), s[:3, :3].sum()
    voigt_shear = (3 * c[:3, :3].trace() - normal_c + 6 * c[3:, 3:].trace()) / 30
    reuss_shear = 15 / (6 * s[:3, :3].trace() - 2 * normal_s + 3 * s[3:, 3:].trace())
    constants = {
        **{f"young_{axis}": 1 / s[i, i] for i, axis in enumerate(AXES)},
        **{f"poisson_{name}": -s[i, j] / s[i, i] + 0.0 for name, i, j in pairs},
        **{f"shear_{name}": 1 / s[k, k] for k, (name, _, _) in enumerate(pairs, 3)},
        "bulk": (normal_c / 9 + 1 / normal_s) / 2,
        "shear": (voigt_shear + reuss_shear) / 2,
    }
    least = 1e-10 * values[-1] or np.inf
    return {
        name: float(value) if value > least or name.startswith("poisson") else 0.0
        for name, value in constants.items()
    }


def effective_stiffness(case: Case, boundary: str, comm: Intracomm, progress: bool) -> Homogenized:
    """Collective."""
    with together(comm):
        problem = _elastic_problem(case)
    # Loads that have the same faces share one model, with its plans and workspace.
    by_faces: dict[str, list[int]] = {}
    for load in range(6):
        by_faces.setdefault(str(_faces(boundary, load)), []).append(load)
    columns = np.zeros((6, 6))
    for loads in by_faces.values():
        model = Model(problem.with_faces(_faces(boundary, loads[0])), comm)
        if boundary == "neumann":
            require_solid_faces(model.domain, model.supports)
        mechanics = Mechanics(model, Position(), lambda key: "a load")
        respond = functools.partial(_response, model, mechanics, boundary, progress)
        columns[:, loads] = _resolved_columns(respond, loads, problem.solver.tolerance)
        bounds = _bounds(model)
        del model, mechanics, respond
    if boundary == "mixed":  # its loads have different faces, so reciprocity does not hold
        columns = (columns + columns.T) / 2
    return Homogenized(np.linalg.inv(columns) if boundary == "neumann" else columns, *bounds)


def _elastic_problem(case: Case) -> Problem:
    if are_conductors(Section({"material": case.material}, "", Path()).sections("material")):
        raise InputError("a stiffness needs materials with a law; these have a conductivity alone")
    periodic = {"periodic": list(AXES)}  # allows any preconditioner
    problem = Problem(
        dataclasses.replace(case, boundary=periodic, nodes=[], heat={}, loading={}, output={})
    )
    problem.heat, problem.has_fracture = None, False
    if problem.grid.keep:
        own = Section({"boundary": case.boundary, "nodes": case.nodes}, "", problem.folder)
        faces = read_faces(own.section("boundary"), problem.grid.shape)
        problem.holds = faces, read_node_sets(own.sections("nodes"), problem.grid)
    problem.solver = dataclasses.replace(problem.solver, kinematics="small")
    problem.materials = list(map(_elastic, problem.materials))
    problem.stages = [Stage(1, 1.0, {})]  # without the materials' eigenstrains
    return problem


def _elastic(material: Material) -> Material:
    if material.linear:
        return material
    upper, variation = material.stiffness[(slice(None), *np.triu_indices(6))], material.variation
    if variation:
        build = variation.build
        variation = dataclasses.replace(variation, build=lambda *rows: _elastic(build(*rows)))
    return Material(
        material.name,
        material.ids,
        "anisotropic",
        upper if len(upper) else material.parameters,
        material.stiffness,
        material.expansion,
        phases=material.phases,
        variation=variation,
    )


def _faces(boundary: str, load: int) -> dict[str, Any]:
    """The mixed faces are those of Pahr and Zysset. They give the periodic answer for a sample
    with three mirror planes: rollers for a stretch, and for a shear the tangential displacements
    of the faces that it tilts."""
    if boundary in ("periodic", "neumann"):
        return {"periodic": list(AXES)} if boundary == "periodic" else {}
    faces = {}
    for face in FACES:
        tilted = load >= 3 and axis_of(face) in VOIGT[load]
        held = [a for a in AXES if boundary == "dirichlet" or (a != face[0]) == tilted]
        faces[face] = {"u" + axis: 0 for axis in held}
    return faces


def _resolved_columns(
    respond: Callable[[np.ndarray], list[float]], loads: list[int], tolerance: float
) -> np.ndarray:
    """The responses to these unit loads.

    A modulus that is a small difference of large responses, such as Young's in a nearly
    incompressible solid, is lost in their errors. So its own combination of loads is solved too.
    """
    basis = np.eye(6)[:, loads]
    responses = np.transpose([respond(load) for load in basis.T])
    for attempt in range(_REFINEMENTS + 1):
        work = basis.T @ responses
        size = np.sqrt(np.abs(work.diagonal())).clip(1e-150)
        softer = size <= size[:, None]  # of the two ways to an entry, the smaller load errs less
        work = (work * softer + work.T * softer.T) / (softer.astype(int) + softer.T)
        values, vectors = np.linalg.eigh(work / np.outer(size, size))
        lost = values < min(1e3 * tolerance, 0.02)
        if not lost.any() or attempt == _REFINEMENTS or size.min() < 1e-6 * size.max():
            break
        mix = vectors / size[:, None]
        mix /= np.abs(basis @ mix).max(0)
        basis, responses = basis @ mix, responses @ mix
        responses[:, lost] = np.transpose([respond(load) for load in basis.T[lost]])
    if attempt == 0:
        return responses
    back = np.linalg.inv(basis[loads])
    columns = responses @ back
    columns[loads] = back.T @ work @ back
    return columns


def _response(
    model: Model, mechanics: Mechanics, boundary: str, progress: bool, load: np.ndarray
) -> list[float]:
    """The mean stress under this strain; or under the tractions of this stress, the mean strain."""
    values: Values = {}
    for (a, b), amount in zip(VOIGT, load.tolist(), strict=True):
        for i, j in {(a, b), (b, a)} if amount else ():
            if boundary == "neumann":
                values |= {
                    Key("t", AXES[j] + "min", i): -amount,
                    Key("t", AXES[j] + "max", i): amount,
                }
            else:
                values[Key("gradient", "", 3 * i + j)] = amount if i == j else amount / 2
    conditions = model.conditions(dict(sorted(values.items())))
    name = "".join(AXES[axis] for axis in VOIGT[np.abs(load).argmax()])
    with unit_load(model.tally, name, boundary, progress):
        row = mechanics.solve_from_rest(conditions)
    keys = [AXES[i] + AXES[j] for i, j in VOIGT]
    if boundary == "neumann":
        return [sum(row["grad_" + k] for k in {key, key[::-1]}) for key in keys]
    return [row["stress_" + key] for key in keys]


def _bounds(model: Model) -> tuple[np.ndarray, np.ndarray]:
    domain = model.domain
    stiffness = np.concatenate(
        [material.stiffness for group in domain.material_rows.groups for material in group]
    )
    voigt, reuss = (
        domain.weighted_counts(power)[: len(stiffness), None, None] / domain.voxel_count
        for power in (1, -1)
    )
    if domain.is_porous:
        return (voigt * stiffness).sum(0), np.zeros((6, 6))
    return (voigt * stiffness).sum(0), np.linalg.inv((reuss * np.linalg.inv(stiffness)).sum(0))
