"""The work of the loads and the energy that the body stores and dissipates, step by step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._boundary.supports import Sparse, Values
from .._model import Model
from .._native import Field


@dataclass
class EnergyTotals:
    """Of the whole body, since the start. What a law does not know is NaN."""

    external_work: float = 0.0
    stored_energy: float = 0.0
    dissipated_energy: float = 0.0

    def columns(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if not math.isnan(value)}


class EnergyBalance:
    """The laws give their energies, and the work is a trapezoidal sum. Collective.

    With u = G·x + w, the work is that of the nodal forces on w, of the mean stress on G, and of
    the stress on the eigenstrains.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._system, self._materials = model, model.system, model.system.materials
        self.forces: tuple[Sparse, np.ndarray] | None = None  # with the mean stress
        self._eigenstrains: tuple[np.ndarray, np.ndarray] | None = None  # with their conjugates

    def begin(self, u: Field, reached: Values, target: Values, heated: np.ndarray | None) -> None:
        """Note the converged state `u`, before a solve that goes from `reached` to `target`, and
        to these temperatures of the voxels."""
        if self.forces is None:
            self.forces = Sparse.of([]), np.zeros(9)
            if reached:  # after a restart
                self.forces = self._system.committed_forces(u, self._model.conditions(reached))
        self._heating = None if heated is None else heated - self._materials.temperatures
        self._thermal_work = self._work_of_heating(u)
        self._eigenstrains = None
        if any(
            key.kind in ("eigenstrain", "temperature") and value != reached.get(key, 0.0)
            for key, value in target.items()
        ):
            self._eigenstrains = self._materials.eigenstrains, self._conjugates(u)

    def advance(self, totals: EnergyTotals, u: Field, change: Field, dt: float) -> None:
        """Add the solve that has just been committed, and has moved the body by `change`."""
        domain, system = self._model.domain, self._system
        assert self.forces is not None
        ends = self.forces, (system.external_forces(u), system.solid_stress)
        work = sum(forces.values @ change.values[forces.index] for forces, _ in ends)
        work += self._thermal_work + self._work_of_heating(u)
        if self._eigenstrains:
            before, conjugates = self._eigenstrains
            work += np.sum(
                (conjugates + self._conjugates(u)) * (self._materials.eigenstrains - before)
            )
        work, stored, dissipated = domain.voxel_volume * domain.sum(
            np.array([work, *self._materials.body.energies(u, dt)])
        )
        work += math.prod(domain.size) * sum(stress @ change.macro for _, stress in ends)
        totals.external_work += float(work) / 2
        totals.stored_energy = float(stored)
        totals.dissipated_energy += float(dissipated)
        self.forces = ends[1]

    def _work_of_heating(self, u: Field) -> float:
        return 0.0 if self._heating is None else self._materials.body.thermal_work(u, self._heating)

    def _conjugates(self, u: Field) -> np.ndarray:
        return np.reshape(self._materials.body.eigenstrain_conjugates(u), (-1, 9))
