"""Fields that follow from a voxel's mean stress or strain. Tensors are indexed [..., i, j]."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


def symmetric(tensor: np.ndarray) -> np.ndarray:
    return (tensor + tensor.swapaxes(-1, -2)) / 2


def from_six(components: np.ndarray) -> np.ndarray:
    """From the order xx, yy, zz, yz, xz, xy."""
    return components[..., np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])]


def green_strain(gradient: np.ndarray) -> np.ndarray:
    return symmetric(gradient) + gradient.swapaxes(-1, -2) @ gradient / 2


def cofactor(tensor: np.ndarray) -> np.ndarray:
    """The determinant times the transposed inverse."""
    return np.cross(tensor[..., [1, 2, 0], :], tensor[..., [2, 0, 1], :])


def determinant(tensor: np.ndarray) -> np.ndarray:
    return (tensor[..., 0, :] * np.cross(tensor[..., 1, :], tensor[..., 2, :])).sum(-1)


def cauchy_stress(piola: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Made symmetric, since the hourglass forces of HEX1S balance the moment of their share."""
    deformation = np.eye(3) + gradient
    kirchhoff = symmetric(piola @ deformation.swapaxes(-1, -2))
    return kirchhoff / determinant(deformation)[..., None, None]


def hydrostatic(tensor: np.ndarray) -> np.ndarray:
    return np.einsum("...ii", tensor)[..., None] / 3


def von_mises(tensor: np.ndarray) -> np.ndarray:
    deviator = tensor - hydrostatic(tensor)[..., None] * np.eye(3)
    return np.sqrt(1.5 * np.square(deviator).sum((-1, -2)))[..., None]


def principal(tensor: np.ndarray) -> np.ndarray:
    """The largest first."""
    return np.linalg.eigvalsh(symmetric(tensor))[..., ::-1]


class Invariant(NamedTuple):
    """A function of the tensor field named `source`."""

    source: str
    components: int
    function: Callable[[np.ndarray], np.ndarray]


INVARIANTS = {
    "von_mises": Invariant("cauchy", 1, von_mises),
    "hydrostatic_stress": Invariant("cauchy", 1, hydrostatic),
    "principal_stress": Invariant("cauchy", 3, principal),
    "equivalent_strain": Invariant("strain", 1, lambda strain: 2 / 3 * von_mises(strain)),
    "principal_strain": Invariant("strain", 3, principal),
}
