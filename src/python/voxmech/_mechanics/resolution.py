"""How small the residual must be for every load to count, however large the other stresses are.

These targets come from the loads alone, so nothing that a solver computes can loosen them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._boundary.supports import Supports, Values
from .._case.loads import FORCES, Key
from .._case.problem import Problem
from .._domain.domain import Domain
from .._domain.load_sites import Block

_STRAIN_SLACK = 30  # keeps the target of a lone strain load above the tolerance on its stress
_ROUNDING = 1e-11  # a load or a change this much smaller than the largest is rounding


class Resolution(NamedTuple):
    """Norms of the residual."""

    finest: float = math.inf  # resolves every load
    coarsest: float = math.inf  # resolves the largest
    load: Key | None = None  # the one that needs `finest`


class Resolver:
    """Finds the `Resolution` that the loads of a step need."""

    def __init__(self, problem: Problem, domain: Domain, supports: Supports, shear: float) -> None:
        self._domain, self._supports, self._shear = domain, supports, shear
        self._tolerance = problem.solver.tolerance
        self._expansion = max(float(np.abs(m.expansion).max()) for m in problem.materials)

    def __call__(self, values: Values, changes: Values, peak_stress: float) -> Resolution:
        """For a step that ends at these values, after these changes. Collective."""
        entries = [item for item in (*values.items(), *changes.items()) if item[0].kind != "ratio"]
        if not entries:
            return Resolution()
        forces = np.array([key.kind in FORCES for key, _ in entries])
        local = np.array([self._size(key, value) for key, value in entries])
        sizes = np.where(forces, np.sqrt(self._domain.sum(local**2)), self._domain.max(local))
        counts = sizes > _ROUNDING * max(sizes.max(), peak_stress)
        if not counts.any():
            return Resolution()
        shares = np.where(forces, math.sqrt(self._tolerance), _STRAIN_SLACK * self._tolerance)
        targets = np.where(counts, shares * sizes, np.inf)
        finest = int(targets.argmin())
        return Resolution(float(targets[finest]), float(targets[counts].max()), entries[finest][0])

    def _size(self, key: Key, value: float | np.ndarray) -> float:
        """A force's part of the residual's norm, or the shear stress that a strain would cause."""
        domain = self._domain
        per_force = domain.grid.length_scale / domain.voxel_volume / math.sqrt(domain.voxel_count)
        if key.kind in ("t", "body_force"):
            block = self._supports.faces[key.place] if key.kind == "t" else Block(domain)
            squares = np.square(value)
            total = (squares * block.solid).sum() if np.ndim(value) else squares * block.solid.sum()
            return per_force * block.measure * math.sqrt(total)
        largest = float(np.abs(value).max(initial=0))
        if key.kind in FORCES:  # the same on every rank, so one speaks for all
            if key.kind == "set_f":
                largest *= per_force / math.sqrt(self._supports.sets[key.place].matter)
            elif key.kind == "f":
                face = self._supports.faces[key.place]
                largest *= per_force * math.sqrt(face.measure / face.area)
            return largest * (domain.comm.rank == 0)
        if key.kind in ("u", "set_u"):
            return self._shear * largest / domain.extent
        return self._shear * largest * (self._expansion if key.kind == "temperature" else 1)
