"""The matter that conducts heat, and the thermal loads as conditions on its nodes."""

from __future__ import annotations

import numpy as np

from .._boundary.supports import Conditions, Supports, Values
from .._case.faces import FACES
from .._case.loads import Key, Load
from .._case.problem import Problem
from .._domain.domain import Domain
from .._domain.preconditioner_choice import scalar_takes_multilevel
from .._errors import InputError
from .._process.warnings import warn_together

TENSOR = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])  # among the six components
#: The load of the first displacement component that each thermal load is the image of.
_IMAGES = {
    "heat_temperature": "u",
    "heat_flux": "t",
    "heat_ambient": "t",
    "heat_source": "body_force",
    "heat_gradient": "gradient",
}


class HeatLoads:
    """Temperatures are changes from the initial one. Collective."""

    def __init__(self, problem: Problem, whole: Domain) -> None:
        assert problem.heat
        self.settings = problem.heat
        materials, rows = problem.materials, whole.material_rows
        for material, count in zip(materials, whole.counts, strict=True):
            if count and material.law != "void" and material.conductivity is None:
                raise InputError(f"the material '{material.name}' needs a conductivity")
        #: For each material row: the six components of its conductivity, and its capacity.
        self.conductivity = rows.table(lambda m: m.conductivity, 6)
        self.capacity = rows.table(lambda m: m.capacity)
        conducts = self.conductivity[:, 0] > 0
        if not whole.row_counts[conducts].any():
            raise InputError("no voxel of the grid conducts; give a material a conductivity")
        multilevel = scalar_takes_multilevel(problem, whole, conducts)
        self.domain = domain = whole.for_scalar(self.settings.faces, conducts, multilevel)
        self.supports = Supports(problem.for_heat(), domain)
        self._films = {
            name: self.supports.faces[name].sample(load, 0, on_nodes=False)
            for (name, _), load in self.settings.faces.springs.items()
        }
        #: The films' conductance, summed over the faces.
        self.film_total = domain.comm.allreduce(float(self.supports.springs.values.sum()))
        touched = [name for name in FACES if self.supports.faces[name].area]
        held = [name for name in FACES if self.settings.faces.kinds[name, 0] == "dirichlet"]
        #: Whether nothing sets the level of the temperature.
        self.floats = not (
            self.film_total
            or set(held) & set(touched)
            or (self.settings.transient and whole.row_counts @ (self.capacity * conducts) > 0)
        )
        self._in_air = [
            name for name in FACES if name in (*held, *self._films) and name not in touched
        ]

    def review(self) -> None:
        """Warn of the conditions that achieve nothing."""
        warn_together(
            self.domain.comm,
            *(
                f"heat.{name} touches no matter that conducts; crop the empty layers"
                for name in self._in_air
            ),
        )

    def sample(self, key: Key, load: Load, time: float) -> float | np.ndarray:
        """Not collective."""
        value = self.supports.sample(key._replace(kind=_IMAGES[key.kind]), load, time)
        if key.kind in ("heat_temperature", "heat_ambient"):
            return value - load.factor * self.settings.initial
        return value

    def conditions(self, values: Values) -> Conditions:
        domain = self.domain
        images: Values = {}
        for key, value in values.items():
            if key.kind not in _IMAGES:
                continue
            place = "" if key.kind == "heat_source" else key.place
            if key.kind == "heat_ambient":
                value = value * self._films[key.place]
            elif key.kind == "heat_source" and key.place:
                own = np.zeros(len(self.capacity), bool)
                own[domain.material_rows.rows[key.place]] = True
                value = value * domain.by_row(own)
            image = Key(_IMAGES[key.kind], place, key.component)
            images[image] = images.get(image, 0.0) + value
        conditions = self.supports.conditions(images)
        if self.floats:
            flows = conditions.forces.values * domain.voxel_volume
            net, gross = domain.sum(np.array([flows.sum(), np.abs(flows).sum()]))
            if abs(net) > 1e-9 * gross:
                raise InputError(
                    f"a net heat of {net:.6g} flows in, so there is no steady state; give a face a "
                    "temperature or a film, or the materials a capacity"
                )
        return conditions
