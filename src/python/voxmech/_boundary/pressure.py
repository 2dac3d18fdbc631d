"""Pressures on a face of the box or in the pores. In finite strain they follow the surface."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._case.faces import axis_of
from .._case.loads import Key
from .._case.problem import Problem
from .._domain.corners import to_corners
from .._domain.load_sites import Block
from .._errors import InputError
from .._native import Field, core

if TYPE_CHECKING:
    from .._domain.domain import Domain


class Surface:
    """Faces of this rank's voxels, with the corners in order around the direction of the push.

    A pore's surface is closed on each rank, so what lies on the cuts cancels between the ranks.
    """

    def __init__(self, problem: Problem, domain: Domain, key: Key) -> None:
        """Collective."""
        self._domain = domain
        closing: list[np.ndarray] = []
        if key.kind == "p":
            axis, upper = axis_of(key.place), key.place.endswith("max")
            block = Block(domain, key.place)
            first = np.argwhere(block.solid.T)
            first[:, axis] = block.nodes[axis].start - domain.nodes[axis].start
            loaded = [_corners(first, axis, not upper)]
        else:
            loaded, closing = _pore_walls(problem, domain, key.place)
        corners = np.concatenate([*loaded, *closing])
        self._loaded = sum(map(len, loaded))
        self._slots = domain.index(0, *corners.reshape(-1, 3).T[::-1]).reshape(-1, 4)
        self._positions = (corners + [part.start for part in domain.nodes]) * domain.spacing
        x = self._positions
        self._shares = np.cross(x[:, 1] - x[:, 0], x[:, 3] - x[:, 0]) / 4  # of a unit pressure
        self.area = domain.comm.allreduce(4 * float(np.abs(self._shares[: self._loaded]).sum()))
        #: The forces of a unit pressure times their positions, over all ranks.
        self.moment = domain.sum((self._shares.T @ x.sum(1)).ravel())

    def forces(self, component: int) -> tuple[np.ndarray, np.ndarray]:
        """Of a unit pressure on the undeformed surface: places in a field, and values."""
        index = self._slots[: self._loaded].ravel() + component * self._domain.grid.strides[0]
        return index, self._shares[: self._loaded, component].repeat(4)

    @functools.cached_property
    def places(self) -> np.ndarray:
        return np.unique([self.forces(c)[0] for c in range(3)])

    @functools.cached_property
    def native(self) -> Any:
        stride = self._domain.grid.strides[0]
        return core().Surface(self._slots.astype(np.int64), self._positions, self._loaded, stride)


def _corners(first: np.ndarray, axis: int, forwards: bool) -> np.ndarray:
    """From the least node of each face across an axis, as [face, corner, axis]."""
    _, a, b = np.roll(np.eye(3, dtype=int), -axis, axis=0)
    return first[:, None] + np.array([0 * a, a, a + b, b] if forwards else [0 * a, b, a + b, a])


def _pore_walls(
    problem: Problem, domain: Domain, name: str
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Those that push on their nodes, and those on a face of the box that is not periodic."""
    pore = np.isin(domain.ids, next(m.ids for m in problem.materials if m.name == name))
    other, field = ~domain.solid & ~pore, domain.new_field()
    marks = []
    for voxels in (pore, other, domain.solid):
        domain.write(field, to_corners(voxels.astype(np.float32)))
        domain.share(field)
        marks.append(domain.read(field) > 0)
    if domain.comm.allreduce(int((marks[0] & marks[1] & ~marks[2]).sum())):
        raise InputError(
            f"the void '{name}' has a pressure, but opens into another void; give them one entry"
        )
    loaded, closing = [], []
    for axis in range(3):
        change = np.diff(pore.T.astype(np.int8), axis=axis, prepend=0, append=0)
        is_periodic = problem.faces.kinds["xyz"[axis] + "min", axis] == "periodic"
        for sign in (-1, 1):
            first = np.argwhere(change == sign)
            on_box = (first[:, axis] + domain.nodes[axis].start) % domain.shape[axis] == 0
            on_box &= not is_periodic
            loaded.append(_corners(first[~on_box], axis, sign < 0))
            closing.append(_corners(first[on_box], axis, sign < 0))
    return loaded, closing


class Turning:
    """What the pressures add to the residual and its tangent as their surfaces move."""

    def __init__(
        self, domain: Domain, surfaces: Mapping[Key, Surface], values: Mapping[Key, Any]
    ) -> None:
        self._domain = domain
        self._acting = {
            key: (surfaces[key], value / domain.voxel_volume)
            for key, value in values.items()
            if key in surfaces and value
        }
        self.symmetric = all(key.kind == "pore" for key in self._acting)
        self.added: list[tuple[np.ndarray, np.ndarray]] = []  # by the last `add_forces`
        self.on_faces: dict[tuple[str, int], float] = {}  # likewise this rank's total forces

    def add_forces(self, u: Field, out: Field) -> np.ndarray:
        """Returns the change in the sum of the pores' stress over the voxels. Collective."""
        self.added, moment = [], np.zeros(9)
        for key, surface, pressure in self._each():
            before = out.values[surface.places]
            totals = np.array(surface.native.add_turning(u, pressure, out))
            self.added.append((surface.places, out.values[surface.places] - before))
            if key.kind == "pore":
                moment += totals[:9]
            else:
                forces = self._domain.voxel_volume * totals[9:]
                self.on_faces |= {(key.place, c): force for c, force in enumerate(forces)}
        return -self._domain.sum(moment) if self._acting else moment

    def add_stiffness(self, change: Field, out: Field) -> tuple[np.ndarray, float]:
        """Returns likewise the pores' part, and the work on `change`."""
        sums = np.zeros(10)
        for key, surface, pressure in self._each():
            totals, work = surface.native.add_stiffness(change, -pressure, out)
            sums += [*np.multiply(totals[:9], key.kind == "pore"), work]
        sums = self._domain.sum(sums) if self._acting else sums
        return sums[:9], float(sums[9] + sums[:9] @ change.macro)

    def _each(self) -> Iterator[tuple[Key, Surface, float]]:
        return ((key, *pair) for key, pair in self._acting.items())
