"""The multilevel preconditioner: Jacobi steps around a solve for the rigid motions of pieces."""

from __future__ import annotations

import math
import os
from collections.abc import Callable

import numpy as np

from .._case.problem import Problem
from .._native import Field, core
from .domain import Domain
from .green import MeanCompliance
from .matter import Matter
from .supports import Supports

T = lambda n, d: float(os.environ.get(n, d))
_WEIGHTS = [float(w) for w in os.environ.get("W", "1.8").split(",")]


class Renewal:
    """Says when new levels pay: once the old ones have wasted as many iterations as they cost.

    Waste is measured against the pace at which the residual's work fell while they were fresh.
    """

    _COST = T("COST", 20)  # in iterations
    _FRESH = 30  # the iterations that set the pace
    _OLDEST = 400  # in case that pace was poor already

    def __init__(self) -> None:
        self._age, self._timed, self._fall, self._waste, self._last = 0, 0, 0.0, 0.0, 0.0

    def note_iteration(self, work: float) -> None:
        self._age += 1
        if work <= 0:
            self._waste = math.inf
        elif self._last > 0 and self._timed < self._FRESH:
            self._timed, self._fall = self._timed + 1, self._fall + math.log(self._last / work)
        elif self._last > 0 and self._fall > 0:
            self._waste += 1 - math.log(self._last / work) * self._timed / self._fall
        self._last = work

    def note_tangent(self) -> bool:
        """A linear solve has ended. Returns whether the next one should have new levels."""
        self._last, self._waste = 0.0, max(self._waste, 0.0)
        return self._waste > self._COST or self._age > self._OLDEST


class Multilevel:
    """It is symmetric, and stays the same from one tangent to the next, as Krylov methods need."""

    def __init__(
        self,
        problem: Problem,
        domain: Domain,
        supports: Supports,
        matter: Matter,
        stiffness: Callable[[Field, Field], float],
        scratch: Callable[[int], Field],
    ) -> None:
        self._domain, self._springs, self._matter = domain, supports.springs, matter
        self._stiffness, self._scratch = stiffness, scratch
        self._finite = problem.solver.finite
        scheme = core().Scheme.__members__[problem.solver.scheme]
        self._levels = core().Multilevel(domain.grid, scheme, matter.grades(domain), supports.held)
        self._renewal: Renewal | None = None  # None until the levels are built
        self.builds = 0

    def match(self, bulk: float, shear: float, free: np.ndarray) -> None:
        if self._finite and self._renewal and self._renewal._age > Renewal._COST:
            self._renewal = None
        voxels = T("MAC", 1) * self._domain.solid_count
        self._mean = MeanCompliance(bulk - 2 * shear / 3, shear, free, voxels)

    def note_tangent(self, u: Field) -> None:
        self._u = u if self._finite else None
        if self._renewal and self._renewal.note_tangent() and not self._matter.linear:
            self._renewal = None

    def analyse(self, force: Field, norm: float) -> float:
        levels, z, resisted = self._levels, self._scratch(-1), self._scratch(2)
        if force is resisted:
            resisted = self._scratch(1)
        if not self._renewal:
            springs = self._springs
            levels.refresh(self._matter.body, self._u, springs.index, springs.values, z)
            self._renewal = Renewal()
            self.builds += 1
        z.macro[:] = 0
        levels.smooth(z, force, None, _WEIGHTS[0])
        for weight in _WEIGHTS[1:]:
            self._stiffness(z, resisted)
            levels.smooth(z, force, resisted, weight)
        self._stiffness(z, resisted)
        levels.correct(z, force, resisted, T("FB", 1))
        for weight in _WEIGHTS:
            self._stiffness(z, resisted)
            levels.smooth(z, force, resisted, weight)
        z.macro[:] = self._mean(force.macro)
        work = self._domain.grid.work(force, z)
        self._renewal.note_iteration(work)
        return work

    def synthesise(self, out: Field, keep: float) -> None:
        result = self._scratch(-1)
        out.combine([(1, result), (keep, out)] if keep else [(1, result)])
