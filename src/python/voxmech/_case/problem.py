"""A case, checked as far as it can be without reading its voxels."""

from __future__ import annotations

import copy
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, unknown_name
from .._native import core
from .._orientations import rotation_matrices, warn_if_radians
from .case import SECTIONS, Case, as_case
from .faces import Faces, periodic_axes, read_faces
from .grid import grid_table, read_grid
from .heat import is_transient, read_heat
from .materials import are_conductors, read_materials
from .nodes import read_node_sets
from .section import Section
from .settings import read_output, read_solver
from .stages import StageReader

_FIELDS = ("displacement", "gradient", "strain", "stress", "cauchy", "von_mises", "id", "solid")
#: A state variable of a user's law may have one of these names, and then takes its place.
_FURTHER_FIELDS = (
    "elastic_strain",
    "energy_density",
    "hydrostatic_stress",
    "principal_stress",
    "equivalent_strain",
    "principal_strain",
)


def core_extensions(faces: Faces) -> list[Any]:
    kinds = core().Extension.__members__
    return [[[kinds[kind] for kind in pair] for pair in axes] for axes in faces.extensions()]


class Problem:
    """With `heat_alone`, the materials' laws are left out, as if the case had none."""

    def __init__(self, case: Case | str | os.PathLike[str], heat_alone: bool = False) -> None:
        self.case = as_case(case)
        self.case.grid = grid_table(self.case.grid)
        self.folder = Section({"folder": self.case.folder}, "", Path()).path("folder").absolute()
        root = Section({name: getattr(self.case, name) for name in SECTIONS}, "", self.folder)
        self.solver = read_solver(root.section("solver"))
        self.grid = read_grid(root.section("grid"))
        entries = root.sections("material")
        self.has_mechanics = not heat_alone and not are_conductors(entries)
        self.materials = read_materials(
            entries, self.grid, self.solver.finite, root.section("loading"), self.has_mechanics
        )
        self.heat = None
        sources = [*entries, *root.section("loading").sections("stage")]
        if self.case.heat or not self.has_mechanics or any("heat_source" in s for s in sources):
            self.heat = read_heat(root.section("heat"), self.grid.shape, is_transient(entries))
        self.has_fracture = any(material.fracture for material in self.materials)
        scalars = ["temperature", "heat_flux"] * bool(self.heat) + ["damage"] * self.has_fracture
        usual = ["displacement", "stress"] * self.has_mechanics + scalars
        self.output = read_output(root.section("output"), usual)
        if self.output.per_id and not self.has_mechanics:
            raise InputError("output.per_id is a table of stresses, so the materials need a law")
        self.faces = read_faces(root.section("boundary"), self.grid.shape)
        self.node_sets = read_node_sets(root.sections("nodes"), self.grid)
        #: What decides the pieces that stay, whatever faces a caller brings.
        self.holds = self.faces, self.node_sets
        self.reader = StageReader(
            root, self.grid.shape, self.faces, self.node_sets, self.materials, self.heat
        )
        if self.heat and not self.has_mechanics:
            if self.case.boundary or self.case.nodes:
                raise InputError(
                    "[boundary] and [[nodes]] are mechanical, so the materials need a law; "
                    "the faces of a thermal case go in [heat]"
                )
            seams = {"periodic": periodic_axes(root.section("heat"))}
            self.faces = read_faces(Section(seams, "heat", self.folder), self.grid.shape)
            kinds = {(name, c): self.heat.faces.kinds[name, 0] for name, c in self.faces.kinds}
            self.holds = Faces(kinds, self.heat.faces.springs, []), []
        self.stages = self.reader.stages()
        loading = root.section("loading")
        self.is_rotated = "frame" in loading
        angles = loading.array("frame", (3,)) if self.is_rotated else np.zeros(3)
        warn_if_radians(angles, "loading.frame")
        #: From the grid's axes to those of the mean gradient and stress.
        self.frame = rotation_matrices(angles) if self.is_rotated else np.eye(3)
        #: Its columns are the nine components of such a tensor, in the grid's axes.
        self.load_axes = np.kron(self.frame, self.frame).T

        coupled = self.has_mechanics and self.solver.preconditioner == "c0"
        if coupled and not core().allows_coupling(self.extensions):
            raise InputError(
                'solver.preconditioner = "c0" needs each face to be periodic, or to prescribe '
                'either its normal displacement alone or both tangential ones; use "auto" or "b0"'
            )
        self.state_sizes = self._state_sizes(scalars)
        self.has_orientations = any(m.euler is not None for m in self.materials)
        further = [*_FURTHER_FIELDS, *["orientation"] * self.has_orientations]
        taken = {name.lower() for name in self.state_sizes}
        self.field_names = [*_FIELDS, *(n for n in further if n not in taken), *self.state_sizes]
        self.field_names = (self.field_names if self.has_mechanics else ["id", "solid"]) + scalars
        if "plastic_gradient" in self.state_sizes:
            self.field_names.append("lattice_rotation")
        self.output_fields = list(dict.fromkeys(map(self.field_name, self.output.fields)))

    def field_name(self, name: str) -> str:
        """The field that a user's word stands for."""
        by_lower = {known.lower(): known for known in self.field_names}
        if name not in self.field_names and str(name).lower() not in by_lower:
            raise unknown_name("field", name, self.field_names)
        return name if name in self.field_names else by_lower[name.lower()]

    @property
    def extensions(self) -> list[Any]:
        return core_extensions(self.faces)

    @property
    def green_operator(self) -> str:
        """The one to use, as the preconditioner or for the checks beside the multilevel one."""
        if self.solver.preconditioner in ("auto", "c0", "multilevel"):
            return "c0" if core().allows_coupling(self.extensions) else "b0"
        return self.solver.preconditioner

    @property
    def single_precision(self) -> bool:
        """It pays on large grids. But held node sets give CG a few outlying eigenvalues, and
        rounding makes it revisit them."""
        if self.solver.precision == "auto":
            large = math.prod(self.grid.shape) >= 30**3
            return large and not any(any(nodes.held) for nodes in self.node_sets)
        return self.solver.precision == "single"

    @property
    def is_transient(self) -> bool:
        return bool(self.heat and self.heat.transient)

    def for_heat(self) -> Problem:
        """A copy whose faces are those of the temperature, as the one component of a field."""
        assert self.heat
        other = copy.copy(self)
        other.faces, other.node_sets, other.load_axes = self.heat.faces, [], np.eye(9)
        return other

    def with_faces(self, boundary: dict[str, Any]) -> Problem:
        """A copy with other kinds of faces, for a caller that brings its own loads."""
        other = copy.copy(self)
        other.faces = read_faces(Section(boundary, "boundary", self.folder), self.grid.shape)
        return other

    def _state_sizes(self, scalars: list[str]) -> dict[str, int]:
        """The components of each state variable's field: the most that any law gives it."""
        sizes: dict[str, int] = {}
        for name, size in (variable for material in self.materials for variable in material.state):
            if name in (*_FIELDS, "lattice_rotation", *scalars):
                raise InputError(
                    f"a state variable cannot be named '{name}', which is a field's name"
                )
            sizes[name] = max(size, sizes.get(name, 0))
        return sizes
