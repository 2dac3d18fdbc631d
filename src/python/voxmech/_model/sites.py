"""The places where loads act, as far as they lie on this rank: faces, node sets and the volume.

Weights come from this rank's own voxels, so sums over the ranks count nothing twice.
"""

from __future__ import annotations

import numpy as np

from .._case.faces import axis_of
from .._case.loads import Load
from .._case.nodes import NodeSet
from .._errors import InputError
from .._parallel import together
from .domain import Domain, to_corners


class Block:
    """The solid voxels of the pencil, or their sides on one face of the box."""

    def __init__(self, domain: Domain, face: str | None = None) -> None:
        self._domain = domain
        self._normal = None if face is None else axis_of(face)
        self.cells, self.nodes = list(domain.cells), list(domain.nodes)
        self.measure = domain.voxel_volume
        self._corner_axes = tuple(2 - axis for axis in range(3) if axis != self._normal)
        layer = [slice(None)] * 3
        if face is not None:
            axis = axis_of(face)
            at = domain.shape[axis] if face.endswith("max") else 0
            here = not domain.empty and domain.nodes[axis].start <= at < domain.nodes[axis].stop
            self.cells[axis] = self.nodes[axis] = slice(at, at + here)
            layer[2 - axis] = slice(0, 0) if not here else slice(-1, None) if at else slice(0, 1)
            self.measure /= domain.spacing[axis]
        self.solid = domain.solid[tuple(layer)]

    def index(self, component: int) -> np.ndarray:
        """Of its nodes in a field's values."""
        x, y, z = (
            np.arange(part.start, part.stop) - pencil.start
            for part, pencil in zip(self.nodes, self._domain.nodes, strict=True)
        )
        return self._domain.index(component, z[:, None, None], y[:, None], x).ravel()

    def shares(self, density: float | np.ndarray = 1.0, *, voids: bool = False) -> np.ndarray:
        """What each node takes of a quantity per area or volume that acts on the solid cells."""
        cells = (self.solid | voids) * (density * self.measure)
        return to_corners(cells, self._corner_axes).ravel()

    def sample(self, load: Load, time: float, on_nodes: bool) -> float | np.ndarray:
        """A load's value at the nodes (flat), or on the cells."""
        ranges = self.nodes if on_nodes else self.cells
        if callable(load.value):
            centres = list(self._domain.positions(ranges, centres=not on_nodes))
            if self._normal is not None:
                centres[self._normal] = self._domain.positions(self.nodes)[self._normal]
            empty = not self.solid.size
            values = (
                np.zeros(np.broadcast(*centres).shape) if empty else load.call(time, tuple(centres))
            )
        elif isinstance(load.value, np.ndarray):
            values = load.factor * self._part_of(load.value, ranges, on_nodes)
        else:
            return load.factor * load.value
        return values.ravel() if on_nodes else values

    def _part_of(self, array: np.ndarray, ranges: list[slice], on_nodes: bool) -> np.ndarray:
        if self._normal is None:
            return array[tuple(ranges)].T
        along = [axis for axis in range(3) if axis != self._normal]
        if not on_nodes and array.shape[0] > self._domain.shape[along[0]]:
            array = (array[1:, 1:] + array[1:, :-1] + array[:-1, 1:] + array[:-1, :-1]) / 4
        part = np.expand_dims(array[ranges[along[0]], ranges[along[1]]], self._normal)
        count = ranges[self._normal].stop - ranges[self._normal].start
        return np.repeat(part, count, self._normal).T


class Nodes:
    """A node set: the chosen nodes that touch matter, with their periodic images.

    Each node weighs as much as the matter around it, which spreads a force evenly over a patch.
    """

    def __init__(self, domain: Domain, chosen: NodeSet) -> None:
        self._domain = domain
        marker = domain.new_field()
        marks = domain.view(marker)
        with together(domain.comm):
            marks[:] = self._selection(chosen)
        matter = to_corners(domain.solid.astype(np.float32))
        for factor in (1, matter):
            marks *= factor
            domain.grid.fold_halo(marker)
            domain.grid.fill_halo(marker)
        found = [np.nonzero(component) for component in marks]
        self._index = [domain.index(c, *at) for c, at in enumerate(found)]
        weights = [matter[at].astype(float) for at in found]
        totals = domain.sum(np.array([weight.sum() for weight in weights]))
        if not totals.all():
            raise InputError(f"the node set '{chosen.name}' has no node that touches matter")
        self.weights = [weight / total for weight, total in zip(weights, totals, strict=True)]

    def index(self, component: int) -> np.ndarray:
        return self._index[component]

    def sample(self, load: Load, time: float, component: int) -> float | np.ndarray:
        if not callable(load.value):
            return load.factor * load.value
        index = self._index[component]
        return load.call(time, tuple(self._domain.locate(index)[1])) if index.size else np.zeros(0)

    def _selection(self, chosen: NodeSet) -> np.ndarray:
        domain = self._domain
        position = domain.positions(domain.nodes)
        taken = np.ones(np.broadcast(*position).shape, bool)
        if chosen.box is not None:
            for x, low, high, h in zip(position, *chosen.box, domain.spacing, strict=True):
                taken &= (x >= low - 1e-6 * h) & (x <= high + 1e-6 * h)
        if chosen.mask is not None:
            taken &= chosen.mask[tuple(domain.nodes)].T
        if chosen.ids is not None:
            taken &= to_corners(np.isin(domain.ids, chosen.ids).astype(np.float32)) > 0
        if chosen.where is not None and taken.size:
            answer = np.asarray(chosen.where(*np.broadcast_arrays(*position)))
            if answer.dtype != bool or answer.shape not in (taken.shape, ()):
                raise InputError(
                    f"the function of '{chosen.name}' must return one boolean per node"
                )
            taken &= answer
        return taken
