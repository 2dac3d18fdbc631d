"""The materials in the core, and what the solver needs to know of them."""

from __future__ import annotations

import numpy as np

from .._boundary.supports import Values
from .._case.loads import Key
from .._case.materials import Material
from .._case.moduli import bulk_and_shear
from .._case.problem import Problem
from .._domain.cost_estimates import is_linear, law_points
from .._domain.domain import Domain
from .._domain.per_voxel import core_rows
from .._errors import InputError
from .._native import Field, core
from .._process.collective import together
from .hourglass import hourglass_table
from .yielding import find_yielding


class Materials:
    """The core's body with its laws, and their typical moduli."""

    def __init__(self, problem: Problem, domain: Domain) -> None:
        self.groups = domain.material_rows.groups
        self._finite = problem.solver.finite
        present = [m for m, count in zip(problem.materials, domain.counts, strict=True) if count]
        self.points = law_points(problem, is_linear(problem, present))
        self.linear = is_linear(problem, present) and not problem.has_fracture
        self.symmetric = all(material.symmetric for material in present)
        self.user_laws = [group[0].user_law for group in self.groups if group[0].user_law]

        solids = [material for group in self.groups for material in group]
        fractions = domain.row_counts[: domain.material_rows.solid_rows] / domain.solid_count
        stiffness = np.concatenate([material.stiffness for material in solids])[fractions > 0]
        bulk, shear, top_shear = bulk_and_shear(stiffness)
        #: Geometric means over the volume, and Lamé constants that no material exceeds.
        typical = np.exp(np.log([bulk, shear]) @ fractions[fractions > 0])
        self.typical = (float(typical[0]), float(typical[1]))
        self.stiffest = (max(float((bulk - 2 * top_shear / 3).max()), 0.0), float(top_shear.max()))

        self.eigenstrains = np.zeros((domain.material_rows.solid_rows, 9))  # of each material row
        self._domain, self._heated = domain, bool(problem.heat)
        #: Each voxel's change of temperature, where heat is conducted.
        self.temperatures = np.zeros(domain.solid.shape if problem.heat else 0)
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
            if problem.has_fracture:
                self._factors = factors if factors.size else 1.0
                self._bulk = domain.by_row(domain.material_rows.table(_closing_modulus))
                self._bulk *= 1.0 if domain.factors is None else domain.factors

    def set_damage(self, intact: np.ndarray) -> None:
        """From the share of its stiffness that each voxel keeps."""
        self.body.set_stiffness_factors(self._factors * intact)
        self.body.set_closure_moduli(self._bulk * (1 - intact))

    def tensile_energies(self, u: Field, intact: np.ndarray) -> np.ndarray:
        """Each voxel's energy without damage, times the tensile share of its stress with this
        damage, which stays set."""
        self.set_damage(intact)
        self.body.sample_tension(u, energies := np.zeros(self._domain.solid.shape))
        return energies / intact

    def closure_pressures(self, u: Field) -> np.ndarray:
        """What each voxel would carry if it were broken."""
        strains = np.zeros((*self._domain.solid.shape, 7))
        self.body.sample_energy(u, 0, strains)
        return -self._bulk * strains[..., :3].sum(-1).clip(max=0)

    def set_temperatures(self, changes: np.ndarray) -> None:
        """Of each voxel at the end of the next solve, which starts from the last ones given."""
        self.body.set_temperature_fields(self.temperatures, changes)
        self.temperatures = changes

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
        """Returns the largest component, with that of any temperatures of this rank's voxels."""
        temperature, by_group = values.get(Key("temperature"), 0.0), []
        swelling = 0.0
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
            by_group.append(strains)
            if self._heated:
                expansion = np.concatenate([m.expansion for m in group])
                strains, swelling = (
                    np.hstack([strains, expansion]),
                    max(swelling, np.abs(expansion).max()),
                )
            self.body.set_eigenstrain(number, strains.ravel() if strains.any() else [])
        self.eigenstrains = np.concatenate(by_group)
        swelling *= np.abs(self.temperatures).max(initial=0)
        return float(np.abs(self.eigenstrains).max() + swelling)


def _closing_modulus(material: Material) -> np.ndarray | None:
    """The bulk modulus under a uniform pressure, which is all that a closed crack can carry."""
    if not material.fracture:
        return None
    return 1 / np.linalg.inv(material.stiffness)[:, :3, :3].sum((1, 2))
