"""The fields of the converged state, made a few planes at a time."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._model import Model
from .._native import Field
from .._orientations import (
    euler_from_matrices,
    matrices_from_vectors,
    nearest_rotations,
    rotation_matrices,
)
from . import derived
from .arrays import NOTATIONS, GridArray
from .slabs import Slabs, cell_slabs, node_slabs, total_slabs

_IDENTITY = np.eye(3)
_SIZES = {name: invariant.components for name, invariant in derived.INVARIANTS.items()}
_SIZES |= {"energy_density": 1, "lattice_rotation": 3, "orientation": 3}


def field_array(model: Model, u: Field | None, name: str) -> GridArray:
    """Any field of a run. `u` is None in a case without mechanics. Collective."""
    domain, conduction = model.domain, model.conduction
    if name in ("id", "solid"):
        cells = domain.ids if name == "id" else domain.solid.view(np.uint8)
        dtype = np.result_type(*domain.comm.allgather(cells.dtype))
        return GridArray(
            name, False, 1, dtype, lambda: cell_slabs(domain, lambda z: cells[z, ..., None])
        )
    if name == "temperature" and conduction:
        own, initial = conduction.domain, conduction.initial
        matter = own.new_field()
        own.write(matter, own.matter_at_nodes())
        own.share(matter)

        def temperatures() -> Slabs:
            both = zip(total_slabs(own, conduction.field), node_slabs(own, matter), strict=True)
            return ((y, z, initial + change * (m > 0)) for (y, z, change), (_, _, m) in both)

        return GridArray(name, True, 1, float, temperatures)
    if name == "heat_flux" and conduction:
        return GridArray(name, False, 3, float, lambda: cell_slabs(domain, conduction.fluxes))
    if name == "damage" and model.problem.has_fracture:
        if cracks := model.cracks:
            return GridArray(name, True, 1, float, lambda: node_slabs(cracks.domain, cracks.field))
        return GridArray(
            name,
            True,
            1,
            float,
            lambda: ((y, z, 0 * w[..., :1]) for y, z, w in node_slabs(domain, u)),
        )
    return Fields(model, u).array(name)


class Fields:
    """The mechanical ones."""

    def __init__(self, model: Model, u: Field) -> None:
        self._problem, self._domain, self._u = model.problem, model.domain, u
        self._materials = model.system.materials
        self._points, self._finite = self._materials.points, model.problem.solver.finite
        self._sampled: tuple[slice, np.ndarray, np.ndarray] | None = None

    def array(self, name: str) -> GridArray:
        domain = self._domain
        if name == "displacement":
            return GridArray(name, True, 3, float, lambda: total_slabs(domain, self._u))
        laws = [m.law for m in self._problem.materials if name in dict(m.state)]
        sizes = _SIZES | self._problem.state_sizes
        return GridArray(
            name,
            False,
            sizes.get(name, 9),
            float,
            lambda: cell_slabs(domain, lambda z: self.mean(name, z)),
            next((law for law in laws if law in NOTATIONS), "voigt"),
            tensor=name == "elastic_strain" and not laws,
        )

    def _at_points(self, z: slice, width: int) -> np.ndarray:
        return np.zeros((*self._domain.ids[z].shape, self._points, width))

    def mean(self, name: str, z: slice) -> np.ndarray:
        """A field on the voxels of these planes, indexed [z, y, x, component]."""
        if name in self._problem.state_sizes:
            values = self._state(name, z).mean(3)
        elif invariant := derived.INVARIANTS.get(name):
            values = invariant.function(self._tensor(invariant.source, z))
        elif name in ("elastic_strain", "energy_density"):
            values = np.zeros((*self._domain.ids[z].shape, 7))
            self._materials.body.sample_energy(self._u, z.start, values)
            values = values[..., 6] if name == "energy_density" else derived.from_six(values)
        elif name == "lattice_rotation":
            materials = self._problem.materials
            crystals = [m.ids for m in materials if "plastic_gradient" in dict(m.state)]
            inside = np.isin(self._domain.ids[z], np.concatenate(crystals))
            values = np.degrees(self._turn(z)) * inside[..., None]
        elif name == "orientation":
            matrices = self.orientations(z)
            values = np.where(np.isnan(matrices[..., 0]), np.nan, euler_from_matrices(matrices))
        else:
            values = self._tensor(name, z)
        return values.reshape(*self._domain.ids[z].shape, math.prod(values.shape[3:]))

    def orientations(self, z: slice) -> np.ndarray:
        """The matrices from the sample's axes to the material's; NaN where it has none."""
        rows = self._domain.rows_at(z)
        return self._first_orientations[rows] @ matrices_from_vectors(self._turn(z))

    @functools.cached_property
    def _first_orientations(self) -> np.ndarray:
        material_rows = self._domain.material_rows
        matrices = np.full((material_rows.row_count, 3, 3), np.nan)
        for material in self._problem.materials:
            if material.euler is not None:
                matrices[material_rows.rows[material.name]] = rotation_matrices(material.euler)
        return matrices

    def _state(self, name: str, z: slice) -> np.ndarray:
        values = self._at_points(z, self._problem.state_sizes[name])
        for number, group in enumerate(self._materials.groups):
            slot = 0
            for variable, size in group[0].state:
                if variable == name:
                    self._materials.body.copy_state(number, slot, size, z.start, values, False)
                slot += size
        return values

    def _sample(self, z: slice) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the stress at each point."""
        if self._sampled is None or self._sampled[0] != z:
            h, p = self._at_points(z, 9), self._at_points(z, 9)
            self._materials.body.sample(self._u, z.start, h, p)
            self._sampled = z, h.reshape(*h.shape[:4], 3, 3), p.reshape(*p.shape[:4], 3, 3)
        return self._sampled[1:]

    def _tensor(self, name: str, z: slice) -> np.ndarray:
        h, p = self._sample(z)
        if name == "strain":
            values = derived.green_strain(h) if self._finite else derived.symmetric(h)
        elif name == "cauchy" and self._finite:
            values = derived.cauchy_stress(p, h)
        else:
            values = h if name == "gradient" else p
        return values[:, :, :, 0] if self._points == 1 else values.mean(3)

    def _turn(self, z: slice) -> np.ndarray:
        """The rotation of Fe: its axis in the sample's frame, times its angle."""
        h = self._sample(z)[0]
        plastic: np.ndarray = np.zeros((3, 3))
        if self._problem.state_sizes.get("plastic_gradient", 0) >= 9:
            plastic = self._state("plastic_gradient", z)[..., :9].reshape(h.shape)
        turn = h - plastic
        if self._finite:
            inverse = derived.cofactor(_IDENTITY + plastic).swapaxes(-1, -2)  # but for its size
            turn = nearest_rotations((_IDENTITY + h) @ inverse)
        vector = (turn - turn.swapaxes(-1, -2))[..., [2, 0, 1], [1, 2, 0]] / 2
        if self._finite:
            angle = np.arctan2(np.linalg.norm(vector, axis=-1), (np.trace(turn, 0, -2, -1) - 1) / 2)
            vector /= np.sinc(angle / np.pi)[..., None]
        return vector.mean(3)
