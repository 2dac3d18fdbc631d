"""The rigid motion of a floating body, which the multilevel preconditioner leaves to chance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._boundary.load_balance import LoadBalance, null_space
from .._boundary.supports import Supports
from .._case.problem import Problem
from .._case.section import AXES
from .._domain.corners import to_corners
from .._domain.domain import Domain
from .._native import Field

_SLAB = 2**16  # voxels at a time


class Drift:
    """The motions are those of `LoadBalance`, for each of the two families of nodes in turn.

    Under TETRA2 the families drift apart, which would show as a checkerboard.
    """

    def __init__(
        self, problem: Problem, domain: Domain, supports: Supports, load_balance: LoadBalance
    ) -> None:
        self._domain, self._held = domain, supports.held
        odd_axes = [axis for axis, n in zip(AXES, domain.shape, strict=True) if n % 2]
        tied = [
            problem.solver.scheme != "tetra2"
            or any(supports.kinds[axis + "min", c] == "periodic" for axis in odd_axes)
            for c in range(3)
        ]
        each = load_balance.floating_motions(turning=not problem.solver.finite)
        both = np.kron(np.eye(2), each)
        self._motions = null_space((both[:, :12] - both[:, 12:]).T * np.repeat(tied, 4)[:, None])
        self._motions = self._motions @ both

    def remove(self, u: Field) -> None:
        """Take away the motion that fits u best, over the matter. Collective."""
        domain, motions = self._domain, self._motions
        if not motions.size:
            return
        sums = np.zeros((8, 7))
        for first, solid, basis in self._slabs():
            nodes = domain.read(u, slice(first, first + len(solid) + 1)).reshape(3, -1)
            weighted = basis * to_corners(solid.astype(float)).ravel()
            sums += weighted @ np.vstack([nodes, basis[:4] + basis[4:]]).T
        by_family = domain.sum(sums).reshape(2, 4, 7)
        shapes = motions.reshape(-1, 2, 3, 4)
        mass = np.einsum("mfca,fab,nfcb->mn", shapes, by_family[..., 3:], shapes)
        overlap = np.einsum("mfca,fac->m", shapes, by_family[..., :3])
        amounts = np.einsum("m,mfca->cfa", np.linalg.lstsq(mass, overlap, rcond=None)[0], shapes)
        held = u.values[self._held]
        for first, solid, basis in self._slabs():
            nodes = domain.read(u, slice(first, first + len(solid) + 1))
            nodes -= (amounts.reshape(3, 8) @ basis).reshape(nodes.shape)
            done = int(first > 0)  # by the slab before
            domain.write(u, nodes[:, done:], first + done)
        u.values[self._held] = held
        domain.grid.fill_halo(u)

    def _slabs(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """The first plane, the solid voxels, and 1, x, y, z at their corners for either family."""
        domain = self._domain
        step = max(_SLAB // max(domain.solid[:1].size, 1), 1)
        for first in range(0, len(domain.solid), step):
            solid = domain.solid[first : first + step]
            steps = np.indices([n + 1 for n in solid.shape])[::-1].reshape(3, -1)
            steps += np.c_[[0, domain.nodes[1].start, domain.nodes[2].start + first]]
            basis = np.vstack([np.ones(steps.shape[1]), steps / np.c_[list(domain.shape)] - 0.5])
            odd = steps.sum(0) % 2
            yield first, solid, np.vstack([basis * (1 - odd), basis * odd])
