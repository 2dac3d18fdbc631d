"""The materials in the core, and what the solver needs to know of them."""

from __future__ import annotations

import numpy as np

from .._case.loads import Key
from .._case.materials import Material
from .._case.moduli import bulk_and_shear
from .._case.problem import Problem
from .._errors import InputError
from .._native import core
from .._parallel import together
from .domain import Domain
from .footprint import is_linear, law_points
from .hourglass import hourglass_table
from .per_voxel import core_rows
from .supports import Values
from .yielding import find_yielding


class Matter:
    def __init__(self, problem: Problem, domain: Domain) -> None:
        self.groups = domain.census.groups
        self._finite = problem.solver.finite
        present = [m for m, count in zip(problem.materials, domain.counts, strict=True) if count]
        self.linear = is_linear(problem, present)
        self.points = law_points(problem, self.linear)
        self.symmetric = all(material.symmetric for material in present)
        self.user_laws = [group[0].user_law for group in self.groups if group[0].user_law]

        solids = [material for group in self.groups for material in group]
        fractions = domain.row_counts[: domain.census.solid_rows] / domain.solid_count
        stiffness = np.concatenate([material.stiffness for material in solids])[fractions > 0]
        bulk, shear, top_shear = bulk_and_shear(stiffness)
        #: Geometric means over the volume, and Lamé constants that no material exceeds.
        typical = np.exp(np.log([bulk, shear]) @ fractions[fractions > 0])
        self.typical = (float(typical[0]), float(typical[1]))
        self.stiffest = (max(float((bulk - 2 * top_shear / 3).max()), 0.0), float(top_shear.max()))

        self.eigenstrains = np.zeros((domain.census.solid_rows, 9))  # of each material row
        native, names = core(), {material.name for material in present}
        with together(domain.comm):
            #: By the name of each material that the grid has, a `Yielding` for each row.
            self.yielding = {
                m.name: y
                for m, y in zip(solids, find_yielding(problem, solids), strict=True)
                if m.name in names
            }
            rows, factors = core_rows(domain, problem.materials)
            self.body = native.Body(
                domain.grid,
                native.Scheme.__members__[problem.solver.scheme],
                native.Kinematics.__members__[problem.solver.kinematics],
                rows,
                [
                    native.MaterialGroup(
                        group[0].law,
                        group[0].user_law and group[0].user_law.native,
                        sum(material.rows for material in group),
                        np.concatenate([material.parameters for material in group]).ravel(),
                        self._hourglass(problem, group),
                        group[0].constants,
                    )
                    for group in self.groups
                ],
            )
            if factors.size:
                self.body.set_stiffness_factors(factors)

    def _hourglass(self, problem: Problem, group: list[Material]) -> np.ndarray:
        scheme = problem.solver.scheme
        if scheme not in ("hex8", "hex1s") or self.points > 1:
            return np.zeros(0)
        return hourglass_table(
            np.concatenate([material.stiffness for material in group]),
            np.concatenate([self.yielding.get(m.name, np.zeros((m.rows, 3))) for m in group]),
            problem.grid.spacing,
            scheme,
        ).ravel()

    def notify(self, event: str, time: float, dt: float) -> None:
        """Tell the users' laws that want to know of an "increment", its "end", or the "finish"."""
        for listener in {
            law.listener.address: law.listener for law in self.user_laws if law.listener
        }.values():
            listener(event, time, dt)

    def set_eigenstrains(self, values: Values) -> float:
        """Returns the largest component."""
        temperature, by_group = values.get(Key("temperature"), 0.0), []
        given: dict[str, np.ndarray] = {}
        for key in (key for key in values if key.kind == "eigenstrain"):
            given.setdefault(key.place, np.zeros(9))[key.component] = values[key]
        for number, group in enumerate(self.groups):
            strains = np.concatenate(
                [temperature * m.expansion + given.get(m.name, 0) for m in group]
            )
            if (
                self._finite
                and strains.any()
                and np.linalg.eigvalsh(strains.reshape(-1, 3, 3)).min() <= -1
            ):
                raise InputError(
                    "in finite strain, an eigenstrain must be above -1 in every direction"
                )
            self.body.set_eigenstrain(number, strains.ravel() if strains.any() else [])
            by_group.append(strains)
        self.eigenstrains = np.concatenate(by_group)
        return float(np.abs(self.eigenstrains).max())
