"""The mean displacement of each face, and the mean gradient that follows from them.

Nodes that touch only void have no displacement, so the means are over matter. A face without
matter takes the outermost layer of matter instead, unless its displacement is prescribed.
"""

from __future__ import annotations

import numpy as np

from .._case.faces import FACES, axis_of
from .._domain.domain import Domain
from .._domain.load_sites import Block
from .._native import Field
from .supports import Supports


class FaceMeans:
    """Arrays are indexed [axis, side, component]. Collective."""

    def __init__(self, domain: Domain, supports: Supports) -> None:
        self._domain, count = domain, domain.components
        self._nodes = []  # a layer, a component and the nodes' areas
        for name, face in supports.faces.items():
            opposite = supports.faces[FACES[FACES.index(name) ^ 1]]
            outermost = face if face.area else Block(domain, name, _air_layers(domain, name))
            for c in range(count):
                kind = supports.kinds[name, c]
                own = kind == "dirichlet" or (kind == "periodic" and opposite.area)
                block = face if own else outermost
                in_air = kind == "dirichlet" and not face.area
                self._nodes.append(
                    (block, c, block.shares(voids=True) if in_air else block.solid_shares)
                )
        periodic = [supports.kinds[name, c] == "periodic" for name in FACES for c in range(count)]
        self._periodic = np.reshape(periodic, (3, 2, count))
        # Two periodic faces are one cut through the matter, so they share their mean of w.
        touched = [supports.faces[a + "min"].area + supports.faces[a + "max"].area for a in "xyz"]
        self._pooled = self._periodic & (np.array(touched) > 0)[:, None, None]
        self._areas = self._total([area.sum() for _, _, area in self._nodes])
        moments = [domain.locate(block.index(c))[1] @ area for block, c, area in self._nodes]
        self._centres = np.stack([self._total(m) / self._areas for m in np.transpose(moments)], -1)
        for axis, length in enumerate(domain.size):
            along = self._centres[axis, :, :, axis]
            along[:] = np.where(self._pooled[axis], np.c_[[0, length]], along)

    def __call__(self, u: Field) -> tuple[np.ndarray, np.ndarray]:
        """The displacements as [face, component], and the gradient."""
        sums = [area @ u.values[block.index(c)] for block, c, area in self._nodes]
        w = self._total(sums) / self._areas
        macro = u.macro.reshape(3, 3)[: self._domain.components]
        span = np.einsum("aca->ac", self._centres[:, 1] - self._centres[:, 0])
        jump = np.where(self._periodic[:, 0], 0, w[:, 1] - w[:, 0])
        return (w + (macro * self._centres).sum(-1)).reshape(6, -1), macro + (jump / span).T

    def _total(self, local: list[float] | np.ndarray) -> np.ndarray:
        sums = self._domain.sum(np.array(local, float)).reshape(3, 2, -1)
        return np.where(self._pooled, sums.sum(1, keepdims=True), sums)


def _air_layers(domain: Domain, face: str) -> int:
    axis = axis_of(face)
    matter = np.zeros(domain.shape[axis], np.int64)
    if not domain.empty:
        matter[domain.cells[axis]] = domain.solid.any(tuple({0, 1, 2} - {2 - axis}))
    return int((domain.sum(matter)[:: -1 if face.endswith("max") else 1] > 0).argmax())
