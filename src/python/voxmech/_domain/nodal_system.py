"""What the equations of mechanics, heat and cracks have in common, as the solvers see them."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._native import Field, core
from .._process.collective import together
from .._solvers.system import Balance, SolveError
from .._solvers.tally import Tally
from .domain import Domain

ROUNDING = 256 * float(np.finfo(float).eps)
SINGLE_DECADES = 28  # from 1, within which forces, displacements and work keep their digits
_SINGLE_CONTRAST = 1e5  # of the stiffest modulus to the typical one
_SINGLE_NOISE = 2e-8  # of a direction's energy, from which rounding costs iterations


class NodalSystem:
    """The part of a `System` that needs only the grid: work fields, products and counting."""

    def __init__(self, domain: Domain, tolerance: float, tally: Tally) -> None:
        self._domain, self._grid = domain, domain.grid
        self._tolerance, self._tally = tolerance, tally
        self._allowed = self._largest = 0.0  # norms of the residual
        self._scratch: dict[int, Field] = {}
        self._single, self._stiffest = False, 0.0

    def scratch(self, number: int) -> Field:
        if number not in self._scratch:
            with together(self._domain.comm):
                self._scratch[number] = self._domain.new_field()
        return self._scratch[number]

    def directions(self, norm: float) -> tuple[Field, Field]:
        if self._single:
            h, modulus = self._grid.length_scale, self._stiffest
            stress = np.array([norm, self._allowed or norm])
            with np.errstate(all="ignore"):
                sizes = (
                    stress / h,
                    stress * h / modulus,
                    stress**2 / modulus,
                    [modulus, h, modulus / h],
                )
                if np.abs(np.log10(np.concatenate(sizes))).max() < SINGLE_DECADES:
                    return self._single_fields
        return self.scratch(1), self.scratch(2)

    def is_coarse(self, direction: Field, curvature: float) -> bool:
        """A slender body moves far on little strain, so the rounding of its motion counts."""
        if (values := direction.values).dtype == float:
            return False
        squares = self._domain.comm.allreduce(float(np.einsum("i,i", values, values, dtype=float)))
        noise = self._stiffest * squares * (2.0**-24 / self._grid.length_scale) ** 2
        return noise > _SINGLE_NOISE * curvature

    def work(self, force: Field, displacement: Field) -> float:
        return self._grid.work(force, displacement)

    def product(self, a: Field, b: Field) -> float:
        return self._grid.force_product(a, b)

    def advance(self, u: Field, r: Field, p: Field, q: Field, step: float) -> float:
        return math.sqrt(self._grid.advance(u, r, p, q, step))

    def error(self, norm: float) -> float:
        """A residual's norm on the scale of the tolerance."""
        if self._allowed == 0:
            return math.inf if norm else 0.0
        return self._tolerance * (norm / self._allowed)

    def _allow_single(self, stiffest: float, typical: float) -> None:
        """Let the directions be in single precision, unless the moduli differ too much."""
        self._single, self._stiffest = stiffest < _SINGLE_CONTRAST * typical, stiffest

    @functools.cached_property
    def _single_fields(self) -> tuple[Field, Field]:
        with together(self._domain.comm):
            return core().SingleField(self._grid), core().SingleField(self._grid)

    def _balance(self, residual: Field) -> Balance:
        norm = math.sqrt(self.product(residual, residual))
        if not math.isfinite(norm):
            raise SolveError("the residual is not finite")
        return Balance(norm, self._allowed)

    def _count_iteration(self, norm: float, unscaled: bool) -> None:
        """While there is nothing to compare it with, a residual is compared with its own start."""
        self._largest = max(self._largest, norm)
        self._tally.note(norm / self._largest if unscaled and self._largest else self.error(norm))
