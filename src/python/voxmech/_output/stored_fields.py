"""The fields of one stored step, with those that can be derived from them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, unknown_name
from . import derived
from .arrays import user_shape
from .run_file import inelastic_fields, setting
from .vti import Image

Block = tuple[slice, ...]  # of voxels: z, y and x, with explicit bounds

_SLAB_VOXELS = 1 << 16
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))  # as x, y, z
_NEVER_DERIVED = ("elastic_strain", "energy_density", "orientation", "lattice_rotation")


class _Recipe(NamedTuple):
    """How to derive a field that is not stored."""

    components: int
    make: Callable[[Block], np.ndarray]


class StoredFields:
    """Arrays are indexed [z, y, x, component]. Only the block that is asked for is read."""

    def __init__(self, path: Path, run: dict[str, Any]) -> None:
        self.image = image = Image(path)
        self._finite = setting(run, "solver", "kinematics") == "finite"
        self._scheme = setting(run, "solver", "scheme")
        self._inelastic = inelastic_fields(run)
        #: Of every field that can be had.
        self.components = {name: a.shape[-1] for name, a in (image.points | image.cells).items()}
        self._recipes: dict[str, _Recipe] = {}
        self._find_recipes()

    def name_of(self, word: str) -> str:
        """The field that a user's word stands for."""
        known = {key.lower(): key for key in reversed(self.components)}
        if name := word if word in self.components else known.get(str(word).lower()):
            return name
        if word in (*_NEVER_DERIVED, *derived.INVARIANTS, "gradient", "strain", "stress", "cauchy"):
            raise InputError(
                f"{word} is not stored, and does not follow from what is; add it to `fields` in "
                "[output], and run again with --resume"
            )
        raise unknown_name("stored field", word, self.components)

    def whole(self, name: str) -> np.ndarray:
        """Indexed [x, y, z, ...]. A stored array stays mapped to its file where it can."""
        image = self.image
        if name not in self._recipes:
            values = image.restored(name, (image.points | image.cells)[name])
            return user_shape(name, values, name in image.tensors)
        dtype = np.uint8 if name == "solid" else float
        values = np.empty((*image.shape[::-1], self.components[name]), dtype)
        for block in self.slabs():
            values[block] = self.read(name, block)
        return user_shape(name, values, name == "elastic_strain")

    def slabs(self) -> Iterator[Block]:
        nx, ny, nz = self.image.shape.tolist()
        step = max(_SLAB_VOXELS // (nx * ny), 1)
        for z in range(0, nz, step):
            yield slice(z, min(z + step, nz)), slice(0, ny), slice(0, nx)

    def read(self, name: str, block: Block) -> np.ndarray:
        """On voxels; a nodal field gives the mean of their corners."""
        if name in self._recipes:
            values = self._recipes[name].make(block)
            return values.reshape(*values.shape[:3], -1)
        if name in self.image.points:
            return self._at_corners(name, block).mean(-1)
        return self.image.restored(name, self.image.cells[name][block])

    def solid(self, block: Block) -> np.ndarray:
        return self.read("solid", block)[..., 0] != 0

    def _find_recipes(self) -> None:
        def offer(name: str, components: int, needs: list[str], make: Any) -> None:
            if name not in self.components and all(need in self.components for need in needs):
                self._recipes[name], self.components[name] = _Recipe(components, make), components

        offer("solid", 1, [], lambda block: np.ones([part.stop - part.start for part in block]))
        offer("gradient", 9, ["displacement"], lambda block: self._gradients(block, None)[0])
        offer("strain", 9, ["gradient"], self._strain)
        if self._finite:
            offer("cauchy", 9, ["stress", "gradient"], self._cauchy)
        else:
            offer("cauchy", 9, ["stress"], lambda block: self.read("stress", block))
            offer("stress", 9, ["cauchy"], lambda block: self.read("cauchy", block))
        for name, (source, count, function) in derived.INVARIANTS.items():
            offer(name, count, [source], lambda b, s=source, f=function: f(self._tensor(s, b)))
        if self._inelastic is not None:
            offer("elastic_strain", 9, ["strain", *self._inelastic], self._elastic_strain)
            offer("energy_density", 1, ["stress", "elastic_strain"], self._energy_density)

    def _tensor(self, name: str, block: Block) -> np.ndarray:
        values = self.read(name, block).astype(float)
        six = values.shape[-1] == 6
        return derived.from_six(values) if six else values.reshape(*values.shape[:3], 3, 3)

    def _at_corners(self, name: str, block: Block) -> np.ndarray:
        nodes = self.image.points[name]
        shifted = (
            tuple(
                slice(part.start + k, part.stop + k)
                for part, k in zip(block, corner[::-1], strict=True)
            )
            for corner in _CORNERS
        )
        return np.stack([nodes[part] for part in shifted], axis=-1, dtype=float)

    def _gradients(self, block: Block, scheme: str | None) -> list[np.ndarray]:
        """At each of a scheme's points."""
        corners = np.where(
            self.solid(block)[..., None, None], self._at_corners("displacement", block), 0
        )
        corners = (corners - corners[..., :1]).reshape(-1, 8)
        shape = [part.stop - part.start for part in block]
        return [
            (corners @ (weights / self.image.spacing)).reshape(*shape, 3, 3)
            for weights in _gradient_weights(scheme)
        ]

    def _strain(self, block: Block) -> np.ndarray:
        if not self._finite:
            return derived.symmetric(self._tensor("gradient", block))
        if "displacement" not in self.image.points:
            return derived.green_strain(self._tensor("gradient", block))
        return np.mean([derived.green_strain(h) for h in self._gradients(block, self._scheme)], 0)

    def _cauchy(self, block: Block) -> np.ndarray:
        return derived.cauchy_stress(self._tensor("stress", block), self._tensor("gradient", block))

    def _elastic_strain(self, block: Block) -> np.ndarray:
        plastic = (derived.symmetric(self._tensor(name, block)) for name in self._inelastic or ())
        return self._tensor("strain", block) - sum(plastic)

    def _energy_density(self, block: Block) -> np.ndarray:
        return (self.read("stress", block) * self.read("elastic_strain", block)).sum(-1) / 2


def _gradient_weights(scheme: str | None) -> list[np.ndarray]:
    """For each point, the derivatives of a unit voxel's shape functions as [corner, axis]."""
    signs = 2 * _CORNERS - 1
    if scheme == "tetra2":
        return [signs / 2 * (_CORNERS.sum(1, keepdims=True) % 2 == family) for family in (0, 1)]
    factors = [(1 + signs * x) / 2 for x in (signs / math.sqrt(3) if scheme == "hex8" else [0])]
    return [signs * f.prod(1, keepdims=True) / f for f in factors]
