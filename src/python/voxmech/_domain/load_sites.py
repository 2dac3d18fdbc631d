"""The places where loads act, as far as they lie on this rank: faces, node sets and the volume.

Weights come from this rank's own voxels, so sums over the ranks count nothing twice.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from .._case.faces import axis_of
from .._case.loads import Load
from .._case.nodes import NodeSet
from .._errors import InputError
from .._process.collective import together
from .corners import to_corners

if TYPE_CHECKING:
    from .domain import Domain


class Block:
    """The solid voxels of the pencil, or their sides on one face of the box.

    A face may be moved inwards by `depth` layers of voxels.
    """

    def __init__(self, domain: Domain, face: str | None = None, depth: int = 0) -> None:
        self._domain = domain
        self._normal = None if face is None else axis_of(face)
        self.cells, self.nodes = list(domain.cells), list(domain.nodes)
        self.measure = domain.voxel_volume
        self._corner_axes = tuple(2 - axis for axis in range(3) if axis != self._normal)
        layer = [slice(None)] * 3
        if face is not None:
            axis, upper = axis_of(face), face.endswith("max")
            cell, mine = domain.shape[axis] - 1 - depth if upper else depth, domain.cells[axis]
            here = not domain.empty and mine.start <= cell < mine.stop
            self.cells[axis] = self.nodes[axis] = slice(cell + upper, cell + upper + here)
            layer[2 - axis] = slice(cell - mine.start, cell - mine.start + here)
            self.measure /= domain.spacing[axis]
        self.solid = domain.solid[tuple(layer)]

    @functools.cached_property
    def area(self) -> float:
        """Of a face's solid cells, on all ranks. Collective at first."""
        return self._domain.comm.allreduce(int(self.solid.sum())) * self.measure

    def index(self, component: int) -> np.ndarray:
        """Of its nodes in a field's values."""
        first = self._first_component if self._normal is None else self._face_index
        return first + component * self._domain.grid.strides[0]

    @property
    def _first_component(self) -> np.ndarray:
        x, y, z = (
            np.arange(part.start, part.stop) - pencil.start
            for part, pencil in zip(self.nodes, self._domain.nodes, strict=True)
        )
        return self._domain.index(0, z[:, None, None], y[:, None], x).ravel()

    @functools.cached_property
    def _face_index(self) -> np.ndarray:
        return self._first_component

    @functools.cached_property
    def solid_shares(self) -> np.ndarray:
        """The `shares` of its solid's area or volume."""
        return self.shares()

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
        with together(domain.comm):
            taken = self._selection(chosen)
        matter = domain.matter_at_nodes()
        domain.write(marker, taken)
        domain.share(marker)
        domain.write(marker, (domain.read(marker) > 0) & (matter > 0))
        domain.share(marker)
        found = [np.nonzero(component) for component in domain.read(marker)]
        self._index = [domain.index(c, *at) for c, at in enumerate(found)]
        weights = [matter[at].astype(float) for at in found]
        totals = domain.sum(np.array([weight.sum() for weight in weights]))
        if not totals.all():
            raise InputError(f"the node set '{chosen.name}' has no node that touches matter")
        self.weights = [weight / total for weight, total in zip(weights, totals, strict=True)]
        self.matter = float(totals.min())  # in voxels
        #: For each component, the mean position of the nodes as chosen, not of their images.
        self.centres = np.zeros((3, 3))
        sums = []
        for values in (taken, *(taken * x for x in domain.positions(domain.nodes))):
            domain.write(marker, values)
            domain.share(marker)
            sums.append([marker.values[index] for index in self._index])
        for c, (count, *position) in enumerate(zip(*sums, strict=True)):
            self.centres[c] = domain.sum(np.array(position) / count @ self.weights[c])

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
