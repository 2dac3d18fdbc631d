"""Handing out this rank's part of an array a few planes at a time, to keep its memory small."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._domain.domain import Domain
from .._native import Field

Slabs = Iterator[tuple[int, int, np.ndarray]]  # the first y and z, and [z, y, x, component]

_SLAB_VOXELS = 1 << 14


def slab_planes(domain: Domain) -> Iterator[slice]:
    depth, height, width = domain.ids.shape
    step = max(_SLAB_VOXELS // max(height * width, 1), 1)
    return (slice(z, min(z + step, depth)) for z in range(0, depth, step))


def cell_slabs(domain: Domain, make: Callable[[slice], np.ndarray]) -> Slabs:
    _, y, z = domain.cells
    return ((y.start, z.start + planes.start, make(planes)) for planes in slab_planes(domain))


def node_slabs(domain: Domain, field: Field) -> Slabs:
    """The nodes that this rank writes."""
    for z in range(domain.owned(2)):
        plane = domain.read(field, slice(z, z + 1))[:, :, : domain.owned(1)]
        yield domain.nodes[1].start, domain.nodes[2].start + z, np.moveaxis(plane, 0, -1)


def total_slabs(domain: Domain, field: Field) -> Slabs:
    """Likewise, with the part of the mean gradient added."""
    columns = field.macro.reshape(3, 3)[: domain.components].T
    for y, z, w in node_slabs(domain, field):
        ranges = [domain.nodes[0], slice(y, y + w.shape[1]), slice(z, z + 1)]
        along = [x[..., None] * c for x, c in zip(domain.positions(ranges), columns, strict=True)]
        yield y, z, w + along[0] + (along[1] + along[2])
