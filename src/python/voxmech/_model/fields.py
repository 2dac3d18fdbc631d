"""The fields of the converged state, made a few planes at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._native import Field
from .._output.arrays import NOTATIONS, GridArray
from .model import Model

Slabs = Iterator[tuple[int, int, np.ndarray]]

_SLAB_VOXELS = 1 << 14
_IDENTITY = np.eye(3)


class Fields:
    def __init__(self, model: Model, u: Field) -> None:
        self._problem, self._domain, self._u = model.problem, model.domain, u
        self._matter = model.system.matter
        self._points, self._finite = self._matter.points, model.problem.solver.finite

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
        sizes = {"von_mises": 1, "lattice_rotation": 3} | self._problem.state_sizes
        return GridArray(
            name,
            False,
            sizes.get(name, 9),
            float,
            lambda: self.cells(lambda z: self._mean(name, z)),
            next((law for law in laws if law in NOTATIONS), "voigt"),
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

    def _mean(self, name: str, z: slice) -> np.ndarray:
        values = (
            self._state(name, z) if name in self._problem.state_sizes else self._tensor(name, z)
        )
        values = values.reshape(*values.shape[:4], -1)
        mean = values[:, :, :, 0] if self._points == 1 else values.mean(3)
        if name != "von_mises":
            return mean
        deviator = mean - mean[..., ::4].mean(-1, keepdims=True) * _IDENTITY.ravel()
        return np.sqrt(1.5 * np.square(deviator).sum(-1, keepdims=True))

    def _state(self, name: str, z: slice) -> np.ndarray:
        values = self.at_points(z, self._problem.state_sizes[name])
        for number, group in enumerate(self._matter.groups):
            slot = 0
            for variable, size in group[0].state:
                if variable == name:
                    self._matter.body.copy_state(number, slot, size, z.start, values, False)
                slot += size
        return values

    def _tensor(self, name: str, z: slice) -> np.ndarray:
        gradient, stress = self.at_points(z, 9), self.at_points(z, 9)
        self._matter.body.sample(self._u, z.start, gradient, stress)
        h, p = (tensor.reshape(*tensor.shape[:4], 3, 3) for tensor in (gradient, stress))
        h_t = h.swapaxes(-1, -2)
        if name == "gradient":
            return h
        if name == "strain":
            return (h + h_t + h_t @ h) / 2 if self._finite else (h + h_t) / 2
        if name == "lattice_rotation":
            return self._lattice_rotation(h, z)
        if name == "stress" or not self._finite:
            return p
        cauchy = p @ (_IDENTITY + h_t) / np.linalg.det(_IDENTITY + h)[..., None, None]
        # The hourglass forces of HEX1S balance the moment of their share of P.
        hourglass = self._problem.solver.scheme == "hex1s"
        return (cauchy + cauchy.swapaxes(-1, -2)) / 2 if hourglass else cauchy

    def _lattice_rotation(self, h: np.ndarray, z: slice) -> np.ndarray:
        """The rotation of Fe: its axis in the sample's frame, times its angle in degrees."""
        plastic = self._state("plastic_gradient", z)[..., :9].reshape(h.shape)
        turn = h - plastic
        if self._finite:
            left, _, right = np.linalg.svd((_IDENTITY + h) @ np.linalg.inv(_IDENTITY + plastic))
            turn = left @ right
        vector = (turn - turn.swapaxes(-1, -2))[..., [2, 0, 1], [1, 2, 0]] / 2
        if self._finite:
            angle = np.arctan2(np.linalg.norm(vector, axis=-1), (np.trace(turn, 0, -2, -1) - 1) / 2)
            vector /= np.sinc(angle / np.pi)[..., None]
        crystals = [m.ids for m in self._problem.materials if "plastic_gradient" in dict(m.state)]
        return (
            np.degrees(vector)
            * np.isin(self._domain.ids[z], np.concatenate(crystals))[..., None, None]
        )
