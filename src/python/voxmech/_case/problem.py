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
from .faces import Faces, read_faces
from .grid import grid_table, read_grid
from .materials import read_materials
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
    def __init__(self, case: Case | str | os.PathLike[str]) -> None:
        self.case = as_case(case)
        self.case.grid = grid_table(self.case.grid)
        self.folder = Section({"folder": self.case.folder}, "", Path()).path("folder").absolute()
        root = Section({name: getattr(self.case, name) for name in SECTIONS}, "", self.folder)
        self.solver = read_solver(root.section("solver"))
        self.output = read_output(root.section("output"))
        self.grid = read_grid(root.section("grid"))
        self.materials = read_materials(
            root.sections("material"), self.grid, self.solver.finite, root.section("loading")
        )
        self.faces = read_faces(root.section("boundary"), self.grid.shape)
        self.node_sets = read_node_sets(root.sections("nodes"), self.grid)
        #: What decides the pieces that stay, whatever faces a caller brings.
        self.holds = self.faces, self.node_sets
        self.reader = StageReader(root, self.grid.shape, self.faces, self.node_sets, self.materials)
        self.stages = self.reader.stages()
        loading = root.section("loading")
        self.is_rotated = "frame" in loading
        angles = loading.array("frame", (3,)) if self.is_rotated else np.zeros(3)
        warn_if_radians(angles, "loading.frame")
        #: From the grid's axes to those of the mean gradient and stress.
        self.frame = rotation_matrices(angles) if self.is_rotated else np.eye(3)

        if self.solver.preconditioner == "c0" and not core().allows_coupling(self.extensions):
            raise InputError(
                'solver.preconditioner = "c0" needs each face to be periodic, or to prescribe '
                'either its normal displacement alone or both tangential ones; use "auto" or "b0"'
            )
        self.state_sizes = self._state_sizes()
        self.has_orientations = any(m.euler is not None for m in self.materials)
        further = [*_FURTHER_FIELDS, *["orientation"] * self.has_orientations]
        taken = {name.lower() for name in self.state_sizes}
        self.field_names = [*_FIELDS, *(n for n in further if n not in taken), *self.state_sizes]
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

    def with_faces(self, boundary: dict[str, Any]) -> Problem:
        """A copy with other kinds of faces, for a caller that brings its own loads."""
        other = copy.copy(self)
        other.faces = read_faces(Section(boundary, "boundary", self.folder), self.grid.shape)
        return other

    def _state_sizes(self) -> dict[str, int]:
        """The components of each state variable's field: the most that any law gives it."""
        sizes: dict[str, int] = {}
        for name, size in (variable for material in self.materials for variable in material.state):
            if name in (*_FIELDS, "lattice_rotation"):
                raise InputError(
                    f"a state variable cannot be named '{name}', which is a field's name"
                )
            sizes[name] = max(size, sizes.get(name, 0))
        return sizes
