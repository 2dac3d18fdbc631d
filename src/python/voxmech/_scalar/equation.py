"""The scalar equation a f - div(b grad f) = load, as a system for conjugate gradients."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._case.settings import SolverSettings
from .._domain.domain import Domain
from .._domain.nodal_system import ROUNDING, SINGLE_DECADES, NodalSystem
from .._native import Field, core
from .._preconditioners.green import Green
from .._preconditioners.multilevel import Multilevel
from .._process.collective import together
from .._solvers.system import Balance
from .._solvers.tally import Tally


class ScalarEquation(NodalSystem):
    """A `System` on a domain of one component. Collective.

    `table` has b for each material row: one component, or the six of a symmetric tensor.
    Like `a`, the `load` is a field per voxel volume whose halo is not folded.
    """

    symmetric, may_buckle = True, False
    may_round = True  # its search directions to single precision

    def __init__(
        self,
        domain: Domain,
        solver: SolverSettings,
        tally: Tally,
        table: np.ndarray,
        held: np.ndarray,
    ) -> None:
        super().__init__(domain, solver.tolerance, tally)
        self.load: Field | None = None
        self.mean = 0.0  # of the field at the nodes, over the matter, in the last residual
        self.a: Field | None = None
        self.held = held  # the places where the field is given
        self.least_flux = 0.0  # the residual is relative to the flux, or to this if it is larger
        self.flux, self.mean_flux = 0.0, np.zeros(3)  # root mean square and mean of b grad f
        self.on_residual: Callable[[Field], None] = lambda unfolded: None
        present = (table[:, 0] > 0) & (domain.row_counts > 0)
        logarithms = np.log(table[present, :3].mean(1))
        #: The geometric mean of b over the matter.
        self.typical = math.exp(np.average(logarithms, weights=domain.row_counts[present]))
        self._greatest = float(table[present].max())
        self._rounding = 0.0
        single = solver.precision == "single" or (
            solver.precision == "auto" and domain.voxel_count >= 30**3
        )
        in_range = abs(math.log10(self._greatest / self._grid.length_scale**2)) < SINGLE_DECADES
        if single and self.may_round and in_range and not domain.multilevel:
            self._allow_single(self._greatest, self.typical)
        with together(domain.comm):
            self.operator = core().Diffusion(domain.grid, domain.by_row(table), self._single)
        self._preconditioner: Green | Multilevel = (
            Multilevel(
                domain,
                self,
                self.operator,
                table[:, :3].mean(1),
                held,
                self.typical,
                tolerance=solver.tolerance,
            )
            if domain.multilevel
            else Green(domain, "hex8", "2mu0", single)
        )

    def set_a(self, a: Field | None, shift: float) -> None:
        """`shift` is what stands for it in a uniform medium, where b is `typical`."""
        self.a = a
        self._preconditioner.match_scalar(self.typical, shift, a)

    def begin(self, size: float) -> None:
        """Before a solve for a field of about this size."""
        self._largest = 0.0
        self._rounding = ROUNDING * self._greatest * size / self._grid.length_scale
        if self.a is not None:
            reaction = math.sqrt(self.product(self.a, self.a))
            self._rounding += ROUNDING * reaction * size

    def residual(self, u: Field, out: Field, with_tangent: bool = False) -> Balance:
        sums, count = self.operator.residual(u, self.a, self.load, out), self._domain.voxel_count
        self.mean = sums.total / self._domain.solid_count
        self.on_residual(out)
        self._close(out)
        self.flux, self.mean_flux = math.sqrt(sums.squares / count), np.divide(sums.flux, count)
        self._allowed = max(self._tolerance * max(self.flux, self.least_flux), self._rounding)
        return self._balance(out)

    def stiffness(self, change: Field, out: Field) -> float:
        work = self.operator.apply(change, self.a, out)
        self._close(out)
        return work

    def analyse(self, force: Field, norm: float) -> float:
        self._count_iteration(norm, unscaled=max(self.flux, self.least_flux) == 0)
        return self._preconditioner.analyse(force, norm)

    def synthesise(self, out: Field, keep: float) -> None:
        self._preconditioner.synthesise(out, keep)

    def _close(self, residual: Field) -> None:
        self._grid.fold_halo(residual)
        residual.values[self.held] = 0
