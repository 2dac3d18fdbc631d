"""The fields of the converged state, made a few planes at a time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from .._native import Field
from .._orientations import (
    euler_from_matrices,
    matrices_from_vectors,
    nearest_rotations,
    rotation_matrices,
)
from .._output import derived
from .._output.arrays import NOTATIONS, GridArray
from .model import Model

Slabs = Iterator[tuple[int, int, np.ndarray]]

_SLAB_VOXELS = 1 << 14
_IDENTITY = np.eye(3)
_SIZES = {name: invariant.components for name, invariant in derived.INVARIANTS.items()}
_SIZES |= {"energy_density": 1, "lattice_rotation": 3, "orientation": 3}


class Fields:
    def __init__(self, model: Model, u: Field) -> None:
        self._problem, self._domain, self._u = model.problem, model.domain, u
        self._matter = model.system.matter
        self._points, self._finite = self._matter.points, model.problem.solver.finite
        self._sampled: tuple[slice, np.ndarray, np.ndarray] | None = None

    def array(self, name: str) -> GridArray:
        domain = self._domain
        if name == "displacement":
            return GridArray(name, True, 3, float, self._displacement)
        if name in ("id", "solid"):
            cells = domain.ids if name == "id" else domain.solid.view(np.uint8)
            dtype = np.result_type(*domain.comm.allgather(cells.dtype))
            return GridArray(
                name, False, 1, dtype, lambda: self.cells(lambda z: cells[z, ..., None])
            )
        laws = [m.law for m in self._problem.materials if name in dict(m.state)]
        sizes = _SIZES | self._problem.state_sizes
        return GridArray(
            name,
            False,
            sizes.get(name, 9),
            float,
            lambda: self.cells(lambda z: self.mean(name, z)),
            next((law for law in laws if law in NOTATIONS), "voigt"),
            tensor=name == "elastic_strain" and not laws,
        )

    def planes(self) -> Iterator[slice]:
        depth, height, width = self._domain.ids.shape
        step = max(_SLAB_VOXELS // max(height * width, 1), 1)
        return (slice(z, min(z + step, depth)) for z in range(0, depth, step))

    def cells(self, make: Callable[[slice], np.ndarray]) -> Slabs:
        _, y, z = self._domain.cells
        return ((y.start, z.start + planes.start, make(planes)) for planes in self.planes())

    def nodes(self, field: Field) -> Slabs:
        """The nodes that this rank writes, a plane at a time."""
        domain = self._domain
        for z in range(domain.owned(2)):
            plane = domain.read(field, slice(z, z + 1))[:, :, : domain.owned(1)]
            yield (
                domain.nodes[1].start,
                domain.nodes[2].start + z,
                np.moveaxis(plane, 0, -1),
            )

    def at_points(self, z: slice, width: int) -> np.ndarray:
        return np.zeros((*self._domain.ids[z].shape, self._points, width))

    def _displacement(self) -> Slabs:
        columns = self._u.macro.reshape(3, 3).T
        for y, z, w in self.nodes(self._u):
            ranges = [self._domain.nodes[0], slice(y, y + w.shape[1]), slice(z, z + 1)]
            along = [
                x[..., None] * c
                for x, c in zip(self._domain.positions(ranges), columns, strict=True)
            ]
            yield y, z, w + along[0] + (along[1] + along[2])

    def mean(self, name: str, z: slice) -> np.ndarray:
        """A field on the voxels of these planes, indexed [z, y, x, component]."""
        if name in self._problem.state_sizes:
            values = self._state(name, z).mean(3)
        elif invariant := derived.INVARIANTS.get(name):
            values = invariant.function(self._tensor(invariant.source, z))
        elif name in ("elastic_strain", "energy_density"):
            values = np.zeros((*self._domain.ids[z].shape, 7))
            self._matter.body.sample_energy(self._u, z.start, values)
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
        census = self._domain.census
        matrices = np.full((census.row_count, 3, 3), np.nan)
        for material in self._problem.materials:
            if material.euler is not None:
                matrices[census.rows[material.name]] = rotation_matrices(material.euler)
        return matrices

    def _state(self, name: str, z: slice) -> np.ndarray:
        values = self.at_points(z, self._problem.state_sizes[name])
        for number, group in enumerate(self._matter.groups):
            slot = 0
            for variable, size in group[0].state:
                if variable == name:
                    self._matter.body.copy_state(number, slot, size, z.start, values, False)
                slot += size
        return values

    def _sample(self, z: slice) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the stress at each point."""
        if self._sampled is None or self._sampled[0] != z:
            h, p = self.at_points(z, 9), self.at_points(z, 9)
            self._matter.body.sample(self._u, z.start, h, p)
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
