"""What a problem costs in memory and, roughly, in time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._case.materials import Material
from .._case.problem import Problem
from .._native import core
from .._process.collective import together
from .._process.memory import require_memory

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

# Bytes per node.
_FIELD = 24
_READING = 20  # of the whole box, while it is read and its pieces are found
_ATTACHMENT = 18  # its diagonal and its lever
_HEAT, _CRACKS = 60, 300  # their fields, coefficients and temporary arrays
_TRANSIENT, _ORIENTED, _EXPANSION = 48, 70, 60  # what these add to the heat
_LEVELS = 45  # the coarse levels, for each family of nodes


def is_linear(problem: Problem, materials: list[Material]) -> bool:
    return not problem.solver.finite and all(material.linear for material in materials)


def law_points(problem: Problem, linear: bool) -> int:
    """Where a voxel calls its law. A linear HEX8 is one point with an hourglass stiffness."""
    return {"tetra2": 2, "hex8": 1 if linear else 8}.get(problem.solver.scheme, 1)


def _hourglass_numbers(material: Material, problem: Problem) -> tuple[int, int]:
    """Per voxel: of the hourglass modes' state, and for their tangent."""
    if problem.solver.scheme != "hex1s" or material.law == "void":
        return 0, 0
    state = 0 if material.linear else core().hourglass_state_size
    return state, core().hourglass_tangent_size(problem.solver.finite, state > 0)


def _voxel_numbers(material: Material, problem: Problem, points: int) -> tuple[int, int]:
    """Per voxel: of the state, and for the tangent."""
    state, tangent = _hourglass_numbers(material, problem)
    return (
        state + points * state_numbers(material),
        tangent + points * material.tangent_size[problem.solver.finite],
    )


def state_numbers(material: Material) -> int:
    """Per point. A user's law also has its last gradient, stress and energies kept."""
    return sum(size for _, size in material.state) + (
        core().user_history_size if material.user_law else 0
    )


def law_cost(material: Material, problem: Problem) -> float:
    """A voxel's share of an iteration's sweep, relative to the work that every voxel takes."""
    if material.law == "void":
        return 0.0
    points = law_points(problem, is_linear(problem, problem.materials))
    return 0.15 + 0.1 * points + 0.02 * sum(_voxel_numbers(material, problem, points))


def memory_needed(
    problem: Problem, counts: list[int] | None = None, stored_nodes: int | None = None
) -> int:
    """Bytes over all ranks. Without the voxels of each material, the least that it can be.

    `stored_nodes` is given for the multilevel preconditioner.
    """
    nodes = math.prod(n + 1 for n in problem.grid.shape)
    scalars = nodes * (_thermal_bytes(problem) + _CRACKS * problem.has_fracture)
    return scalars + (
        _mechanical_memory(problem, counts, stored_nodes) if problem.has_mechanics else 0
    )


def _thermal_bytes(problem: Problem) -> int:
    if not problem.heat:
        return 0
    tensors = (m.conductivity for m in problem.materials if m.conductivity is not None)
    oriented = any(np.ptp(k[:, :3], axis=1).max() > 1e-9 * k.max() for k in tensors)
    more = _TRANSIENT * problem.is_transient + _EXPANSION * problem.has_mechanics
    return _HEAT + more + _ORIENTED * oriented


def _mechanical_memory(problem: Problem, counts: list[int] | None, stored_nodes: int | None) -> int:
    solver, nodes = problem.solver, math.prod(n + 1 for n in problem.grid.shape)
    may_follow = solver.allows_multilevel and solver.preconditioner in ("auto", "multilevel")
    if counts is None and may_follow and any(m.law == "void" for m in problem.materials):
        return nodes * _READING
    voxels = list(zip(problem.materials, counts or [], strict=False))
    linear = is_linear(problem, [material for material, count in voxels if count])
    several_steps = sum(stage.steps for stage in problem.stages) > 1
    fields = 9 if solver.method == "anderson" else 4 if linear else 5
    fields += several_steps * (2 if linear else 3) + solver.finite  # that for the stability check
    spectrum = _FIELD // 2 if problem.single_precision else _FIELD
    if stored_nodes is None:
        total = nodes * (fields * _FIELD + spectrum + 8)
    else:
        levels = _ATTACHMENT + _LEVELS * (2 if solver.scheme == "tetra2" else 1)
        total = stored_nodes * ((fields + 1) * _FIELD + levels) + nodes * 4
        total = max(total + nodes * (spectrum + _FIELD) * solver.finite, nodes * _READING)
    for material, count in voxels:
        state, tangent = _voxel_numbers(material, problem, law_points(problem, linear))
        total += count * (16 * state + 4 * tangent)
    return total


def require_room(
    problem: Problem,
    comm: Intracomm,
    counts: list[int] | None = None,
    stored_nodes: int | None = None,
) -> None:
    """Refuse a problem whose share on this machine does not fit. Collective."""
    from mpi4py import MPI

    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    share = memory_needed(problem, counts, stored_nodes) * machine.size // comm.size
    neighbours = machine.size
    machine.Free()
    with together(comm):
        require_memory(
            share, f"a grid of {' x '.join(map(str, problem.grid.shape))} voxels", neighbours
        )
