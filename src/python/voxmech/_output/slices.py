"""One layer of voxels from a stored step: a scalar field on it, and its displacement."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._errors import InputError, unknown_name
from .vti import Image

AXES = "xyz"
_SUFFIXES = {3: list(AXES), 9: [i + j for i in AXES for j in AXES]}


@dataclass(frozen=True)
class Slice:
    """The layer `index` along the axis `normal`. Its arrays are indexed like the grid: [x, y]."""

    image: Image
    normal: int
    index: int

    @property
    def plane(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.normal]

    def cells(self, name: str) -> np.ndarray:
        return self.image.restored(name, self._layer(self.image.cells[name], self.index))

    def nodes(self, name: str) -> np.ndarray:
        """A point array, halfway through the layer."""
        array = self.image.points[name]
        return (self._layer(array, self.index) + self._layer(array, self.index + 1)) / 2

    def solid(self) -> np.ndarray:
        if "solid" in self.image.cells:
            return self.cells("solid")[..., 0] != 0
        return np.ones(self.image.shape[self.plane], bool)

    def field(self, name: str, finite_strain: bool) -> np.ndarray:
        """One value per voxel: a component, or the magnitude of a whole array."""
        known = _scalars(self.image)
        if name not in known:
            stored = self.image.points | self.image.cells
            raise unknown_name("field", name, (k for k in known if k in stored or k[-1].isalpha()))
        array, component = known[name]
        if name == "von_mises" and array != name:
            return self._von_mises(array, finite_strain)
        values = self.cells(array) if array in self.image.cells else _centres(self.nodes(array))
        return np.linalg.norm(values, axis=-1) if component is None else values[..., component]

    def _layer(self, array: np.ndarray, index: int) -> np.ndarray:
        return np.moveaxis(array.transpose(2, 1, 0, 3), self.normal, 0)[index].astype(float)

    def _von_mises(self, array: str, finite_strain: bool) -> np.ndarray:
        stress = self.cells(array).reshape(*self.image.shape[self.plane], 3, 3)
        if finite_strain and array == "stress":  # first Piola–Kirchhoff: σ = P Fᵀ / J
            deformation = np.eye(3) + self._gradient()
            with np.errstate(divide="ignore", invalid="ignore"):  # voids may be flat
                volume = np.linalg.det(deformation)[..., None, None]
                stress = stress @ deformation.swapaxes(-1, -2) / volume
        deviator = stress - np.einsum("...ii", stress)[..., None, None] / 3 * np.eye(3)
        return np.sqrt(1.5 * np.sum(deviator**2, axis=(-1, -2)))

    def _gradient(self) -> np.ndarray:
        """The mean of ∂u_i/∂x_j in each voxel."""
        if "displacement" not in self.image.points:
            raise InputError("von_mises in finite strain needs the displacement; none is stored")
        low, high = (self._layer(self.image.points["displacement"], self.index + k) for k in (0, 1))
        first, second = (np.diff(low + high, axis=axis) / 4 for axis in (0, 1))
        changes = [first[:, 1:] + first[:, :-1], second[1:] + second[:-1]]
        changes.insert(self.normal, _centres(high - low))
        return np.stack(changes, axis=-1) / self.image.spacing


def _centres(nodes: np.ndarray) -> np.ndarray:
    return (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4


def _scalars(image: Image) -> dict[str, tuple[str, int | None]]:
    """For each name that can be drawn, its array and component (None for the magnitude)."""
    counts = {name: array.shape[-1] for name, array in (image.points | image.cells).items()}
    known: dict[str, tuple[str, int | None]] = {}
    for name, count in counts.items():
        if count == 9 and name.startswith("cauchy"):
            known["von_mises"] = (name, None)
        elif count == 9 and name == "stress":
            known.setdefault("von_mises", (name, None))
        for suffixes in (range(count) if count > 1 else [], _SUFFIXES.get(count, [])):
            known |= {f"{name}_{suffix}": (name, k) for k, suffix in enumerate(suffixes)}
    return known | {name: (name, 0 if count == 1 else None) for name, count in counts.items()}


def default_field(image: Image) -> str:
    """The von Mises stress if it can be had, or else the first array that is a result."""
    if "von_mises" in _scalars(image):
        return "von_mises"
    names = [*image.points, *image.cells] or ["von_mises"]
    return min(names, key=lambda name: name in ("id", "solid"))


def telling_normal(image: Image) -> int:
    """The normal of the plane that is large and shows much of the deformation; z if in doubt."""
    shape = image.shape
    if np.count_nonzero(shape == 1) == 1:
        return int(np.argmin(shape))
    squares = np.zeros((3, 3))  # of ∂u_i/∂x_j, summed over a sample of the solid voxels
    if "displacement" in image.points:
        u = image.points["displacement"]
        x, y, z = np.meshgrid(*(np.linspace(0, n - 1, min(n, 8)).astype(int) for n in shape))
        if "solid" in image.cells:
            solid = image.cells["solid"][z, y, x, 0] != 0
            x, y, z = x[solid], y[solid], z[solid]
        ahead = np.stack([u[z, y, x + 1], u[z, y + 1, x], u[z + 1, y, x]], axis=-1)
        gradient = (ahead - u[z, y, x][..., None]).astype(float) / image.spacing
        squares = np.nansum(gradient.reshape(-1, 3, 3) ** 2, axis=0)
    shown = np.array([np.delete(np.delete(squares, n, 0), n, 1).sum() for n in range(3)])
    score = (shown / (squares.sum() or 1) + 0.01) / (shape * image.spacing)
    return int(np.argmax(score * [1.0, 1.1, 1.2]))
