"""The matter that conducts heat, and the thermal loads as conditions on its nodes."""

from __future__ import annotations

import copy
import functools

import numpy as np

from .._boundary.supports import Conditions, Supports, Values
from .._case.faces import FACES
from .._case.loads import Key, Load
from .._case.problem import Problem
from .._domain.domain import Domain
from .._domain.pieces import Pieces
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
        self.settings, self._problem = problem.heat, problem.for_heat()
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
        self.supports = Supports(self._problem, domain)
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
        self._sinks = [name for name in touched if name in (*held, *self._films)]

    def review(self) -> None:
        """Warn of the conditions that achieve nothing."""
        messages = [
            f"heat.{name} touches no matter that conducts; crop the empty layers"
            for name in self._in_air
        ]
        if len(self._sinks) > 1 and self._pieces and self._sinks_of_pieces.max() < 2:
            messages.append(
                f"no conducting matter joins {' and '.join(self._sinks)}, so no heat passes "
                "between them; check the threshold, and that the grid has no empty layer"
            )
        warn_together(self.domain.comm, *messages)

    def without_islands(self) -> tuple[Domain, Supports] | None:
        """Those of the matter that a temperature or a film reaches, unless that is all of it."""
        if not self._pieces or self._sinks_of_pieces.all():
            return None
        reached = copy.copy(self.domain)
        reached.solid = self._pieces.voxels_of(self._sinks_of_pieces > 0)
        reached.solid_count = reached.comm.allreduce(int(reached.solid.sum()))
        return reached, Supports(self._problem, reached)

    @functools.cached_property
    def _pieces(self) -> Pieces | None:
        """None where they do not matter."""
        if self.settings.transient or not (self._sinks and self.domain.is_porous):
            return None
        (pieces := Pieces(self.domain)).join_at_nodes()
        return pieces

    @functools.cached_property
    def _sinks_of_pieces(self) -> np.ndarray:
        """How many faces with a temperature or a film each piece touches."""
        assert self._pieces
        faces = (self.supports.faces[name].index(0) for name in self._sinks)
        return np.sum([self._pieces.touching(face) for face in faces], 0)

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
                if domain.row_counts @ (own & (self.conductivity[:, 0] == 0)):
                    raise InputError(
                        f"the material '{key.place}' has a heat_source, and so needs a "
                        "conductivity above 0"
                    )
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
