"""Which preconditioner `auto` takes. The limits are where the two were measured to break even."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._case.problem import Problem
from .pieces import Pieces

if TYPE_CHECKING:
    from .domain import Domain

_LEAST_VOXELS = 20**3
_POROUS = 0.32  # the share of pores from which the matter is struts and walls
_INSULATING = 0.6  # likewise for heat, which needs no bending to be resolved
_AS_VOID = 300  # beside pores, matter this much softer than the stiffest counts with them
_CONTRAST = 3000  # from which soft matter hides a stiff network's bending as pores do
_NETWORK = 0.4  # the largest share of such a network
_CROSSINGS = 2  # of its surface, by an average line through the box; a sphere has fewer
_LONG = 200  # voxels along an edge, from which held node sets slow Green's operator enough


def takes_multilevel(problem: Problem, domain: Domain) -> bool:
    """The same on any number of ranks. Collective."""
    solver = problem.solver
    if solver.preconditioner != "auto":
        return solver.preconditioner == "multilevel"
    if not solver.allows_multilevel or domain.voxel_count < _LEAST_VOXELS:
        return False
    shares = domain.row_counts / domain.voxel_count
    pores = 1 - domain.solid_count / domain.voxel_count
    shear = domain.material_rows.shear_moduli()
    present = (shares > 0) & (shear > 0)
    top, bottom = shear[present].max(), shear[present].min()
    if pores > _POROUS / 2 and shares[shear < top / _AS_VOID].sum() > _POROUS:
        return True
    if pores and max(domain.shape) >= _LONG and any(any(n.held) for n in problem.node_sets):
        return min(domain.shape) == 1
    stiff = present & (shear > math.sqrt(top * bottom))
    if top < _CONTRAST * bottom or shares[stiff].sum() > _NETWORK:
        return False
    means = [np.average(np.log(shear[k]), weights=shares[k]) for k in (stiff, present & ~stiff)]
    return means[0] - means[1] > math.log(_CONTRAST) and _is_network(domain, domain.by_row(stiff))


def scalar_takes_multilevel(problem: Problem, domain: Domain, rows: np.ndarray) -> bool:
    """Likewise for a scalar field on these material rows."""
    if problem.solver.preconditioner != "auto":
        return problem.solver.preconditioner == "multilevel"
    pores = 1 - domain.row_counts @ rows / domain.voxel_count
    return bool(domain.voxel_count >= _LEAST_VOXELS and pores > _INSULATING)


def _is_network(domain: Domain, stiff: np.ndarray) -> bool:
    """Whether most of these voxels hang together, in something more ramified than a particle."""
    pieces = Pieces(domain, stiff)
    volumes, surface = pieces.volumes(), pieces.surface()
    lines = sum(domain.voxel_count // n for n in domain.shape if n > 1)
    return bool(volumes.max() > volumes.sum() / 2 and surface > _CROSSINGS * lines)
