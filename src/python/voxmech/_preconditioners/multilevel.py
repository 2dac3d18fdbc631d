"""The multilevel preconditioner: Jacobi steps around a solve for the rigid motions of pieces."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._domain.domain import Domain
from .._native import Field, core
from .._process.collective import together
from .._solvers.system import System
from .green import MeanCompliance

_COST = 20  # of new levels, in iterations
_FRESH = 30  # the iterations that set their pace
_OLDEST = 400  # in case that pace was poor already
_RESULT = -1  # the number of a scratch field that no solver uses


class Renewal:
    """Says when new levels pay: once the old ones have wasted as many iterations as they cost.

    Waste is measured against the pace at which the residual's work fell while they were fresh.
    """

    def __init__(self) -> None:
        self.age, self._timed, self._fall, self._waste, self._last = 0, 0, 0.0, 0.0, 0.0

    def note_iteration(self, work: float) -> None:
        self.age += 1
        if work <= 0:
            self._waste = math.inf
        elif self._last > 0 and self._timed < _FRESH:
            self._timed, self._fall = self._timed + 1, self._fall + math.log(self._last / work)
        elif self._last > 0 and self._fall > 0:
            self._waste += 1 - math.log(self._last / work) * self._timed / self._fall
        self._last = work

    def note_tangent(self) -> bool:
        """A linear solve has ended. Returns whether the next one should have new levels."""
        self._last, self._waste = 0.0, max(self._waste, 0.0)
        return self._waste > _COST or self.age > _OLDEST


def _grades(moduli: np.ndarray, least: float) -> np.ndarray:
    """0 for a modulus of 0, and else a number that rises as it doubles."""
    doublings = np.log2(np.maximum(moduli / least, 1)).round().clip(max=120)
    return ((moduli > 0) * (1 + doublings)).astype(np.uint8)


def _grounding(tolerance: float, scheme: str, finite: bool) -> float:
    """The share of its own stiffness that ties each piece to the ground, so that islands, hinges
    and floating bodies have an inverse. More of it slows the softest true modes.

    The rounding errors that load a free motion must do less work on it than a residual at the
    tolerance does. In finite strain it must also outweigh what a hinged part gains or loses from
    the stress until the levels are renewed, or Newton's method would fling that part about.
    The core ties TETRA2's parts to their neighbours instead.
    """
    rounding = min(50 * float(np.finfo(float).eps) / tolerance, 0.1) ** 2
    if not finite:
        return max(rounding, 1e-8)
    return max(rounding, 1e-7 if scheme == "tetra2" else 1e-5)


class Multilevel:
    """It is symmetric, and stays the same from one tangent to the next, as Krylov methods need."""

    def __init__(
        self,
        domain: Domain,
        system: System,
        elements: Any,
        moduli: np.ndarray,
        held: np.ndarray,
        typical: float,
        *,
        tolerance: float,
        scheme: str = "hex8",
        finite: bool = False,
        linear: bool = True,
    ) -> None:
        """`elements` is the core's operator. `moduli` has one for each material row, 0 for void."""
        self._domain, self._system, self._elements = domain, system, elements
        self._finite, self._linear = finite, linear
        self._grounding = _grounding(tolerance, scheme, finite)
        with together(domain.comm):
            grades = domain.by_row(
                _grades(moduli, moduli[(moduli > 0) & (domain.row_counts > 0)].min())
            )
        kinematics = core().Kinematics.finite if finite else core().Kinematics.small
        self._levels = core().Multilevel(
            domain.grid, core().Scheme.__members__[scheme], kinematics, grades, held, typical
        )
        self.springs = np.zeros(0, int), np.zeros(0)  # their places, and their stiffness
        self.stiffness: Callable[[Field, Field], float] = system.stiffness
        self._mean: Callable[[np.ndarray], np.ndarray] = np.zeros_like
        self._u: Field | None = None
        self._renewal: Renewal | None = None  # None while the levels wait to be built

    def keep_diagonal(self) -> None:
        """For a body that is still whole. A crack that closes gets its stiffness back at once, and
        a Jacobi step that had followed it down would diverge."""
        self._refresh()
        self._levels.keep_diagonal()

    def _refresh(self) -> None:
        scratch = self._system.scratch(_RESULT)
        self._levels.refresh(self._elements, self._u, *self.springs, self._grounding, scratch)
        self._renewal = Renewal()

    def match_scalar(self, b: float, shift: float, a: Field | None) -> None:
        """For a f - div(b grad f)."""
        if a is not None:
            self.springs = np.flatnonzero(a.values), a.values[a.values != 0]
        self._renewal = None

    def match(self, bulk: float, shear: float, free: np.ndarray) -> None:
        """Before a solve. In finite strain the pieces have turned since the last one."""
        self._mean = MeanCompliance(bulk - 2 * shear / 3, shear, free, self._domain.solid_count)
        if self._finite and self._renewal and self._renewal.age > _COST:
            self._renewal = None

    def note_tangent(self, u: Field) -> None:
        self._u = u if self._finite else None
        if self._renewal and self._renewal.note_tangent() and not self._linear:
            self._renewal = None

    def analyse(self, force: Field, norm: float) -> float:
        """It overwrites the scratch field 2, or 1 if that is the force."""
        levels, result = self._levels, self._system.scratch(_RESULT)
        resisted = self._system.scratch(1 if force is self._system.scratch(2) else 2)
        if not self._renewal:
            self._refresh()
        assert self._renewal
        result.macro[:] = 0
        levels.smooth(result, force, None)
        for move in (levels.correct, levels.smooth):
            self.stiffness(result, resisted)
            move(result, force, resisted)
        result.macro[:] = self._mean(force.macro)
        work = self._domain.grid.work(force, result)
        self._renewal.note_iteration(work)
        return work

    def synthesise(self, out: Field, keep: float) -> None:
        result = self._system.scratch(_RESULT)
        out.combine([(1, result), (keep, out)] if keep else [(1, result)])
