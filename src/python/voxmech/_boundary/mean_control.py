"""What the loads say of the mean gradient G and the mean stress. Tensors are nine components."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._case.loads import Key
from .._errors import InputError

_SHEARS = ((1, 3), (2, 6), (5, 7))


@dataclass(frozen=True)
class Ratio:
    """Components of the mean stress in proportion, while one component of G is driven."""

    weights: dict[int, float]  # by component, in the load's axes
    driven: int
    target: float


@dataclass(frozen=True)
class MeanControl:
    """Which components of G are prescribed, and which follow a mean stress."""

    axes: np.ndarray  # its columns are the load's nine components, in the grid's axes
    free: np.ndarray  # orthonormal columns: where G follows the mean stress
    gradient: np.ndarray  # the rest of G
    stress: np.ndarray
    ratio: Ratio | None = None

    @classmethod
    def of(cls, values: Mapping[Key, Any], axes: np.ndarray) -> MeanControl:
        gradient, stress, weights = (
            {key.component: float(v) for key, v in values.items() if key.kind == kind}
            for kind in ("gradient", "stress", "ratio")
        )
        ratio = None
        free = {k: axes[:, k] for k in sorted([*stress, *weights])}
        for k, mirror in _SHEARS:
            if k in weights and mirror in weights:  # one condition, so the cell is kept unturned
                if weights[k] != weights[mirror]:
                    raise InputError("stress_ratio must be symmetric, as the stress is")
                free[k] = (free[k] + free.pop(mirror)) / np.sqrt(2)
                if k in gradient and gradient[k] == gradient.get(mirror):
                    del gradient[mirror]
        if weights:
            driven = [k for k in gradient if k in weights]
            if len(driven) != 1 or not weights[driven[0]]:
                raise InputError(
                    "stress_ratio needs a gradient on exactly one of its components, whose ratio "
                    "is not zero"
                )
            ratio = Ratio(weights, driven[0], gradient.pop(driven[0]))
        parts = (axes[:, list(given)] @ list(given.values()) for given in (gradient, stress))
        columns = np.reshape(list(free.values()), (-1, 9)).T
        return cls(axes, columns, next(parts), next(parts), ratio)

    @property
    def proportions(self) -> np.ndarray:
        """A mean stress with the ratios, and no other component."""
        weights = self.ratio.weights if self.ratio else {}
        return self.axes[:, list(weights)] @ list(weights.values())

    def free_part(self, tensor: np.ndarray) -> np.ndarray:
        return self.free @ (tensor @ self.free)

    def prescribed(self, gradient: np.ndarray) -> np.ndarray:
        """That G, with its prescribed part put right."""
        return self.free_part(gradient) + self.gradient

    def driven(self, gradient: np.ndarray) -> float:
        assert self.ratio
        return float(gradient @ self.axes[:, self.ratio.driven])

    def frozen(self, gradient: np.ndarray, stress: np.ndarray, finite: bool) -> MeanControl:
        """The symmetric problem that has the same ratios, near this G and this mean stress.

        It holds the combination of G on which a stress of these ratios does its work. In finite
        strain the ratios are those of P Fᵀ, which is Cauchy's stress but for a factor.
        """
        assert self.ratio
        stretch = np.eye(3) + finite * (gradient @ self.axes).reshape(3, 3)
        own = list(self.ratio.weights)
        to_cauchy, others = np.kron(np.eye(3), stretch)[own], stress @ self.axes
        others[own] = 0
        weights, offset = np.zeros((2, 9))
        weights[own], offset[own] = np.linalg.solve(
            to_cauchy[:, own], np.c_[list(self.ratio.weights.values()), to_cauchy @ others]
        ).T
        normal = self.free_part(self.axes @ weights)
        normal /= np.linalg.norm(normal)
        return replace(
            self,
            free=self.free @ np.linalg.svd((normal @ self.free)[None])[2][1:].T,
            gradient=self.gradient + normal * (normal @ gradient),
            stress=self.stress - self.axes @ offset,
            ratio=None,
        )
