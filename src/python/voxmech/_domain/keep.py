"""Which pieces of matter stay in the grid, and which are loose."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._case.problem import Problem
from .._errors import InputError
from .load_sites import Block, Nodes
from .pieces import Pieces

if TYPE_CHECKING:
    from .domain import Domain


def held_pieces(problem: Problem, domain: Domain, pieces: Pieces) -> np.ndarray:
    """For each piece from the first on, whether a displacement or a support acts on it."""
    faces, sets = problem.holds
    names = {name for (name, _), kind in faces.kinds.items() if kind == "dirichlet"}
    places = [Block(domain, name).index(0) for name in names | {name for name, _ in faces.springs}]
    places += [
        Nodes(domain, nodes).index(nodes.held.index(True)) for nodes in sets if any(nodes.held)
    ]
    touched = np.zeros(pieces.count + 1, np.int64)
    for index in places:
        touched[pieces.piece[pieces.labels_around(index)]] = 1
    return domain.sum(touched)[1:] > 0


def loose_voxels(problem: Problem, domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """This rank's voxels that `keep` removes, and the sizes of their pieces. Collective."""
    pieces = Pieces(domain)
    volumes = pieces.volumes().astype(int)
    if problem.grid.keep == "held":
        kept = held_pieces(problem, domain, pieces)
        if pieces.count and not kept.any():
            raise InputError(
                'grid.keep = "held" would remove all matter, since no displacement or support '
                'acts on any; use "largest", or check the faces'
            )
    else:
        kept = volumes == volumes.max(initial=0)
        if kept.sum() > 1:  # the first in the order of the grid, whatever the ranks
            z, y, x = np.nonzero(pieces.voxels_of(kept))
            first = (
                (z[0] + domain.cells[2].start, y[0] + domain.cells[1].start, x[0])
                if len(z)
                else (np.inf,)
            )
            piece = pieces.at(z[0], y[0], x[0]) if len(z) else 0
            kept = np.arange(1, len(kept) + 1) == min(domain.comm.allgather((first, piece)))[1]
    return pieces.voxels_of(~kept), volumes[~kept]
