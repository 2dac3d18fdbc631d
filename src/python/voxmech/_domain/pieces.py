"""The connected pieces of the matter, found without any rank holding the whole grid."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .domain import Domain

_NO_SEAM = -1


def connect(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each of `count` items, the least one that the pairs, indexed [2, pair], join it to."""
    root = np.arange(count)
    while (pairs := pairs[:, pairs[0] != pairs[1]]).size:
        np.minimum.at(root, pairs.max(0), pairs.min(0))
        while not np.array_equal(above := root[root], root):
            root = above
        pairs = root[pairs]
    return root


class Pieces:
    """Voxels that share a face belong to one piece, also across a periodic face. Collective.

    Each rank labels its own parts, and `piece` maps those labels to pieces. Void has 0 in both.
    """

    def __init__(self, domain: Domain, solid: np.ndarray | None = None) -> None:
        """With `solid`, of those voxels alone."""
        self._domain = domain
        solid = domain.solid if solid is None else solid
        labels = _label(solid)
        counts = domain.comm.allgather(int(labels.max(initial=0)))
        labels[solid] += sum(counts[: domain.comm.rank])
        self._label_count = sum(counts) + 1
        self._labels = self._with_neighbours(labels)
        self._joins = np.hstack(domain.comm.allgather(self._joins_to_neighbours()))
        self.piece = self.joined()
        self.count = int(self.piece.max())
        #: The pieces that go on across a periodic face.
        self.wrapping = np.unique(self.piece[self._joins[0, self._joins[2] != _NO_SEAM]])

    def joined(self, cut: int | None = None) -> np.ndarray:
        """The piece of each label, if the periodic faces across the axis `cut` were not joined."""
        joins = self._joins if cut is None else self._joins[:, self._joins[2] != cut]
        return np.unique(connect(self._label_count, joins[:2]), return_inverse=True)[1]

    def join_at_nodes(self) -> None:
        """Let the pieces that share no more than a node be one too."""
        around = self.contacts()[0]
        pairs = np.array([around, np.broadcast_to(around.max(0), around.shape)])[:, around > 0]
        pairs = np.hstack(self._domain.comm.allgather(np.unique(pairs, axis=1)))
        self.piece = np.unique(connect(self.count + 1, pairs), return_inverse=True)[1][self.piece]
        self.count = int(self.piece.max())

    def touching(self, index: np.ndarray, piece: np.ndarray | None = None) -> np.ndarray:
        """Whether each piece, from the first on, has any of these places in a field."""
        piece = self.piece if piece is None else piece
        found = np.bincount(piece[self.labels_around(index)].ravel(), minlength=piece.max() + 1)
        return self._domain.sum(found)[1:] > 0

    def volumes(self) -> np.ndarray:
        """The voxels of each piece, from the first on."""
        counts = np.bincount(self._labels[1:-1, 1:-1, 1:-1].ravel(), minlength=self._label_count)
        return np.bincount(self.piece, self._domain.sum(counts))[1:]

    def voxels_of(self, chosen: np.ndarray) -> np.ndarray:
        """This rank's voxels of some pieces, which are marked from the first on."""
        by_label, voxels = np.append(False, chosen)[self.piece], np.empty_like(self._domain.solid)
        for plane, labels in zip(voxels, self._labels[1:-1, 1:-1, 1:-1], strict=True):
            plane[...] = by_label[labels]
        return voxels

    def at(self, z: int, y: int, x: int) -> int:
        return int(self.piece[self._labels[z + 1, y + 1, x + 1]])

    def surface(self) -> int:
        """The faces of voxels where a piece ends, within the box."""
        domain, solid, count = self._domain, self._labels[1:, 1:, 1:] > 0, 0
        for axis in range(3):
            lines = np.moveaxis(solid, 2 - axis, 0)[:, :-1, :-1]
            ends = domain.cells[axis].stop == domain.shape[axis]
            count += int(np.diff(lines[: len(lines) - ends], axis=0).sum())
        return domain.comm.allreduce(count)

    def labels_around(self, index: np.ndarray) -> np.ndarray:
        """Of the eight voxels at places in a field, as [voxel, place]; 0 for another rank's."""
        _, (x, y, z) = self._domain.steps(index)
        depth, height, width = self._domain.solid.shape
        return np.array(
            [
                self._labels[z + k, y + j, x + i]
                * ((z + k <= depth) & (y + j <= height) & (x + i <= width))
                for k, j, i in itertools.product((0, 1), repeat=3)
            ]
        )

    def contacts(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes where pieces meet: the pieces around each, and their positions."""
        pieces = self.piece.astype(np.uint32)[self._labels]
        high, low = pieces, pieces - np.uint32(1)  # void becomes the largest
        for axis in range(3):
            first, second = ((slice(None),) * axis + (s,) for s in (slice(-1), slice(1, None)))
            high, low = np.maximum(high[first], high[second]), np.minimum(low[first], low[second])
        z, y, x = np.nonzero((high > 0) & (high != low + np.uint32(1)))
        around = [pieces[z + k, y + j, x + i] for k, j, i in itertools.product((0, 1), repeat=3)]
        return np.array(around, int), self._domain.locate(self._domain.index(0, z, y, x))[1]

    def _with_neighbours(self, labels: np.ndarray) -> np.ndarray:
        """With a layer of void below, and above the first layer of the next rank or cell."""
        domain, padded = self._domain, np.pad(labels, 1)
        field = domain.new_field()
        if not domain.empty:
            z, y, x = np.ogrid[tuple(slice(n) for n in labels.shape)]
            first, components = np.zeros(1, int), range(domain.components)
            for c, face in itertools.product(
                components, ((first, y, x), (z, first, x), (z, y, first))
            ):
                field.values[domain.index(c, *face)] = labels[face]
            domain.grid.fill_halo(field)
            z, y, x = np.ogrid[tuple(slice(n + 1) for n in labels.shape)]
            for face in ((z[-1:], y, x), (z, y[:, -1:], x), (z, y, x[..., -1:])):
                beyond = np.max([field.values[domain.index(c, *face)] for c in components], 0)
                padded[tuple(steps + 1 for steps in face)] = beyond
        return padded

    def _joins_to_neighbours(self) -> np.ndarray:
        """Two labels, and the axis of the periodic face between them, as [3, join]."""
        joins = []
        for axis in range(3):
            pair = np.moveaxis(self._labels, 2 - axis, 0)[-2:, 1:-1, 1:-1].reshape(2, -1)
            codes = np.unique(
                np.ravel_multi_index(tuple(pair[:, pair.all(0)]), [self._label_count] * 2)
            )
            at_seam = self._domain.cells[axis].stop == self._domain.shape[axis]
            seam = np.full(len(codes), axis if at_seam else _NO_SEAM)
            joins.append([*np.divmod(codes, self._label_count), seam])
        return np.hstack(joins)


def _label(solid: np.ndarray) -> np.ndarray:
    """Numbers the face-connected parts from 1, by joining the runs of matter along x."""
    starts = solid.copy()
    starts[..., 1:] &= ~solid[..., :-1]
    runs = np.cumsum(starts, dtype=np.int32).reshape(solid.shape)
    runs *= solid
    pairs = []
    for low, high in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        meet = solid[low] & solid[high] & (starts[low] | starts[high])
        pairs.append([runs[low][meet], runs[high][meet]])
    roots = connect(int(runs.max(initial=0)) + 1, np.hstack(pairs))
    parts = np.unique(roots, return_inverse=True)[1].astype(np.int32)
    for plane in runs:
        plane[...] = parts[plane]
    return runs
