"""Forces on parts that can move without any stress: islands, hinged pieces and hinged voxels.

Such a load has no solution, so it is refused before a solver spends its iterations on it.
"""

from __future__ import annotations

import numpy as np

from .._domain.corners import CORNERS
from .._domain.domain import Domain
from .._domain.pieces import Pieces, connect
from .._errors import InputError
from .supports import Sparse


def require_held_pieces(domain: Domain, pieces: Pieces, held: np.ndarray, forces: Sparse) -> None:
    """`held` are the places in a field that something holds. Collective.

    Pieces that touch are tried together first. Each is then tried alone, as if the others held it
    at the edges and corners where they touch. A piece across a periodic face cannot turn.
    """
    around, contact_positions = pieces.contacts()
    pairs = np.array([around.ravel(), np.tile(around.max(0), 8)])
    pairs = np.hstack(domain.comm.allgather(np.unique(pairs[:, pairs[0] > 0], axis=1)))
    bodies = connect(pieces.count + 1, pairs)

    def at(index: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return pieces.piece[pieces.labels_around(index).max(0)], *domain.locate(index)

    supports, loads = at(held), at(forces.index)
    hinges = (
        np.tile(around.ravel(), 3),
        np.repeat(np.arange(3), around.size),
        np.tile(contact_positions, 24),
    )
    with_hinges = tuple(
        np.concatenate(both, axis=-1) for both in zip(supports, hinges, strict=True)
    )
    for group, (piece, c, x), cause in (
        (bodies, supports, "is not held against it"),
        (np.arange(len(bodies)), with_hinges, "hangs by an edge or a corner, and can turn freely"),
    ):
        count = len(group)
        motions = _rigid_motions(domain, c, x)
        stiffness = np.array([_totals(domain, group[piece], motions * m, count) for m in motions])
        stiffness[3:, 3:, group[pieces.wrapping]] += np.eye(3)[..., None]
        work = _rigid_motions(domain, *loads[1:]) * forces.values
        net = _totals(domain, group[loads[0]], np.vstack([work, np.abs(forces.values)]), count)
        values, vectors = np.linalg.eigh(stiffness.T)
        free = values <= 1e-13 * values[:, -1:]
        excess = np.linalg.norm(np.einsum("pij,ip->pj", vectors, net[:6]) * free, axis=1)
        loose = np.flatnonzero(excess[1:] > 1e-8 * net[6, 1:]) + 1
        if loose.size:
            others = f", one of {loose.size}," if loose.size > 1 else ""
            place = domain.first_position(loads[2][:, np.isin(group[loads[0]], loose)])
            raise InputError(
                f"a force acts on a loose part: the piece at {place}{others} {cause}. "
                'Keep only the matter that is joined to the supports: grid.keep = "held"'
            )


def _rigid_motions(domain: Domain, component: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Three translations and three rotations, as [motion, place]."""
    direction = np.eye(3)[:, component]
    lever = (position - np.c_[list(domain.size)] / 2) / max(domain.size)
    return np.vstack([direction, np.cross(lever, direction, axis=0)])


def _totals(domain: Domain, group: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    return domain.sum(np.array([np.bincount(group, row, count) for row in rows], float))


def require_no_loaded_hinge(domain: Domain, scheme: str, held: np.ndarray, forces: Sparse) -> None:
    """For HEX1 and TETRA2. Collective.

    It tries the motions of the corners that a voxel shares with no other, which finds the hinges
    of a rough surface. A mechanism of several voxels is left for the solver to find.
    """
    field = domain.new_field()
    domain.write(field, domain.matter_at_nodes())
    field.values[held] = 1
    domain.share(field)
    own = domain.read(field) == 1 / 8
    depth, height, width = domain.solid.shape
    corners = [own[:, k : k + depth, j : j + height, i : i + width] for i, j, k in CORNERS]
    z, y, x = np.nonzero(domain.solid & (sum(c.any(0).view(np.uint8) for c in corners) > 1))
    free = np.concatenate(
        [corner[:, z, y, x] for corner in corners]
    )  # [corner and component, voxel]
    field.combine([])
    np.add.at(field.values, forces.index, forces.values)
    loads = domain.at_corners(field, z, y, x).reshape(24, -1) * free
    strain, hinged = _strains(scheme, domain.spacing), np.zeros(len(x), bool)
    patterns = 2 ** np.arange(24) @ free
    for pattern in np.unique(patterns[loads.any(0)]):
        voxels = np.flatnonzero(patterns == pattern)
        moving = free[:, voxels[0]]
        _, values, vectors = np.linalg.svd(strain[:, moving])
        modes = vectors[np.count_nonzero(values > 1e-10 * values[0]) :]
        load = loads[moving][:, voxels]
        hinged[voxels] = np.linalg.norm(modes @ load, axis=0) > 1e-8 * np.linalg.norm(load, axis=0)
    if count := domain.comm.allreduce(int(hinged.sum())):
        centres = domain.locate(domain.index(0, z, y, x)[hinged])[1] + domain.spacing[:, None] / 2
        others = f", and so are {count - 1} more" if count > 1 else ""
        place = domain.first_position(centres)
        raise InputError(
            f"a force acts on a hinge: with {scheme}, the voxel at {place} "
            f'is free to turn{others}. Use scheme = "hex1s" or "hex8", which have no such hinges'
        )


def _strains(scheme: str, spacing: np.ndarray) -> np.ndarray:
    """From the corners' 24 displacements to the strains at the scheme's points."""
    odd = CORNERS.sum(1) % 2
    rows = []
    for point in (odd, 1 - odd) if scheme == "tetra2" else (np.ones(8),):
        slopes = (2 * CORNERS - 1) * point[:, None] / spacing
        gradient = np.einsum("ic,nj->ijnc", np.eye(3), slopes)
        rows.append((gradient + gradient.swapaxes(0, 1)).reshape(9, 24))
    return np.vstack(rows)
