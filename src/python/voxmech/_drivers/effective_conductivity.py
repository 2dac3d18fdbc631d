"""The effective conductivity of a sample, and the tortuosity of its conducting phase."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._boundary.supports import Values
from .._case.case import Case
from .._case.faces import FACES
from .._case.heat import read_heat
from .._case.loads import Key
from .._case.problem import Problem
from .._case.section import AXES, Section
from .._domain.domain import Domain
from .._process.collective import together
from .._scalar.conduction import Conduction
from .._scalar.heat_loads import TENSOR, HeatLoads
from .._solvers.tally import Tally
from .unit_loads import require_solid_faces, unit_load

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_NONE = 1e-10  # of the largest conductivity: what rounding leaves where no path goes through


@dataclass(frozen=True, eq=False)
class EffectiveConductivity:
    """Tensors are 3x3.

    Attributes:
        conductivity: the effective one.
        voigt: the upper bound, from a uniform gradient.
        reuss: the lower bound, from a uniform flux; zero where some voxels insulate.
        tortuosity: along x, y and z, the volume fraction of the conducting phase times its
            conductivity, over the effective one. It is infinite where no path goes through, and
            None unless one isotropic phase conducts alone.
    """

    conductivity: np.ndarray
    voigt: np.ndarray
    reuss: np.ndarray
    tortuosity: np.ndarray | None


def effective_conductivity(
    case: Case, boundary: str, comm: Intracomm, progress: bool
) -> EffectiveConductivity:
    """Collective."""
    with together(comm):
        problem = _steady_problem(case, boundary)
    domain, tally = Domain(problem, comm), Tally(problem.solver.max_iterations)
    columns, faces = np.zeros((3, 3)), None
    for axis, name in enumerate(AXES):
        if faces != (faces := _faces(boundary, name)):
            heat = Section(faces, "heat", problem.folder)
            problem.heat = read_heat(heat, domain.shape, transient=False)
            loads = HeatLoads(problem, domain)
            if boundary == "neumann":
                require_solid_faces(loads.domain, loads.supports)
            conduction = Conduction(loads, problem.solver, tally)
        values: Values = {Key("heat_gradient", "", axis): 1.0}
        if boundary == "neumann":
            values = {Key("heat_flux", name + "min"): -1.0, Key("heat_flux", name + "max"): 1.0}
        with unit_load(tally, name, boundary, progress):
            conduction.solve_from_rest(values)
        columns[:, axis] = (
            conduction.mean_gradient if boundary == "neumann" else -conduction.mean_flux
        )
    columns = (columns + columns.T) / 2
    return _with_bounds(np.linalg.inv(columns) if boundary == "neumann" else columns, loads)


def _steady_problem(case: Case, boundary: str) -> Problem:
    """Without laws and loads. Only the case's own thermal faces decide which pieces it keeps."""
    periodic = {"periodic": list(AXES)} if boundary == "periodic" and not case.heat else case.heat
    bare = dataclasses.replace(case, boundary={}, nodes=[], heat=periodic, loading={}, output={})
    return Problem(bare, heat_alone=True)


def _faces(boundary: str, axis: str) -> dict[str, Any]:
    """The mixed ones are those of a measurement: two plates, and insulated sides."""
    if boundary in ("periodic", "neumann"):
        return {"periodic": list(AXES)} if boundary == "periodic" else {}
    return {f: {"temperature": 0} for f in FACES if boundary == "dirichlet" or f[0] == axis}


def _with_bounds(found: np.ndarray, loads: HeatLoads) -> EffectiveConductivity:
    domain = loads.domain
    present = (domain.row_counts > 0) & (loads.conductivity[:, 0] > 0)
    tensors = loads.conductivity[present][:, TENSOR]
    shares = domain.row_counts[present, None, None] / domain.voxel_count
    voigt, reuss = (shares * tensors).sum(0), np.zeros((3, 3))
    if not domain.is_porous:
        reuss = np.linalg.inv((shares * np.linalg.inv(tensors)).sum(0))
        return EffectiveConductivity(found, voigt, reuss, None)
    cut = found.diagonal() < _NONE * tensors[:, range(3), range(3)].min()
    found[cut], found[:, cut] = 0, 0
    tortuosity = None
    if np.allclose(tensors, tensors[0, 0, 0] * np.eye(3), 0, 1e-12 * tensors.max()):
        with np.errstate(divide="ignore"):
            tortuosity = voigt.diagonal() / found.diagonal()
    return EffectiveConductivity(found, voigt, reuss, tortuosity)
