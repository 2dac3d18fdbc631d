"""This rank's pencil: its voxels, its nodes, and where they lie."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._case.faces import Faces
from .._case.problem import Problem, core_extensions
from .._errors import InputError
from .._native import Field, core
from .._process.collective import together
from .corners import CORNERS, to_corners
from .cost_estimates import law_cost, require_room
from .keep import loose_voxels
from .material_rows import MaterialRows
from .partition import partition, partition_matter
from .per_voxel import assign
from .preconditioner_choice import takes_multilevel

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class Domain:
    """Arrays over the pencil are indexed [z, y, x]; `cells` and `nodes` are their x, y, z ranges.

    `nodes` has all the corners of the voxels, halo included. Both are empty on an empty rank.
    """

    def __init__(self, problem: Problem, comm: Intracomm) -> None:
        self.comm = comm
        self.shape, self.size, self.spacing = (
            problem.grid.shape,
            problem.grid.size,
            problem.grid.spacing,
        )
        self.voxel_count = math.prod(self.shape)
        #: The longest edge of the box; the thickness of a single layer does not count.
        self.extent = max(
            (s for s, n in zip(self.size, self.shape, strict=True) if n > 1), default=max(self.size)
        )
        self.voxel_volume = float(self.spacing.prod())
        self.material_rows = MaterialRows(problem.materials)
        self._templates, self._by_id = problem.materials, self.material_rows
        self._varies = any(material.variation for material in problem.materials)
        #: Where a modulus differs by voxel, each one's stiffness over that of its row.
        self.factors: np.ndarray | None = None
        self.removed = np.zeros(0, int)  # the voxels of each piece that `keep` has made void
        self.preconditioner = problem.green_operator
        require_room(problem, comm)
        if problem.grid.source:
            problem.grid.source.find_threshold(comm)
        self._load(problem, *self._cuts(problem))
        self.row_counts = self.sum(self.material_rows.count(self._rows))
        self.counts = [
            int(self.row_counts[self.material_rows.rows[m.name]].sum()) for m in problem.materials
        ]
        self.solid_count = int(self.row_counts[: self.material_rows.solid_rows].sum())
        if not self.solid_count:
            raise InputError("every voxel of the grid is void")
        self.is_porous = self.solid_count < self.voxel_count
        self.is_rough = self.is_porous or min(self.shape) == 1  # it may have parts one voxel thick

        #: Over all ranks, where fields leave out the nodes that only void touches.
        self.stored_nodes: int | None = None
        if problem.has_mechanics and takes_multilevel(problem, self):
            self._follow_matter(problem)
        require_room(problem, comm, self.counts, self.stored_nodes)

    def for_scalar(self, faces: Faces, rows: np.ndarray, multilevel: bool) -> Domain:
        """The same pencil for a field of one component, whose matter is these material rows."""
        other = copy.copy(self)
        other.solid, other.solid_count = self.by_row(rows), int(self.row_counts @ rows)
        other.is_porous = other.solid_count < self.voxel_count
        other.grid = self.grid.scalar(core_extensions(faces)[0])
        other.preconditioner = "multilevel" if multilevel else "2mu0"
        if multilevel:
            other.grid.follow_matter(other.solid.view(np.uint8))
        return other

    @property
    def components(self) -> int:
        """Of a field."""
        return self.grid.components

    @property
    def multilevel(self) -> bool:
        return self.preconditioner == "multilevel"

    def _load(self, problem: Problem, y_cuts: list[int], z_cuts: list[int]) -> None:
        """Take this rank's pencil."""
        self.parts = (len(y_cuts) - 1, len(z_cuts) - 1)
        iz, iy = divmod(self.comm.rank, self.parts[0])
        self.cells = [
            slice(0, self.shape[0]),
            slice(*y_cuts[iy : iy + 2]),
            slice(*z_cuts[iz : iz + 2]),
        ]
        self.empty = any(part.start == part.stop for part in self.cells)
        if self.empty:
            self.cells[1:] = [slice(0, 0)] * 2
        self.nodes = [slice(part.start, part.stop + (part.stop > 0)) for part in self.cells]
        with together(self.comm):
            self.ids = problem.grid.read(*self.cells[1:])
            if not self._varies:
                self._rows = self.material_rows.rows_of(self.ids)
        if self._varies:
            found = assign(problem, self, self._templates, self._by_id)
            problem.materials, self.material_rows = found.materials, found.material_rows
            self._rows, self.factors = found.rows, found.factors
        self.solid = self._rows < self.material_rows.solid_rows
        pencils = self.comm.py2f(), self.shape, y_cuts, z_cuts, self.spacing
        if problem.grid.keep:
            self.grid = core().Grid(*pencils, core_extensions(problem.holds[0]))
            self._remove_loose(problem)
        self.grid = core().Grid(*pencils, problem.extensions)

    def _remove_loose(self, problem: Problem) -> None:
        loose, self.removed = loose_voxels(problem, self)
        if len(self.removed):  # so there is a void that parts them
            voids = [material for material in problem.materials if material.law == "void"]
            self._rows[loose], self.solid[loose] = (
                self.material_rows.rows[voids[0].name].start,
                False,
            )
            for first in voids[0].ids[:1].tolist():
                self.ids = self.ids.astype(np.result_type(self.ids, np.min_scalar_type(first)))
                self.ids[loose] = first

    def _follow_matter(self, problem: Problem) -> None:
        """Without transforms only the matter costs anything, so the grid is cut anew."""
        if self.comm.size > 1:
            cost = self._row_costs(problem, self._rows, *self.cells[1:])
            cuts = None if self.comm.rank else partition_matter(cost, self.comm.size)
            self._load(problem, *self.comm.bcast(cuts))
        self.preconditioner = "multilevel"
        self.grid.follow_matter(self.solid.view(np.uint8))
        self.stored_nodes = self.comm.allreduce(self.grid.strides[0])

    def _law_costs(self, problem: Problem) -> np.ndarray:
        return self.material_rows.table(lambda material: law_cost(material, problem))

    def _row_costs(self, problem: Problem, rows: np.ndarray, y: slice, z: slice) -> np.ndarray:
        """Of each line of voxels along x, as [z, y], from each rank's block of material rows."""
        cost, by_row = np.zeros(self.shape[:0:-1]), self._law_costs(problem)
        for k, plane in enumerate(rows, z.start):
            cost[k, y] = by_row[plane].sum(1)
        return self.sum(cost)

    def _cuts(self, problem: Problem) -> tuple[list[int], list[int]]:
        nx, ny, nz = self.shape
        rank, ranks, by_row = self.comm.rank, self.comm.size, self._law_costs(problem)
        if ranks == 1 or np.ptp(by_row) == 0:
            return partition(np.full((nz, ny), nx * by_row[0]), nx, ranks)
        share = [slice(n * rank // ranks, n * (rank + 1) // ranks) for n in (ny, nz)]
        y, z = (slice(0, ny), share[1]) if nz >= min(ranks, ny) else (share[0], slice(0, nz))
        with together(self.comm):
            rows = self.material_rows.rows_of(problem.grid.read(y, z))
        cost = self._row_costs(problem, rows, y, z)
        return self.comm.bcast(partition(cost, nx, ranks) if rank == 0 else None)

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """For each voxel, the value of its material row."""
        out = np.empty((*self.ids.shape, *values.shape[1:]), values.dtype)
        for z in range(len(out)):
            out[z] = values[self.rows_at(np.s_[z : z + 1])[0]]
        return out

    def rows_at(self, voxels: Any) -> np.ndarray:
        """The material rows at a NumPy index."""
        return self._rows[voxels] if self._varies else self.material_rows.rows_of(self.ids[voxels])

    def weighted_counts(self, power: int) -> np.ndarray:
        """The voxels of each row, each counted with this power of its factor. Collective."""
        if self.factors is None:
            return self.row_counts
        weights = self.factors.ravel() ** power
        return self.sum(
            np.bincount(self._rows.ravel(), weights, self.material_rows.row_count).astype(float)
        )

    def take_rows(self) -> np.ndarray:
        """Each voxel's material row, -1 for void. It is handed over once, to save its memory."""
        if self._varies:  # then the ids do not tell them
            return np.where(self.solid, self._rows, np.int32(-1))
        rows = self._rows
        del self._rows
        rows[~self.solid] = -1
        return rows

    def sum(self, values: np.ndarray) -> np.ndarray:
        values = np.ascontiguousarray(values)
        total = np.empty_like(values)
        self.comm.Allreduce(values, total)
        return total

    def max(self, values: np.ndarray) -> np.ndarray:
        from mpi4py import MPI

        largest = np.empty_like(values)
        self.comm.Allreduce(values, largest, MPI.MAX)
        return largest

    def new_field(self) -> Field:
        return core().Field(self.grid)

    def read(self, field: Field, z: slice = slice(None)) -> np.ndarray:
        """A copy of a field's planes of nodes, indexed [component, z, y, x]."""
        nx, ny, nz = (part.stop - part.start for part in self.nodes)
        planes = range(nz)[z]
        nodes = np.zeros((self.components, len(planes), ny, nx))
        self.grid.copy_nodes(field, planes.start, nodes, False)
        return nodes

    def write(self, field: Field, nodes: np.ndarray, first: int = 0) -> None:
        """Set a field's planes from `first` on. Nodes that it does not store are left out."""
        nx, ny, _ = (part.stop - part.start for part in self.nodes)
        for z in range(nodes.shape[-3]):
            plane = np.broadcast_to(nodes[..., z : z + 1, :, :], (self.components, 1, ny, nx))
            self.grid.copy_nodes(field, first + z, np.array(plane, float, order="C"), True)

    def at_corners(self, field: Field, z: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """A field at the corners of these voxels, indexed [corner, component, voxel]."""
        components = self.grid.strides[0] * np.arange(3)[:, None]
        return np.array(
            [field.values[components + self.index(0, z + k, y + j, x + i)] for i, j, k in CORNERS]
        )

    def owned(self, axis: int) -> int:
        """How many of its nodes along an axis this rank writes to files."""
        part = self.cells[axis]
        return part.stop - part.start + (part.stop == self.shape[axis])

    def index(self, component: int, z: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Where local nodes lie in a field's values."""
        to_component, to_plane, to_row = self.grid.strides
        return component * to_component + self._slots(z * to_plane + y * to_row + x)

    def _slots(self, places: np.ndarray) -> np.ndarray:
        return self.grid.slots(places) if self.multilevel else places

    def steps(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The components, and the local nodes as [axis, node], of places in a field's values."""
        to_component, to_plane, to_row = (max(stride, 1) for stride in self.grid.strides)
        component, rest = np.divmod(index, to_component)
        z, rest = np.divmod(self.grid.places(rest) if self.multilevel else rest, to_plane)
        y, x = np.divmod(rest, to_row)
        return component, np.array([x, y, z])

    def locate(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Likewise the components, and the positions."""
        component, steps = self.steps(index)
        first = np.c_[[part.start for part in self.nodes]]
        return component, (steps + first) * self.spacing[:, None]

    def matter_at_nodes(self) -> np.ndarray:
        """An eighth for each of this rank's solid voxels at a node."""
        return to_corners(self.solid.astype(np.float32))

    def first_position(self, positions: np.ndarray) -> str:
        """For a message: the least of all ranks' positions, given as [axis, node]. Collective."""
        mine = positions.T[np.lexsort(positions[::-1])[:1]].tolist()
        return "({:g}, {:g}, {:g})".format(*min(self.comm.allreduce(mine)))

    def share(self, field: Field) -> None:
        """Give each copy of a node, on other ranks or periodic faces, their sum. Collective."""
        self.grid.fold_halo(field)
        self.grid.fill_halo(field)

    def positions(self, ranges: list[slice], centres: bool = False) -> tuple[np.ndarray, ...]:
        """x, y and z of a block of nodes or voxel centres, to be broadcast over [z, y, x]."""
        steps = [np.arange(part.start, part.stop) + 0.5 * centres for part in ranges]
        x, y, z = (
            i / n * length for i, n, length in zip(steps, self.shape, self.size, strict=True)
        )
        return x[None, None, :], y[None, :, None], z[:, None, None]
